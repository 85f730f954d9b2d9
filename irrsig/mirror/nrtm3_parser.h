/*
 * Reads the answer to an NRTM 3 query.  No standard describes it, so this follows what IRRd 2 to 4
 * and the RIPE Database send.
 */
#ifndef IRRSIG_MIRROR_NRTM3_PARSER_H
#define IRRSIG_MIRROR_NRTM3_PARSER_H

#include "base/buf.h"
#include "base/error.h"

/* The largest whole number that every reader of JSON can hold. */
#define NRTM3_MAX_SERIAL (((uint64_t)1 << 53) - 1)

/* From NRTM3_FAILED on, the error says why. */
enum nrtm3_result {
	NRTM3_MORE,       /* the answer has not ended */
	NRTM3_DONE,       /* all changes have come, or there were none */
	NRTM3_NO_JOURNAL, /* the journal is empty, so the server cannot say what we have missed */
	NRTM3_FAILED,
	NRTM3_AHEAD,    /* our serial is beyond the server's, which is in `number` */
	NRTM3_TOO_MANY, /* the server gives no more than `number` serials at a time */
};

struct nrtm3_operation {
	uint64_t serial;
	bool is_deletion;
	struct span text; /* whole lines, none of them empty */
};

/* Set the first four members, and the rest to zero. */
struct nrtm3_parser {
	const char *source;

	/* All changes up to this one have been handled.  The query asks for the next one. */
	uint64_t serial;

	/* Gets an operation only when the next one or the end line shows that it is whole. */
	bool (*handle)(const struct nrtm3_operation *operation, void *arg, struct error *err);
	void *arg;

	uint64_t number; /* see enum nrtm3_result */

	enum { NRTM3_AT_START, NRTM3_BETWEEN, NRTM3_AT_OBJECT, NRTM3_IN_OBJECT } place;
	uint64_t announced; /* the last serial in the start line */
	struct nrtm3_operation held;
	struct buf line, object;
	struct buf comment; /* the last one, which may explain why the server hangs up */
};

/* Takes the next bytes, as long as the result is NRTM3_MORE.  No bytes means the end of input. */
enum nrtm3_result nrtm3_parse(struct nrtm3_parser *parser, struct span bytes, struct error *err);

void nrtm3_parser_free(struct nrtm3_parser *parser);

#endif
