#include "canon/selection.h"

#include <stdlib.h>

static struct selected
selected_of(struct span name, size_t rank)
{
	struct selected selected = { .name = name, .rank = rank };

	for (size_t i = 0; i < name.len && i < sizeof(selected.first_bytes); i++)
		selected.first_bytes = selected.first_bytes << 8 | (uint8_t)to_lower(name.ptr[i]);
	return selected;
}

static int
compare_names(const void *left, const void *right)
{
	const struct selected *a = left, *b = right;

	if (a->first_bytes != b->first_bytes)
		return a->first_bytes < b->first_bytes ? -1 : 1;
	return span_order(a->name, b->name);
}

bool
selection_parse(struct selection *selection, struct span list, struct error *err)
{
	struct span name;

	selection->list = list;
	selection->by_name.len = 0;
	for (size_t rank = 0; span_next(&list, '+', &name); rank++) {
		if (name.len == 0 || schema_name_length(name) != name.len)
			return fail(err, REASON_SIGNATURE_SYNTAX,
			    "\"%.*s\" is not an attribute name; names are joined with \"+\"",
			    QUOTE(name));
		*PUSH(&selection->by_name) = selected_of(name, rank);
	}
	if (selection->by_name.len > 1)
		qsort(selection->by_name.at, selection->by_name.len, sizeof(struct selected),
		    compare_names);
	for (size_t i = 1; i < selection->by_name.len; i++)
		if (compare_names(&selection->by_name.at[i - 1], &selection->by_name.at[i]) == 0)
			return fail(err, REASON_SIGNATURE_SYNTAX, "%.*s is listed twice",
			    QUOTE(selection->by_name.at[i].name));
	return true;
}

void
selection_free(struct selection *selection)
{
	free(selection->by_name.at);
	*selection = (struct selection){ 0 };
}

const struct selected *
selection_find(const struct selection *selection, struct span name)
{
	const struct selected wanted = selected_of(name, 0);

	if (selection->by_name.len == 0)
		return NULL;
	return bsearch(&wanted, selection->by_name.at, selection->by_name.len, sizeof(wanted),
	    compare_names);
}

/* RFC 7909 section 3.3, step 4 */
bool
selection_check_minimum(const struct selection *selection, const struct object *object,
    struct error *err)
{
	for (const char *const *name = object->signable->minimum; *name != NULL; name++) {
		const struct attribute *present;

		if (selection_find(selection, span_of(*name)) != NULL)
			continue;
		present = object_find(object, *name);
		if (present != NULL)
			return fail(err, REASON_MISSING_ATTRIBUTE,
			    "line %zu: %s must be signed, but a= does not list it (RFC 7909 4)",
			    present->line, *name);
	}
	return true;
}

static bool
is_listed(struct span list, struct span name)
{
	struct span listed;

	while (span_next(&list, '+', &listed))
		if (span_order(listed, name) == 0)
			return true;
	return false;
}

/* Appends the name, unless the first `searched` bytes of the list already contain it. */
static void
add_name(struct buf *list, size_t searched, struct span name)
{
	if (is_listed(span_head(buf_span(list), searched), name))
		return;
	buf_add_lower(list, name);
	buf_add_char(list, '+');
}

void
selection_add_once(struct buf *list, struct span name)
{
	add_name(list, list->len, name);
}

void
selection_compose(const struct object *object, const struct selection *also, struct buf *list)
{
	struct span rest = also->list, name;

	list->len = 0;
	for (const char *const *minimum = object->signable->minimum; *minimum != NULL; minimum++)
		selection_add_once(list, span_of(*minimum));
	for (size_t i = 0; i < object->attributes.len; i++)
		if (schema_content(object->attributes.at[i].name) == CONTENT_POLICY)
			selection_add_once(list, object->attributes.at[i].name);

	/* `also` may be long, but it has no duplicates, so only the names above are searched. */
	for (const size_t standard_len = list->len; span_next(&rest, '+', &name);)
		if (!span_is(name, "signature"))
			add_name(list, standard_len, name);
	buf_add_str(list, "signature");
}
