/* What the two kinds of explanation share. */
#ifndef IRRSIG_FILTER_INQUIRY_H
#define IRRSIG_FILTER_INQUIRY_H

#include "base/json.h"
#include "irrsig/filter/excerpt.h"
#include "irrsig/filter/expand.h"

/* A list that has been built as the whois port builds it. */
struct inquiry {
	struct excerpt excerpt;
	struct view view;
	struct trace trace;
	size_t max_items;
};

const char *inquiry_source_name(const struct inquiry *inquiry, uint16_t source);

/* The member as it is written in a set, but without its operator. */
json_t *member_to_json(const struct set_member *member);

/* Counts an item in "NAME_total", and returns the list "NAME" if that has room for it, or else
 * NULL. */
json_t *inquiry_count(const struct inquiry *inquiry, json_t *answer, const char *name);

/* Adds the list "NAME" and its total, both empty. */
void inquiry_start_list(json_t *answer, const char *name);

/* Adds "namesakes": each visited set that another selected source has too. */
void inquiry_add_namesakes(const struct inquiry *inquiry, json_t *answer);

/* These two are in explain_prefix.c and explain_list.c. */
bool explain_prefix(struct db *db, const struct inquiry *inquiry, const struct prefix_range *prefix,
    json_t *answer, struct error *err);
void explain_list(const struct inquiry *inquiry, json_t *answer);

#endif
