/* Verdicts, as programs and as people read them.  Strangers' text comes out escaped. */
#ifndef IRRSIG_REPORT_REPORT_H
#define IRRSIG_REPORT_REPORT_H

#include "base/json.h"
#include "irrsig/verify.h"

/* For the caller to release. */
json_t *report_json(const struct verdict *verdict);

/* One line. */
void report_line(const struct verdict *verdict, const char *file, bool colour, struct buf *out);

/* Each signature's path as a tree from anchor to object, and the canonical bytes. */
void report_explanation(const struct verdict *verdict, bool colour, struct buf *out);

/* The tree of one path.  Returns the indentation of what would come below its last link. */
size_t report_path(const struct path_node *node, bool colour, struct buf *out);

/* A word in the colour of a status. */
void report_word(const char *word, enum status status, bool colour, struct buf *out);

/* How many objects had each verdict.  All zeroes is none. */
struct tally {
	uint64_t total;
	uint64_t statuses[STATUS_COUNT];
	uint64_t reasons[REASON_COUNT];
};

void tally_count(struct tally *tally, enum status status, enum reason reason);
void tally_add(struct tally *tally, const struct tally *more);
void tally_print(const struct tally *tally, struct buf *out);

#endif
