/* The classes that can be signed, and the attributes whose values are more than free text. */
#ifndef CANON_SCHEMA_H
#define CANON_SCHEMA_H

#include "base/number.h"

struct signable {
	const char *name;
	enum family family;
	const char *(*parse_key)(struct span text, enum family family, struct range *range);
	void (*print_key)(const struct range *range, struct buf *out);
	bool has_origin;
	const char *minimum[10]; /* RFC 7909 section 4, without `signature`; ends with NULL */
	bool is_filtered;        /* prefix lists are built from it */
	bool is_set; /* see canon/signed_set.h; such a class has no parse_key or print_key */
};

enum content {
	CONTENT_TEXT,
	CONTENT_KEY,    /* a primary key or a part of one */
	CONTENT_LIST,   /* numbers or set names, with commas */
	CONTENT_POLICY, /* an expression with numbers in it */
	CONTENT_TIME,
};

/* The classes that the public registries have. */
#define USUAL_CLASSES                                                                              \
	"as-block|as-set|aut-num|domain|filter-set|inet-rtr|inet6num|inetnum|irt|key-cert|mntner|" \
	"organisation|peering-set|person|role|route|route-set|route6|rtr-set"

bool schema_is_usual_class(struct span class_name);

/* NULL for any other class. */
const struct signable *schema_signable(struct span class_name);

/* The same for the classes of RFC 7909 alone, whose keys are addresses or AS numbers. */
const struct signable *schema_resource_class(struct span class_name);

/* Appends the names of the classes that can be signed, or of those that the filters read. */
void schema_print_classes(bool only_filtered, struct buf *out);

/* Whether it is as-set or route-set, the two classes that filters expand. */
bool schema_has_members(struct span class_name);

/* Whether the class is a set or can be signed.  Others hold password hashes and personal data. */
bool schema_is_public(struct span class_name);

enum content schema_content(struct span attribute_name);

/* A letter, then letters, digits, "-" or "_".  Returns how much of the text is such a name. */
size_t schema_name_length(struct span text);

#endif
