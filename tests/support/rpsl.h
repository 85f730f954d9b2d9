/* RPSL objects for tests. */
#ifndef TESTS_SUPPORT_RPSL_H
#define TESTS_SUPPORT_RPSL_H

#include "canon/object.h"

#define ROUTE "route: 192.0.2.0/24\norigin: AS64496\n"

/* The fields of a signature with good syntax, up to and including "b=". */
#define FIELDS(attributes)                                                                         \
	"v=rpkiv1; c=rsync://example.net/r/a.cer; m=sha256WithRSAEncryption; "                     \
	"t=2026-01-01T00:00:00Z; a=" attributes "; b="

/* Reads the text as a file of one object, which must parse.  The object points into the text. */
void rpsl_parse(struct span text, struct object *object);

/* Appends the canonical form of the listed attributes, without a signature's line. */
void rpsl_canon(struct span text, const char *attributes, struct buf *out);

#endif
