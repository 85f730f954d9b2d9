#include "canon/canon.h"

#include "canon/signature.h"
#include "canon/signed_set.h"
#include "irrsig/cli/commands.h"
#include "irrsig/cli/input.h"
#include "irrsig/config/config.h"

struct canon_run {
	const struct selection *chosen; /* or NULL */
	bool has_printed;
};

/* Each form starts with an empty line as a separator.  write_forms() drops the very first one. */
static void
print_form(const struct object *object, const struct selection *selection, struct span fields,
    struct buf *out)
{
	buf_add_char(out, '\n');
	canon_print(object, selection, fields, out);
}

static bool
print_signed(const struct object *object, const struct selection *chosen, struct buf *out,
    struct error *err)
{
	struct signature signature = { 0 };
	bool ok = true;

	for (size_t i = 0; ok && i < object->attributes.len; i++) {
		if (object->attributes.at[i].carrier == CARRIER_NONE)
			continue;
		ok = signature_parse(&signature, object, &object->attributes.at[i], err) ||
		    signature.parsed;
		if (ok)
			print_form(object, chosen != NULL ? chosen : &signature.attributes,
			    signature.signed_fields, out);
	}
	signature_free(&signature);
	return ok;
}

static bool
print_unsigned(const struct object *object, struct buf *out, struct error *err)
{
	const struct selection none = { 0 };
	struct selection selection = { 0 };
	struct buf list = { 0 };
	bool ok;

	if (object->signable == NULL && schema_has_members(buf_span(&object->class_name)))
		return signed_set_fail_name(object, err) ||
		    fail_within(err, REASON_NONE, "name the attributes with --attrs");
	if (object->signable == NULL)
		return fail(err, REASON_REFUSED,
		    "line %zu: RFC 7909 does not sign class %.*s; name its attributes with --attrs",
		    object->paragraph.line, QUOTE(buf_span(&object->class_name)));
	selection_compose(object, &none, &list);
	ok = selection_parse(&selection, buf_span(&list), err);
	if (ok)
		print_form(object, &selection, SPAN(""), out);
	selection_free(&selection);
	buf_free(&list);
	return ok;
}

static bool
print_object(const struct object *object, const struct selection *chosen, struct buf *out,
    struct error *err)
{
	if (object->signature_count > 0 &&
	    (chosen == NULL || selection_find(chosen, SPAN("signature")) != NULL))
		return print_signed(object, chosen, out, err);
	if (chosen == NULL)
		return print_unsigned(object, out, err);
	print_form(object, chosen, SPAN(""), out);
	return true;
}

static void
canon_batch(struct batch *batch, void *arg)
{
	const struct canon_run *run = arg;
	struct object object = { 0 };

	for (size_t i = 0; i < batch->paragraphs.len; i++) {
		struct error err;
		const bool ok = object_parse(&object, &batch->paragraphs.at[i], &err) &&
		    print_object(&object, run->chosen, &batch->out, &err);

		input_count(batch, ok ? NULL : &err);
	}
	object_free(&object);
}

static bool
write_forms(struct batch *batch, void *arg, struct error *err)
{
	const struct span out = buf_span(&batch->out);
	struct canon_run *run = arg;
	const size_t skipped = run->has_printed ? 0 : 1;

	run->has_printed = run->has_printed || out.len > 0;
	return put_verbatim(span_skip(out, skipped), err);
}

static enum exit_status
run_canon(struct config *config, const struct strings *files)
{
	struct selection chosen = { 0 };
	struct canon_run run = { .chosen = config->canon.attrs != NULL ? &chosen : NULL };
	const struct input_plan plan = { .work = canon_batch, .emit = write_forms, .arg = &run };
	enum exit_status status = EXIT_TROUBLE;
	struct tally tally = { 0 };
	struct error err;

	if (run.chosen != NULL && !selection_parse(&chosen, span_of(config->canon.attrs), &err))
		print_error(&err);
	else if (input_run(&plan, files, &tally))
		status = tally.statuses[STATUS_INVALID] > 0 ? EXIT_BAD : EXIT_GOOD;
	selection_free(&chosen);
	return status;
}

const struct command canon_command = {
	.name = "canon",
	.operands = "[FILE]",
	.summary = "Print the canonical form of objects: the exact bytes that a signature covers",
	.example = "irrsig canon signed.txt",
	.sections = "canon",
	.max_operands = 1,
	.run = run_canon,
};
