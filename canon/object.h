/* One RPSL object: its attributes, its primary key, and where its signatures are. */
#ifndef CANON_OBJECT_H
#define CANON_OBJECT_H

#include "base/error.h"
#include "canon/attribute.h"
#include "canon/paragraph.h"
#include "canon/schema.h"

/* How the value of a remark starts, if it carries a signature. */
#define REMARK_MARK "signature:"

/* How our signer starts a remark that carries a signature. */
#define REMARKS_CARRIER "remarks:        signature: "

/* Start with all zeroes.  The struct can be parsed into many times, and reuses its memory. */
struct object {
	struct paragraph paragraph;
	ARRAY(struct attribute) attributes;
	size_t signature_count;
	const struct signable *signable; /* NULL if the class, or a set's name, cannot be signed */

	/* These are UTF-8.  Each is empty if the text does not have it. */
	struct buf class_name, key, source;

	/* Whether the key is well-formed.  In a signable object, the two ranges then hold it, or
	 * the first AS number in the name of a set. */
	bool has_key;
	struct range resource, origin;

	/* The first line that different RPSL parsers read differently, or 0, and the reason. */
	size_t disputed_line;
	const char *dispute;

	/* The line of the first credential, or 0.  Credentials are not among the attributes. */
	size_t credential_line;

	struct buf scratch;
};

/* The object points into the paragraph's text.  Class, key and source are set even on failure. */
bool object_parse(struct object *object, const struct paragraph *paragraph, struct error *err);
void object_free(struct object *object);

/*
 * Fails if RPSL parsers disagree on the text.  object_parse() checks this only for signed objects.
 */
bool object_check_undisputed(const struct object *object, struct error *err);

/* Whether the object's `source` is this name.  An object without one may be of any source. */
static inline bool
object_may_be_of(const struct object *object, const char *source)
{
	return object->source.len == 0 || span_is(buf_span(&object->source), source);
}

/* Says how an attribute carries a signature.  It need not be one of the object's own. */
enum carrier object_find_carrier(struct object *object, const struct attribute *attribute);

/* The first attribute of that name, or NULL. */
const struct attribute *object_find(const struct object *object, const char *name);

/* Appends the value on one line, without comments, and with single spaces between its words. */
void object_raw_value(const struct object *object, const struct attribute *attribute,
    struct buf *out);

/* Like object_raw_value(), but converts the value to UTF-8. */
void object_value(const struct object *object, const struct attribute *attribute, struct buf *out);

/* Like object_value(), but hides any secret.  Returns false if there is one. */
bool object_shown_value(const struct object *object, const struct attribute *attribute,
    struct buf *out);

/* Replaces the content of `out` with the fields of the signature that the attribute carries. */
void object_signature_text(const struct object *object, const struct attribute *attribute,
    struct buf *out);

const char *carrier_name(enum carrier carrier);

#endif
