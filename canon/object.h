/* One RPSL object: its attributes, its primary key, and where its signatures are. */
#ifndef CANON_OBJECT_H
#define CANON_OBJECT_H

#include "base/limits.h"
#include "canon/reader.h"
#include "canon/schema.h"

/* How our signer starts a remark that carries a signature. */
#define REMARKS_CARRIER "remarks:        signature: "

enum carrier { CARRIER_NONE, CARRIER_ATTRIBUTE, CARRIER_REMARKS };

struct attribute {
	struct span name;
	struct span lines; /* from the name to the line end of its last continuation */
	size_t line;
	enum carrier carrier; /* how it carries a signature, if it does */
};

/* Start with all zeroes.  An object can be parsed into again, and then reuses its memory. */
struct object {
	struct paragraph paragraph;
	ARRAY(struct attribute) attributes;
	size_t signature_count;
	const struct signable *signable; /* NULL for a class that RFC 7909 does not sign */

	/* UTF-8, and empty where the text does not give them. */
	struct buf class_name, key, source;

	/*
	 * Whether the key could be read.  In a signable object, the ranges are then what it names.
	 */
	bool has_key;
	struct range resource, origin;

	/* The first line that RPSL readers disagree on, or 0. */
	size_t disputed_line;
	const char *dispute;

	struct buf scratch;
};

/* The object points into the paragraph's text.  Class, key and source are set even on failure. */
bool object_parse(struct object *object, const struct paragraph *paragraph, struct error *err);
void object_free(struct object *object);

/* Fails if readers disagree on the text.  object_parse() asks this of signed objects only. */
bool object_check_undisputed(const struct object *object, struct error *err);

/* The first attribute of that name, or NULL. */
const struct attribute *object_find(const struct object *object, const char *name);

/* Appends the value on one line, without comments, and with single spaces between its words. */
void object_raw_value(const struct object *object, const struct attribute *attribute,
    struct buf *out);

/* The same in UTF-8. */
void object_value(const struct object *object, const struct attribute *attribute, struct buf *out);

/* The fields of the signature that an attribute carries. */
void object_signature_text(const struct object *object, const struct attribute *attribute,
    struct buf *out);

const char *carrier_name(enum carrier carrier);

#endif
