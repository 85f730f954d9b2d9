#include "irrsig/report/details.h"

#include <string.h>

#define RANGES_SHOWN 12

/* Anyone can add a signature that names an attribute, so only one that counts proves it. */
static const char *
protection_of(const struct verdict *verdict, const struct attribute *attribute)
{
	const char *protection = "none";

	for (size_t i = 0; i < verdict->count; i++) {
		const struct signature_result *checked = &verdict->signatures[i];
		const struct signature *signature = &checked->signature;

		if (!signature->parsed)
			continue;
		if (attribute->carrier != CARRIER_NONE
			? signature->line != attribute->line
			: selection_find(&signature->attributes, attribute->name) == NULL)
			continue;
		if (verdict->status == STATUS_VALID && checked->counts)
			return "proven";
		protection = "claimed";
	}
	return protection;
}

static json_t *
attribute_json(const struct verdict *verdict, const struct attribute *attribute)
{
	struct buf value = { 0 };
	const bool is_whole = object_shown_value(&verdict->object, attribute, &value);
	json_t *json =
	    must(json_pack("{s:o, s:o, s:b, s:s, s:I}", "name", json_from_span(attribute->name),
		"value", json_from_span(buf_span(&value)), "redacted", !is_whole, "protection",
		protection_of(verdict, attribute), "line", (json_int_t)attribute->line));

	buf_free(&value);
	return json;
}

json_t *
details_attributes(const struct verdict *verdict)
{
	const struct object *object = &verdict->object;
	json_t *attributes;

	if (object->paragraph.too_large || !schema_is_public(buf_span(&object->class_name)))
		return json_null();
	attributes = must(json_array());
	for (size_t i = 0; i < object->attributes.len; i++) {
		const struct attribute *attribute = &object->attributes.at[i];

		json_array_append_new(attributes, attribute_json(verdict, attribute));
	}
	return attributes;
}

static json_t *
fault_json(const struct error *fault)
{
	if (fault == NULL || fault->reason == REASON_NONE)
		return json_null();
	return must(json_pack("{s:s, s:s, s:o}", "status",
	    status_name(reason_status(fault->reason)), "reason", reason_name(fault->reason),
	    "detail", json_from_str(fault->text)));
}

static json_t *
step_json(const struct path_node *node)
{
	const struct cert *cert = node->cert;
	const char *role = cert == NULL ? "unknown" : cert->is_ca ? "ca" : "signer";
	struct buf resources = { 0 };
	json_t *json;

	if (node->issuer == NULL && node->anchor != NULL)
		role = "anchor";
	if (cert != NULL)
		resources_print(&cert->resources, RANGES_SHOWN, &resources);
	json = must(json_pack("{s:s, s:o, s:o, s:o, s:o, s:o}", "role", role, "url",
	    json_from_str(node->url), "resources",
	    json_from_str(cert != NULL ? buf_str(&resources) : NULL), "not_before",
	    cert != NULL ? json_from_time(cert->not_before) : json_null(), "not_after",
	    cert != NULL ? json_from_time(cert->not_after) : json_null(), "own_fault",
	    fault_json(node->own_fault)));
	buf_free(&resources);
	return json;
}

static void
add_to_signature(json_t *json, const struct signature_result *checked)
{
	const struct signature *signature = &checked->signature;
	const bool is_inherited =
	    checked->path != NULL && error_equal(&checked->fault, checked->path->fault);
	json_t *path = must(json_array());

	for (const struct path_node *node = checked->path; node != NULL; node = node->issuer)
		json_array_insert_new(path, 0, step_json(node));
	json_object_set_new(json, "path", path);
	json_object_set_new(json, "counts", json_boolean(checked->counts));
	json_object_set_new(json, "expires",
	    signature->parsed && signature->expires != TIME_NEVER
		? json_from_time(signature->expires)
		: json_null());
	json_object_set_new(json, "own_fault", fault_json(is_inherited ? NULL : &checked->fault));
}

void
details_add(json_t *json, const struct verdict *verdict)
{
	json_t *signatures = json_object_get(json, "signatures");
	const bool is_too_long = verdict->object.attributes.len > MAX_SHOWN_ATTRIBUTES ||
	    verdict->object.paragraph.text.len > MAX_SHOWN_TEXT_SIZE;

	for (size_t i = 0; i < verdict->count; i++)
		add_to_signature(json_array_get(signatures, i), &verdict->signatures[i]);
	json_object_set_new(json, "attributes",
	    is_too_long ? json_null() : details_attributes(verdict));
	json_object_set_new(json, "too_long", json_boolean(is_too_long));
	json_object_set_new(json, "own_fault",
	    fault_json(verdict_has_own_fault(verdict) ? &verdict->fault : NULL));
}
