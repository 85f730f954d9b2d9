#include "base/terminal.h"
#include "irrsig/cli/commands.h"
#include "irrsig/config/config.h"
#include "irrsig/report/describe.h"
#include "irrsig/trust/trust.h"

/* These commands fetch again, even if the cache is fresh. */
struct anchor_session {
	const struct anchor_command_config *settings;
	bool has_other_time; /* --at is given */
	const struct anchor_set *anchor_set;
	struct validator *validator;
	struct query *query;
	const char *operand;
};

static enum exit_status
with_session(const struct trust_config *trust_config, const struct anchor_command_config *settings,
    const struct strings *operands, bool needs_anchors,
    enum exit_status (*run)(const struct anchor_session *session))
{
	const struct trust_context context = { .notices = terminal_notices(),
		.needs_no_anchors = true };
	struct anchor_session session = {
		.settings = settings,
		.has_other_time = trust_config->at.is_set,
		.operand = operands->len > 0 ? operands->at[0] : NULL,
	};
	enum exit_status status = EXIT_TROUBLE;
	struct error err;
	struct trust *trust = trust_new(trust_config, context, &err);
	struct query query = { 0 };

	if (trust == NULL)
		return print_error(&err);
	query_start(&query, trust_validator(trust), FETCH_AGAIN);
	session.anchor_set = trust_anchor_set(trust);
	session.validator = trust_validator(trust);
	session.query = &query;
	if (needs_anchors && session.anchor_set->configured.len == 0)
		say("%s", NO_ANCHORS);
	else
		status = run(&session);
	query_free(&query);
	trust_free(trust);
	return status;
}

static void
print_status(const struct anchor_tracker *tracker, const struct anchor_state *anchor_state,
    bool as_json, struct buf *out)
{
	json_t *json = anchor_set_status(tracker, anchor_state);
	json_t *keys = json_object_get(json, "keys");

	if (as_json) {
		json_print(json, out);
		buf_add_char(out, '\n');
		return;
	}
	buf_add_str(out, out->len > 0 ? "\n" : "");
	for (size_t i = 1; i < json_array_size(keys); i++) {
		char *label = xasprintf("key %zu", i + 1);

		json_object_set(json, label, json_array_get(keys, i));
		free(label);
	}
	json_object_del(json, "keys");
	describe_print(json, out);
	json_decref(json);
}

/* Updates the anchors if there is a validator, and prints their state. */
static enum exit_status
update_and_print(const struct anchor_session *session, struct validator *validator)
{
	const struct anchor_set *anchor_set = session->anchor_set;
	struct anchor_result *results = anchor_set_update(anchor_set, validator);
	enum exit_status status = EXIT_GOOD;
	struct buf out = { 0 };

	for (size_t i = 0; i < anchor_set->configured.len; i++) {
		const enum anchor_update update = results[i].update;

		if (update != ANCHOR_UPDATE_FAILED)
			print_status(&anchor_set->trackers[i], &results[i].anchor_state,
			    session->settings->json, &out);
		if (update != ANCHOR_UPDATE_DONE)
			say("%s", results[i].err.text);
		if (update != ANCHOR_UPDATE_DONE && status != EXIT_TROUBLE)
			status = update == ANCHOR_UPDATE_UNREACHED ? EXIT_UNSURE : EXIT_TROUBLE;
	}
	anchor_set_free_results(anchor_set, results);
	return print_and_free(&out, status);
}

static enum exit_status
show_status(const struct anchor_session *session)
{
	return update_and_print(session, NULL);
}

static enum exit_status
update_all(const struct anchor_session *session)
{
	if (!session->has_other_time)
		return update_and_print(session, session->validator);
	say("--at moves no timer, so nothing is updated");
	return update_and_print(session, NULL);
}

static enum exit_status
accept_one(const struct anchor_session *session)
{
	const struct anchor_tracker *tracker =
	    anchor_set_find(session->anchor_set, session->operand);
	struct error err;

	if (tracker == NULL)
		error_set(&err, REASON_USAGE,
		    "no trust anchor is named \"%s\"; see \"irrsig anchor status\"",
		    session->operand);
	else if (session->has_other_time)
		error_set(&err, REASON_USAGE,
		    "a key cannot be accepted as of another time; leave out --at");
	else if (tracker_accept(tracker, session->query, &err))
		return EXIT_GOOD;
	return print_error(&err);
}

/*
 * Returns the name of the configured anchor whose key has issued the TAK, and gives that key's
 * stored locator for the caller to free.  Returns NULL if there is no such anchor.
 */
static const char *
find_issuer(const struct anchor_set *anchor_set, const struct tak *tak, struct tal *stored)
{
	struct anchor_result *results = anchor_set_update(anchor_set, NULL);
	const char *name = NULL;

	for (size_t i = 0; i < anchor_set->configured.len; i++) {
		const struct tals *keys = &results[i].anchor_state.keys;

		for (size_t j = 0; name == NULL && j < keys->len; j++)
			if (key_id_equal(key_id(keys->at[j].key),
				&tak->cms->cert->issued.authority)) {
				name = anchor_set->configured.at[i].name;
				*stored = tal_copy(&keys->at[j]);
			}
	}
	anchor_set_free_results(anchor_set, results);
	return name;
}

/*
 * RFC 9691 section 7.  For a configured anchor, this uses the stored URIs, not those in the file.
 */
static bool
check_usable(const struct anchor_session *session, const struct tak *tak, const struct tal *chosen,
    struct span bytes, struct error *err)
{
	struct tal stored = { 0 };
	const char *name = find_issuer(session->anchor_set, tak, &stored);
	const struct tak_reader reader = { name != NULL ? name : "NAME", false };
	bool ok;

	if (!tak_check_format(tak, reader, err))
		ok =
		    fail(err, REASON_REFUSED, "%s; no TAL can be made from that format", err->text);
	else if (chosen->key == NULL)
		ok = fail(err, REASON_REFUSED, "has no such key");
	else
		ok = tak_check_published(session->query, name != NULL ? &stored : &tak->current,
		    reader, bytes, err);
	if (ok && name == NULL)
		say("key %s is not a configured trust anchor, so this TAL is only as trustworthy as "
		    "the source of the file",
		    key_id_text(key_id(tak->current.key)).str);
	tal_free(&stored);
	return ok;
}

static bool
make_tal(const struct anchor_session *session, struct tak *tak, struct span bytes, struct buf *out,
    struct error *err)
{
	const struct tal *const keys[] = { &tak->current, &tak->predecessor, &tak->successor };
	const struct tal *chosen = keys[session->settings->which];

	if (!tak_parse(tak, bytes, err) || !check_usable(session, tak, chosen, bytes, err))
		return false;
	tal_print(chosen, out);
	return true;
}

static enum exit_status
print_tal_from_tak(const struct anchor_session *session)
{
	struct buf bytes = { 0 }, text = { 0 };
	struct tak tak = { 0 };
	struct error err;
	bool ok = read_operand(session->operand, MAX_RPKI_FILE_SIZE, &bytes, &err);

	if (ok && !make_tal(session, &tak, buf_span(&bytes), &text, &err))
		ok = fail_within(&err, REASON_NONE, "%s", session->operand);
	ok = ok && put_verbatim(buf_span(&text), &err);
	tak_free(&tak);
	buf_free(&text);
	buf_free(&bytes);
	return ok ? EXIT_GOOD : print_error(&err);
}

static enum exit_status
run_update(struct config *config, const struct strings *operands)
{
	return with_session(&config->trust, &config->anchor, operands, true, update_all);
}

static enum exit_status
run_status(struct config *config, const struct strings *operands)
{
	config->trust.offline = true;
	return with_session(&config->trust, &config->anchor, operands, true, show_status);
}

static enum exit_status
run_accept(struct config *config, const struct strings *operands)
{
	return with_session(&config->trust, &config->anchor, operands, true, accept_one);
}

static enum exit_status
run_tal(struct config *config, const struct strings *operands)
{
	return with_session(&config->trust, &config->anchor, operands, false, print_tal_from_tak);
}

const struct command anchor_update_command = {
	.name = "anchor update",
	.operands = "",
	.summary = "Read each trust anchor's TAK object, and follow its key roll",
	.example = "irrsig anchor update --tal /etc/tals",
	.sections = "trust anchor-status",
	.run = run_update,
};

const struct command anchor_status_command = {
	.name = "anchor status",
	.operands = "",
	.summary = "Show each trust anchor's key, and any successor",
	.example = "irrsig anchor status --json",
	.sections = "trust anchor-status",
	.run = run_status,
};

const struct command anchor_accept_command = {
	.name = "anchor accept",
	.operands = "NAME",
	.summary = "Accept a trust anchor's successor key, or a TAL that has a retired key",
	.example = "irrsig anchor accept ripe",
	.sections = "trust",
	.min_operands = 1,
	.max_operands = 1,
	.run = run_accept,
};

const struct command anchor_tal_command = {
	.name = "anchor tal",
	.operands = "FILE.tak",
	.summary = "Make a TAL from a valid TAK object",
	.example = "irrsig anchor tal --key successor ripe.tak > ripe.tal",
	.sections = "trust anchor-tal",
	.min_operands = 1,
	.max_operands = 1,
	.run = run_tal,
};
