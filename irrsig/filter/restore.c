#include "irrsig/filter/restore.h"

#include <stdlib.h>

#include "canon/canon.h"
#include "canon/sets.h"
#include "canon/signed_set.h"
#include "irrsig/db/record.h"

/* A proof's text, and those of its signatures that were valid.  Anyone may have added others. */
struct signed_text {
	struct object object;
	struct signature signatures[MAX_SIGNATURES];
	const struct attribute *carriers[MAX_SIGNATURES];
	size_t count;
};

static bool
is_sealed(const struct object *object, const struct signature *signature, struct span seals)
{
	struct buf canonical = { 0 }, scratch = { 0 };
	struct uuid seal;
	bool is_listed = false;

	canon_print(object, &signature->attributes, signature->signed_fields, &canonical);
	seal = record_seal(buf_span(&canonical), signature, &scratch);
	for (; !is_listed && seals.len >= sizeof(seal); seals = span_skip(seals, sizeof(seal)))
		is_listed = memcmp(seals.ptr, &seal, sizeof(seal)) == 0;
	buf_free(&canonical);
	buf_free(&scratch);
	return is_listed;
}

static void
read_proof(const struct proof *proof, struct signed_text *text)
{
	const struct paragraph paragraph = paragraph_of(proof->text);
	struct error ignored;

	if (!object_parse(&text->object, &paragraph, &ignored) || text->object.signable == NULL)
		return;
	for (size_t i = 0; i < text->object.attributes.len && text->count < MAX_SIGNATURES; i++) {
		const struct attribute *attribute = &text->object.attributes.at[i];
		struct signature *signature = &text->signatures[text->count];

		if (attribute->carrier != CARRIER_NONE &&
		    signature_parse(signature, &text->object, attribute, &ignored) &&
		    is_sealed(&text->object, signature, proof->seals))
			text->carriers[text->count++] = attribute;
	}
}

/*
 * A signature also vouches that the attributes of the minimum set which it does not name are
 * absent.  The source stays that of the copy, because it says where the copy is registered.
 */
static bool
is_proven(const struct signed_text *text, struct span name)
{
	const struct signable *signable = text->object.signable;

	for (size_t i = 0; signable != NULL && signable->minimum[i] != NULL; i++)
		if (span_is(name, signable->minimum[i]))
			return true;
	for (size_t i = 0; i < text->count; i++)
		if (selection_find(&text->signatures[i].attributes, name) != NULL)
			return !span_is(name, "source");
	return false;
}

static void
add_lines(struct span lines, struct buf *out)
{
	buf_add(out, lines);
	if (!span_ends(lines, "\n"))
		buf_add_char(out, '\n');
}

static bool
is_undisputed(struct span text)
{
	const struct paragraph paragraph = paragraph_of(text);
	struct object object = { 0 };
	struct error ignored;
	const bool ok = object_parse(&object, &paragraph, &ignored) &&
	    object_check_undisputed(&object, &ignored);

	object_free(&object);
	return ok;
}

/* Another parser might find members in the odd lines of a set, so such a copy gives only its
 * source. */
static void
add_source(struct span copy, struct buf *out)
{
	struct strings names = { 0 };

	set_list_items(copy, "source", &names);
	if (names.len > 0 && schema_name_length(span_of(names.at[0])) == strlen(names.at[0]))
		buf_printf(out, "source:         %s\n", names.at[0]);
	strings_free(&names);
}

static void
add_unproven(struct signed_text *text, struct span copy, struct buf *out)
{
	struct attribute_reader reader = attributes_of(copy);
	struct attribute attribute;

	while (attribute_next(&reader, &attribute))
		if (attribute_is_well_formed(&attribute) && !is_proven(text, attribute.name) &&
		    object_find_carrier(&text->object, &attribute) == CARRIER_NONE)
			add_lines(attribute.lines, out);
}

struct span
restore_signed(struct span copy, const struct proof *proof, struct buf *scratch)
{
	struct signed_text text;

	if (proof->text.len == 0 || span_equal(copy, proof->text))
		return copy;
	text = (struct signed_text){ 0 };
	read_proof(proof, &text);
	scratch->len = 0;
	for (size_t i = 0; text.count > 0 && i < text.object.attributes.len; i++) {
		const struct attribute *attribute = &text.object.attributes.at[i];

		if (attribute->carrier == CARRIER_NONE && is_proven(&text, attribute->name))
			add_lines(attribute->lines, scratch);
	}
	if (text.count > 0 && text.object.signable->is_set && !is_undisputed(copy))
		add_source(copy, scratch);
	else if (text.count > 0)
		add_unproven(&text, copy, scratch);
	for (size_t i = 0; i < text.count; i++)
		add_lines(text.carriers[i]->lines, scratch);
	for (size_t i = 0; i < MAX_SIGNATURES; i++)
		signature_free(&text.signatures[i]);
	object_free(&text.object);
	return text.count > 0 ? buf_span(scratch) : copy;
}

bool
is_namesake_of_proven(const struct strings *proven, struct span class_name, struct span key)
{
	struct buf name = { 0 };
	struct range holder;
	bool is_namesake;

	if (signed_set_class(key, &holder) == schema_signable(class_name))
		return false;
	set_name_print(key, &name);
	is_namesake = strings_have(proven, buf_str(&name));
	buf_free(&name);
	return is_namesake;
}

struct span
readable_part(enum route_filter filter, struct span text)
{
	const struct paragraph paragraph = paragraph_of(text);
	struct object object = { 0 };
	struct error ignored;

	if (filter == FILTER_HOLDER_FIRST && !object_parse(&object, &paragraph, &ignored) &&
	    object.signable != NULL && !object.signable->is_set) {
		const struct span last = object.attributes.at[object.attributes.len - 1].lines;

		text.len = (size_t)(last.ptr + last.len - text.ptr);
	}
	object_free(&object);
	return text;
}
