#include "irrsig/report/report.h"

#include <inttypes.h>
#include <string.h>

#include "base/text.h"

#define MAX_NAME_WIDTH 200

static void
set_field(json_t *object, const char *name, json_t *value)
{
	json_object_set_new_nocheck(object, name, value);
}

static json_t *
attributes_json(const struct signature *signature)
{
	json_t *names = must(json_array());
	struct span rest = signature->attributes.list, name;
	struct buf lower = { 0 };

	while (signature->parsed && span_next(&rest, '+', &name)) {
		lower.len = 0;
		buf_add_lower(&lower, name);
		json_array_append_new(names, json_from_span(buf_span(&lower)));
	}
	buf_free(&lower);
	return names;
}

static json_t *
signature_json(const struct signature_result *checked)
{
	const struct signature *signature = &checked->signature;
	const enum reason reason = checked->fault.reason;
	json_t *json = must(json_object()), *covers = must(json_array());

	for (enum part part = PART_PREFIX; part < PART_COUNT; part++)
		if ((checked->covers & 1U << part) != 0)
			json_array_append_new(covers, json_from_str(part_name(part)));
	set_field(json, "status", json_from_str(status_name(reason_status(reason))));
	set_field(json, "reason", json_from_str(reason_name(reason)));
	set_field(json, "certificate",
	    signature->parsed ? json_from_span(signature->url) : json_null());
	set_field(json, "anchor",
	    json_from_str(checked->path != NULL ? checked->path->anchor : NULL));
	set_field(json, "signed_at",
	    signature->parsed ? json_from_time(signature->signed_at) : json_null());
	set_field(json, "valid_until",
	    reason == REASON_NONE ? json_from_time(checked->valid_until) : json_null());
	if (signature->parsed && signature->attributes.by_name.len > MAX_SHOWN_ATTRIBUTES) {
		set_field(json, "attributes", json_null());
		set_field(json, "too_long", json_true());
	} else {
		set_field(json, "attributes", attributes_json(signature));
	}
	set_field(json, "covers", covers);
	set_field(json, "carrier", json_from_str(carrier_name(signature->carrier)));
	return json;
}

json_t *
report_json(const struct verdict *verdict)
{
	const struct object *object = &verdict->object;
	const struct error *fault = &verdict->fault;
	json_t *json = must(json_object()), *signatures = must(json_array());

	for (size_t i = 0; i < verdict->count; i++)
		json_array_append_new(signatures, signature_json(&verdict->signatures[i]));
	set_field(json, "class", json_from_span_or_null(buf_span(&object->class_name)));
	set_field(json, "key", json_from_span_or_null(buf_span(&object->key)));
	set_field(json, "source", json_from_span_or_null(buf_span(&object->source)));
	set_field(json, "line", json_integer((json_int_t)object->paragraph.line));
	set_field(json, "status", json_from_str(status_name(verdict->status)));
	set_field(json, "reason", json_from_str(reason_name(fault->reason)));
	set_field(json, "detail", json_from_str(fault->reason != REASON_NONE ? fault->text : NULL));
	set_field(json, "signatures", signatures);
	return json;
}

bool
report_is_expiring(const struct verdict *verdict, time_t horizon)
{
	return verdict->status == STATUS_VALID && verdict->valid_until <= horizon;
}

void
report_add_expiry(json_t *json, const struct verdict *verdict, time_t horizon)
{
	set_field(json, "valid_until",
	    verdict->status == STATUS_VALID ? json_from_time(verdict->valid_until) : json_null());
	set_field(json, "expiring", json_boolean(report_is_expiring(verdict, horizon)));
}

void
report_word(const char *word, enum status status, bool colour, struct buf *out)
{
	static const char *const colours[STATUS_COUNT] = {
		[STATUS_VALID] = "\033[32m",
		[STATUS_UNSIGNED] = "\033[2m",
		[STATUS_MALFORMED] = "\033[35m",
		[STATUS_INVALID] = "\033[1;31m",
		[STATUS_INDETERMINATE] = "\033[33m",
	};

	buf_add_str(out, colour ? colours[status] : "");
	buf_add_str(out, word);
	buf_add_str(out, colour ? "\033[0m" : "");
}

static void
print_name(const struct buf *name, struct buf *out)
{
	text_escape(span_head(buf_span(name), MAX_NAME_WIDTH), out);
	buf_add_str(out, name->len > MAX_NAME_WIDTH ? "... " : name->len > 0 ? " " : "");
}

void
report_line(const struct verdict *verdict, const char *file, bool colour, struct buf *out)
{
	const struct object *object = &verdict->object;
	const char *status = status_name(verdict->status);

	report_word(status, verdict->status, colour, out);
	for (size_t width = strlen(status); width < STATUS_WIDTH; width++)
		buf_add_char(out, ' ');
	print_name(&object->class_name, out);
	print_name(&object->key, out);
	buf_add_char(out, '(');
	text_escape(span_of(file), out);
	buf_printf(out, ":%zu)", object->paragraph.line);
	if (verdict->status == STATUS_VALID) {
		buf_add_str(out, ": anchor ");
		text_escape(span_of(verdict->anchor), out);
		buf_printf(out, ", until %s", time_text(verdict->valid_until).str);
	} else if (verdict->fault.reason != REASON_NONE) {
		buf_printf(out, ": %s: ", reason_name(verdict->fault.reason));
		text_escape(span_of(verdict->fault.text), out);
	}
	buf_add_char(out, '\n');
}

void
tally_print(const struct tally *tally, struct buf *out)
{
	for (enum status status = STATUS_VALID; status < STATUS_COUNT; status++) {
		buf_printf(out, "%-24s %10" PRIu64 "\n", status_name(status),
		    tally->statuses[status]);
		for (enum reason reason = REASON_NONE + 1; reason < REASON_COUNT; reason++)
			if (reason_status(reason) == status && tally->reasons[reason] > 0)
				buf_printf(out, "  %-22s %10" PRIu64 "\n", reason_name(reason),
				    tally->reasons[reason]);
	}
	buf_printf(out, "%-24s %10" PRIu64 "\n", "total", tally->total);
}
