#include "irrsig/gate/entry.h"

#include <string.h>

#include "base/terminal.h"
#include "canon/hidden.h"
#include "canon/input/single_object.h"
#include "canon/registry/irrd.h"
#include "canon/registry/prepare.h"
#include "irrsig/db/record.h"
#include "irrsig/gate/text.h"
#include "sql/alerts.h"

#define TEMPORARY "temporary failure, try again later"

void
gate_entry_free(struct gate_entry *entry)
{
	buf_free(&entry->text);
	buf_free(&entry->forwarded);
	buf_free(&entry->class_name);
	buf_free(&entry->key);
	free(entry->refusal);
}

static bool
is_plain_name(struct span text)
{
	return text.len > 0 && schema_name_length(text) == text.len;
}

/* IRRd deletes each CR of a submission, and so could store another text than the gate has read. */
static bool
check_no_stray_bytes(const struct paragraph *paragraph, struct error *err)
{
	const struct stray stray = hidden_find_stray(paragraph);

	if (stray.line != 0)
		return fail(err, REASON_OBJECT_SYNTAX, "line %zu %s", stray.line, stray.what);
	return true;
}

/*
 * IRRd strips Unicode white space from names.  It could then store the object under a class or
 * source whose policy the gate has not applied.
 */
static bool
check_names(const struct object *object, struct error *err)
{
	size_t sources = 0;

	for (size_t i = 0; i < object->attributes.len; i++)
		sources += span_is(object->attributes.at[i].name, "source");
	if (!is_plain_name(buf_span(&object->class_name)) || object->class_name.len == 2)
		return fail(err, REASON_OBJECT_SYNTAX,
		    "the class is not a plain ASCII name, written in full");
	if (sources != 1 || !is_plain_name(buf_span(&object->source)))
		return fail(err, REASON_OBJECT_SYNTAX,
		    "the object must have one source, which is a plain ASCII name");
	return true;
}

static bool
is_printable_ascii(struct span text)
{
	for (size_t i = 0; i < text.len; i++)
		if (text.ptr[i] < ' ' || text.ptr[i] > '~')
			return false;
	return true;
}

static bool
may_hide_signature(const struct object *object, const struct attribute *remark)
{
	struct buf value = { 0 };
	bool may_hide;

	object_raw_value(object, remark, &value);
	may_hide = !is_printable_ascii(buf_span(&value)) &&
	    memmem(value.ptr, value.len, "v=rpkiv", strlen("v=rpkiv")) != NULL;
	buf_free(&value);
	return may_hide;
}

/*
 * IRRd strips Unicode white space, which could turn an ordinary remark into a signature that the
 * gate has not checked.
 */
static bool
check_remarks(const struct object *object, struct error *err)
{
	for (size_t i = 0; i < object->attributes.len; i++) {
		const struct attribute *attribute = &object->attributes.at[i];

		if (attribute->carrier != CARRIER_NONE || !span_is(attribute->name, "remarks"))
			continue;
		if (may_hide_signature(object, attribute))
			return fail(err, REASON_SIGNATURE_SYNTAX,
			    "line %zu: a remark that looks like a signature must be plain ASCII",
			    attribute->line);
	}
	return true;
}

static bool
check_no_fault(const struct verdict *verdict, struct error *err)
{
	if (verdict->fault.reason != REASON_NONE) {
		*err = verdict->fault;
		return false;
	}
	return true;
}

struct history_query {
	struct object_row row;
	struct buf attack;
};

static bool
run_history_query(struct db *db, void *arg, struct error *err)
{
	struct history_query *query = arg;

	return alerts_predict(db, &query->row, &query->attack, err);
}

/* Detects replay and signature removal (RFC 7909 section 6).  Returns the refusal, or NULL. */
static char *
check_history(struct gate_check *check, const struct verdict *verdict)
{
	const struct gate *gate = check->gate;
	struct recorder *recorder =
	    recorder_new((enum coverage)gate->trust_config->route_coverage, 0);
	struct history_query query = { 0 };
	struct buf scratch = { 0 };
	char *refusal = NULL;
	struct error err;

	query.row.name = record_name(buf_span(&verdict->object.source), &verdict->object);
	query.row.checked_at = trust_now(gate->trust);
	recorder_fill(recorder, verdict, &query.row, &scratch);
	if (!check->has_database_failed &&
	    !connections_use(gate->database, check->is_cancelled, run_history_query, &query,
		&err)) {
		check->has_database_failed = true;
		if (!cancel_is_set(check->is_cancelled))
			say("%s", err.text);
	}
	if (check->has_database_failed) {
		refusal =
		    xstrdup(TEMPORARY ": the database of earlier signatures cannot be reached");
	} else if (query.attack.len > 0) {
		refusal = xasprintf(
		    "%s: the registry has had this object with a %svalid signature (RFC 7909 6); "
		    "its operator can allow the change with \"irrsig db approve --source %.*s '%.*s'\"",
		    buf_str(&query.attack), verdict->status == STATUS_VALID ? "newer " : "",
		    QUOTE(buf_span(&verdict->object.source)),
		    QUOTE(buf_span(&verdict->object.key)));
	}
	buf_free(&query.attack);
	buf_free(&scratch);
	recorder_free(recorder);
	return refusal;
}

static char *
refusal_for(const struct error *err)
{
	const enum status status = reason_status(err->reason);

	return xasprintf("%s: %s: %s",
	    status == STATUS_INDETERMINATE ? TEMPORARY : status_name(status),
	    reason_name(err->reason), err->text);
}

static void
verify_span(const struct gate *gate, struct span text, struct verdict *verdict)
{
	const struct paragraph paragraph = paragraph_of(text);

	verify(gate->trust, (enum coverage)gate->trust_config->route_coverage, &paragraph, verdict);
}

/* One object as the client has sent it, and as IRRd will store it. */
struct versions {
	struct verdict sent, stored;
	struct buf sent_text, stored_text;
};

/* Returns the refusal for a signed object whose stored text is not valid. */
static char *
explain_signature_fault(const struct gate_check *check, struct versions *versions)
{
	struct verdict *sent = &versions->sent;
	struct error err = versions->stored.fault;

	/* Moving a garbled signature into a remark can make it look like an ordinary remark. */
	if (err.reason == REASON_NONE)
		error_set(&err, REASON_SIGNATURE_SYNTAX, "the signature is lost");
	if (reason_status(err.reason) == STATUS_INDETERMINATE)
		return refusal_for(&err);
	verify_span(check->gate, sent->object.paragraph.text, sent);
	if (!check_no_fault(sent, &err))
		return refusal_for(&err);
	error_wrap(&err, REASON_NONE,
	    "the signature is valid as submitted, but not after IRRd has rewritten the object");
	return refusal_for(&err);
}

static void
forward_stored_text(struct gate_entry *entry, const struct object *stored)
{
	const struct attribute *last = &stored->attributes.at[stored->attributes.len - 1];
	struct span text = stored->paragraph.text;

	/* This is only a placeholder for IRRd's own. */
	if (span_is(last->name, "last-modified"))
		text.len = (size_t)(last->lines.ptr - text.ptr);
	buf_set(&entry->forwarded, text);
}

/* Returns the refusal, or NULL. */
static char *
check_signatures(struct gate_entry *entry, struct gate_check *check, enum gate_mode mode,
    struct versions *versions)
{
	const struct gate *gate = check->gate;
	const struct span stored_text = buf_span(&versions->stored_text);
	struct verdict *sent = &versions->sent, *stored = &versions->stored;
	struct error err;

	if (!check_remarks(&sent->object, &err))
		return refusal_for(&err);
	verify_span(gate, stored_text, stored);
	gate->on_verdict(stored, gate->arg);
	entry->is_valid = stored->status == STATUS_VALID;
	if (entry->is_valid) {
		/* IRRd gets a text that is valid as it stands, in case it rewrites less. */
		verify_span(gate, buf_span(&entry->forwarded), sent);
		if (sent->status != STATUS_VALID)
			forward_stored_text(entry, &stored->object);
	} else if (sent->object.signature_count > 0) {
		return explain_signature_fault(check, versions);
	} else if (!check_no_fault(stored, &err)) {
		return refusal_for(&err);
	} else if (mode == GATE_REQUIRE) {
		return xasprintf(
		    "unsigned: source %.*s requires an RPKI signature on this class (RFC 7909)",
		    QUOTE(buf_span(&stored->object.source)));
	}
	if (gate->database == NULL || !stored->object.has_key)
		return NULL;
	return check_history(check, stored);
}

/* IRRd reads more spellings of a key than RPSL has, and rewrites most of them. */
static bool
check_key(struct versions *versions, struct error *err)
{
	const struct paragraph paragraph = paragraph_of(buf_span(&versions->stored_text));

	if (versions->sent.object.has_key)
		return true;
	verify_text(&paragraph, &versions->stored);
	if (versions->stored.object.has_key)
		return true;
	return check_no_fault(&versions->sent, err);
}

/* Fills in the entry and both texts, and checks what every object must satisfy. */
static bool
parse_object(struct gate_entry *entry, bool is_deletion, struct versions *versions,
    struct error *err)
{
	const struct object *object = &versions->sent.object;
	struct span text = buf_span(&entry->text);
	struct paragraph paragraph;

	if (is_deletion) {
		gate_text_drop_instructions(text, &versions->sent_text);
		text = buf_span(&versions->sent_text);
	}

	/* IRRd gets only the object, so that it cannot misread the comments around it. */
	if (!single_object_extract(text, &text, err))
		return false;
	paragraph = paragraph_of(text);
	verify_text(&paragraph, &versions->sent);
	buf_set(&entry->class_name, buf_span(&object->class_name));
	buf_set(&entry->key, buf_span(&object->key));
	if (!gate_text_check_no_instructions(text, err) || !check_no_stray_bytes(&paragraph, err))
		return false;
	if (versions->sent.fault.reason != REASON_PRIMARY_KEY &&
	    !check_no_fault(&versions->sent, err))
		return false;
	if (!check_names(object, err))
		return false;
	prepare_remarks_carrier(object, &entry->forwarded);
	if (is_deletion || object->signable == NULL)
		return true;
	irrd_stored_text(buf_span(&entry->forwarded), &versions->stored_text);
	return check_key(versions, err);
}

void
gate_entry_check(struct gate_entry *entry, struct gate_check *check)
{
	struct versions versions = { 0 };
	const struct object *object = &versions.sent.object;
	struct error err;

	if (parse_object(entry, check->is_deletion, &versions, &err)) {
		const enum gate_mode mode = gate_policy_mode(&check->gate->policy,
		    buf_span(&object->source), buf_span(&object->class_name));

		if (!check->is_deletion && object->signable != NULL && mode != GATE_OFF)
			entry->refusal = check_signatures(entry, check, mode, &versions);
	} else {
		entry->refusal = refusal_for(&err);
	}
	verdict_free(&versions.sent);
	verdict_free(&versions.stored);
	buf_free(&versions.sent_text);
	buf_free(&versions.stored_text);
}

static void
report_broken_signature(const struct gate_entry *entry, const struct verdict *verdict,
    json_t *result)
{
	const bool has_fault = verdict->fault.reason != REASON_NONE;
	char *message =
	    xasprintf("irrsig: IRRd has stored %.*s %.*s, but the stored text is %s (%s); "
		      "sign new_object_text and submit it again",
		QUOTE(buf_span(&entry->class_name)), QUOTE(buf_span(&entry->key)),
		status_name(verdict->status),
		has_fault ? reason_name(verdict->fault.reason) : "the signature is lost");

	say("%s", message + strlen("irrsig: "));
	if (!json_is_array(json_object_get(result, "error_messages")))
		json_object_set_new(result, "error_messages", json_array());
	json_array_append_new(json_object_get(result, "error_messages"), json_from_str(message));
	free(message);
}

void
gate_entry_check_result(const struct gate_entry *entry, const struct gate *gate, json_t *result)
{
	const json_t *text = json_object_get(result, "new_object_text");
	struct verdict verdict = { 0 };

	if (!entry->is_valid || !json_is_true(json_object_get(result, "successful")) ||
	    !json_is_string(text))
		return;
	verify_span(gate, span_bytes(json_string_value(text), json_string_length(text)), &verdict);
	if (verdict.status != STATUS_VALID)
		report_broken_signature(entry, &verdict, result);
	verdict_free(&verdict);
}
