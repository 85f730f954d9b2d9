/* The signature attribute (RFC 7909 section 2.1). */
#ifndef CANON_SIGNATURE_H
#define CANON_SIGNATURE_H

#include "base/time.h"
#include "canon/selection.h"

/* Start with all zeroes.  The struct can be parsed into many times, and reuses its memory. */
struct signature {
	size_t line;
	enum carrier carrier;
	bool parsed; /* the syntax is correct, so the members below are set */

	struct span url;             /* c= */
	time_t signed_at;            /* t= */
	time_t expires;              /* x=, or TIME_NEVER */
	struct selection attributes; /* a= */
	struct buf value;            /* b=, decoded */
	struct span signed_fields;   /* everything up to and including "b=" */

	struct buf text;
};

/* Checks syntax, version and algorithm. */
bool signature_parse(struct signature *signature, const struct object *object,
    const struct attribute *attribute, struct error *err);
void signature_free(struct signature *signature);

/* Writes the fields of a new signature, up to and including "b=". */
void signature_compose(const char *url, time_t signed_at, time_t expires, struct span attributes,
    struct buf *fields);

/* Appends the finished attribute, folded between its fields and inside b=. */
void signature_print(struct span fields, struct span value, enum carrier carrier,
    const char *line_end, struct buf *out);

#endif
