#include "irrsig/daemon/gate_entry.h"

#include <string.h>

#include "canon/prepare.h"
#include "canon/single_object.h"
#include "irrsig/db/record.h"
#include "irrsig/report/terminal.h"
#include "sql/alerts.h"

#define TEMPORARY "temporary failure, try again later"

static struct span
span_of_json(const json_t *json)
{
	return span_bytes(json_string_value(json), json_string_length(json));
}

static bool
read_attribute(const json_t *attribute, struct buf *text)
{
	const json_t *name = json_object_get(attribute, "name"),
		     *value = json_object_get(attribute, "value");

	if (!json_is_string(name) || !(json_is_string(value) || json_is_array(value)))
		return false;
	buf_add(text, span_of_json(name));
	buf_add_str(text, ": ");
	buf_add(text, span_of_json(value));
	for (size_t i = 0; i < json_array_size(value); i++) {
		if (!json_is_string(json_array_get(value, i)))
			return false;
		buf_add_str(text, i > 0 ? ", " : "");
		buf_add(text, span_of_json(json_array_get(value, i)));
	}
	buf_add_char(text, '\n');
	return true;
}

bool
gate_entry_read(struct gate_entry *entry, const json_t *json)
{
	const json_t *text = json_object_get(json, "object_text");
	const json_t *attributes = json_object_get(json, "attributes");

	if (text != NULL && !json_is_null(text)) {
		buf_add(&entry->text, span_of_json(text));
		return json_is_string(text) && (attributes == NULL || json_is_null(attributes));
	}
	for (size_t i = 0; i < json_array_size(attributes); i++)
		if (!read_attribute(json_array_get(attributes, i), &entry->text))
			return false;
	return json_is_array(attributes);
}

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

bool
is_credential_name(struct span name)
{
	return span_is(name, "password") || span_is(name, "override") || span_is(name, "api-key");
}

/*
 * In an e-mail submission, these attributes are instructions to IRRd.  IRRd would repeat a password
 * in its reply, and a "delete" would remove an object that the gate took for an update.
 */
static bool
check_no_pseudo_attributes(const struct object *object, struct error *err)
{
	for (size_t i = 0; i < object->attributes.len; i++) {
		const struct attribute *attribute = &object->attributes.at[i];

		if (is_credential_name(attribute->name) || span_is(attribute->name, "delete"))
			return fail(err, REASON_OBJECT_SYNTAX,
			    "line %zu: \"%.*s\" belongs in the request, not in the object",
			    attribute->line, QUOTE(attribute->name));
	}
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
	const struct service *service = check->service;
	struct recorder *recorder =
	    recorder_new((enum coverage)service->trust_config->route_coverage, 0);
	struct history_query query = { 0 };
	struct buf scratch = { 0 };
	char *refusal = NULL;
	struct error err;

	query.row.name = record_name(buf_span(&verdict->object.source), &verdict->object);
	query.row.checked_at = trust_now(service->trust);
	recorder_fill(recorder, verdict, &query.row, &scratch);
	if (!check->has_database_failed &&
	    !connections_use(service->gate_database, check->is_cancelled, run_history_query, &query,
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
		    "%s: the registry has had this object with a %svalid signature (RFC 7909 6)",
		    buf_str(&query.attack), verdict->status == STATUS_VALID ? "newer " : "");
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

/*
 * Returns the refusal, or NULL.  Moving a bad signature into a remark could make it look like an
 * ordinary remark, so both the original and the forwarded text must pass.
 */
static char *
check_signatures(struct gate_check *check, struct span original, struct span forwarded,
    enum gate_mode mode, struct verdict *verdict)
{
	const struct service *service = check->service;
	const enum coverage coverage = (enum coverage)service->trust_config->route_coverage;
	struct paragraph paragraph = paragraph_of(original);
	struct error err;

	verify(service->trust, coverage, &paragraph, verdict);
	if (verdict->status == STATUS_VALID && !span_equal(original, forwarded)) {
		paragraph = paragraph_of(forwarded);
		verify(service->trust, coverage, &paragraph, verdict);
	}
	metrics_count_verdict(service->metrics, verdict);
	if (!check_no_fault(verdict, &err) || !check_remarks(&verdict->object, &err))
		return refusal_for(&err);
	if (verdict->status == STATUS_UNSIGNED && mode == GATE_REQUIRE)
		return xasprintf(
		    "unsigned: source %.*s requires an RPKI signature on this class (RFC 7909)",
		    QUOTE(buf_span(&verdict->object.source)));
	return service->gate_database != NULL ? check_history(check, verdict) : NULL;
}

/* Parses the entry's object into `verdict`, and checks what every object must satisfy. */
static bool
parse_object(struct gate_entry *entry, struct verdict *verdict, struct error *err)
{
	const struct object *object = &verdict->object;
	struct paragraph paragraph;
	struct span text;

	/* IRRd gets only the object, so that it cannot misread the comments around it. */
	if (!single_object_extract(buf_span(&entry->text), &text, err))
		return false;
	paragraph = paragraph_of(text);
	verify_text(&paragraph, verdict);
	buf_set(&entry->class_name, buf_span(&object->class_name));
	buf_set(&entry->key, buf_span(&object->key));
	return check_no_fault(verdict, err) && check_no_pseudo_attributes(object, err) &&
	    check_names(object, err);
}

void
gate_entry_check(struct gate_entry *entry, struct gate_check *check)
{
	struct verdict verdict = { 0 };
	const struct object *object = &verdict.object;
	struct error err;

	if (parse_object(entry, &verdict, &err)) {
		const enum gate_mode mode = gate_policy_mode(&check->service->policy,
		    buf_span(&object->source), buf_span(&object->class_name));

		prepare_remarks_carrier(object, &entry->forwarded);
		if (!check->is_deletion && object->signable != NULL && mode != GATE_OFF)
			entry->refusal = check_signatures(check, object->paragraph.text,
			    buf_span(&entry->forwarded), mode, &verdict);
	} else {
		entry->refusal = refusal_for(&err);
	}
	verdict_free(&verdict);
}
