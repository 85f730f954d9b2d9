#include "irrsig/filter/inquiry.h"

#include <stdlib.h>

const char *
inquiry_source_name(const struct inquiry *inquiry, uint16_t source)
{
	return inquiry->view.snapshot->sources.at[source].name;
}

json_t *
member_to_json(const struct set_member *member)
{
	struct set_member plain = *member;
	struct buf text = { 0 };
	json_t *json;

	plain.op = (struct range_operator){ 0 };
	plain.has_one_length = false;
	set_member_print(&plain, &text);
	json = json_from_span(buf_span(&text));
	buf_free(&text);
	return json;
}

void
inquiry_start_list(json_t *answer, const char *name)
{
	char *total = xasprintf("%s_total", name);

	json_object_set_new(answer, name, must(json_array()));
	json_object_set_new(answer, total, json_integer(0));
	free(total);
}

json_t *
inquiry_count(const struct inquiry *inquiry, json_t *answer, const char *name)
{
	char *key = xasprintf("%s_total", name);
	json_t *total = json_object_get(answer, key), *list = json_object_get(answer, name);

	json_integer_set(total, json_integer_value(total) + 1);
	free(key);
	return json_array_size(list) < inquiry->max_items ? list : NULL;
}

static json_t *
other_sources(const struct inquiry *inquiry, const struct set *set)
{
	const struct view *view = &inquiry->view;
	json_t *others = must(json_array());

	for (size_t source = 0; source < view->snapshot->sources.len; source++) {
		size_t as_sets, route_sets;

		snapshot_sets(view->snapshot, set->names.at[0], KIND_AS_SET, (uint16_t)source,
		    &as_sets);
		snapshot_sets(view->snapshot, set->names.at[0], KIND_ROUTE_SET, (uint16_t)source,
		    &route_sets);
		if (source != set->source && view->ranks[source] != 0 && as_sets + route_sets > 0)
			json_array_append_new(others,
			    json_from_str(inquiry_source_name(inquiry, (uint16_t)source)));
	}
	return others;
}

void
inquiry_add_namesakes(const struct inquiry *inquiry, json_t *answer)
{
	json_t *seen = must(json_object());

	inquiry_start_list(answer, "namesakes");
	for (size_t i = 0; i < inquiry->trace.visits.len; i++) {
		const struct set *set = inquiry->trace.visits.at[i].set;
		json_t *others = other_sources(inquiry, set), *list = NULL;

		if (json_array_size(others) > 0 &&
		    json_object_get(seen, set->names.at[0]) == NULL) {
			json_object_set_new_nocheck(seen, set->names.at[0], json_true());
			list = inquiry_count(inquiry, answer, "namesakes");
		}
		if (list != NULL)
			json_array_append_new(list,
			    must(json_pack("{s:o, s:o, s:b, s:O}", "name",
				json_from_str(set->names.at[0]), "source",
				json_from_str(inquiry_source_name(inquiry, set->source)), "signed",
				set->is_proven, "others", others)));
		json_decref(others);
	}
	json_decref(seen);
}
