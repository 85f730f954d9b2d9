#include "irrsig/cli/ca.h"

#include "base/limits.h"
#include "irrsig/report/describe.h"
#include "rpki/ca/status.h"

struct ca_context
ca_context_of(const struct trust_config *trust)
{
	return (struct ca_context){ .notices = terminal_notices(), .https_ca = trust->https_ca };
}

static enum exit_status
run_from(const struct config *config, const struct strings *operands, size_t first, ca_step *step)
{
	struct ca_run run = { .config = &config->ca,
		.operands = operands->at + first,
		.count = operands->len - first };
	struct resources resources = { 0 };
	struct error err;
	bool ok = true;

	if (config->ca.resources != NULL) {
		ok = resources_parse(&resources, span_of(config->ca.resources), &err);
		run.resources = &resources;
	}
	if (ok)
		run.ca = ca_open(operands->at[0], ca_context_of(&config->trust), &err);
	ok = run.ca != NULL && step(&run, &err) && put(buf_span(&run.out), &err);
	ca_close(run.ca);
	buf_free(&run.out);
	resources_free(&resources);
	return ok ? EXIT_GOOD : print_error(&err);
}

enum exit_status
ca_run_step(const struct config *config, const struct strings *operands, ca_step *step)
{
	return run_from(config, operands, 1, step);
}

enum exit_status
ca_run_action(const struct config *config, const struct strings *operands,
    const struct ca_action *actions)
{
	struct error err;
	const struct ca_action *action = options_find_action(actions, sizeof(*actions),
	    operands->at + 1, operands->len - 1, &err);

	if (action == NULL)
		return print_error(&err);
	if (action->run_unlocked != NULL)
		return action->run_unlocked(config, operands->at[0]);
	return run_from(config, operands, 2, action->step);
}

/* Each key, signer and child becomes a paragraph of its own. */
static void
format_status(json_t *status, struct buf *out)
{
	static const char *const lists[][2] = { { "keys", "key" }, { "signers", "signer" },
		{ "children", "child" } };
	json_t *next = must(json_pack("{s:O}", "next", json_object_get(status, "next")));
	struct buf rest = { 0 };

	for (size_t i = 0; i < COUNT(lists); i++) {
		const json_t *items = json_object_get(status, lists[i][0]);

		for (size_t j = 0; j < json_array_size(items); j++) {
			json_t *item =
			    must(json_pack("{s:O}", lists[i][1], json_array_get(items, j)));

			describe_print(item, &rest);
			json_decref(item);
		}
		json_object_del(status, lists[i][0]);
	}
	json_object_del(status, "next");
	describe_print(status, out);
	buf_add(out, buf_span(&rest));
	describe_print(next, out);
	json_decref(next);
	buf_free(&rest);
}

enum exit_status
ca_print_status(const struct config *config, const char *folder)
{
	struct error err;
	struct ca *ca = ca_read(folder, &err);
	struct buf out = { 0 };
	json_t *status;

	if (ca == NULL)
		return print_error(&err);
	status = ca_status(ca);
	if (config->ca.json) {
		json_print(json_incref(status), &out);
		buf_add_char(&out, '\n');
	} else {
		format_status(status, &out);
	}
	json_decref(status);
	ca_close(ca);
	return print_and_free(&out, EXIT_GOOD);
}

bool
ca_print_next_step(const struct ca_run *run)
{
	json_t *status = ca_status(run->ca);

	say("next: %s", json_string_value(json_object_get(status, "next")));
	json_decref(status);
	return true;
}

bool
ca_read_setup(const char *path, enum setup_kind kind, struct setup *setup, struct error *err)
{
	struct buf xml = { 0 };
	bool ok = read_operand(path, MAX_SETUP_FILE_SIZE, &xml, err);

	if (ok && !setup_parse(setup, kind, buf_span(&xml), err))
		ok = fail_within(err, REASON_REFUSED, "%s", path);
	buf_free(&xml);
	return ok;
}
