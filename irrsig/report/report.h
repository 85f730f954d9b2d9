/* Prints verdicts as JSON and as text.  All untrusted text is escaped. */
#ifndef IRRSIG_REPORT_REPORT_H
#define IRRSIG_REPORT_REPORT_H

#include "base/json.h"
#include "irrsig/core/tally.h"
#include "irrsig/core/verify.h"

/* The column at which a verdict's line goes on after the status. */
#define STATUS_WIDTH 14

/* The caller releases the result. */
json_t *report_json(const struct verdict *verdict);

/* Whether the object is valid, but ends by `horizon`. */
bool report_is_expiring(const struct verdict *verdict, time_t horizon);

/* Adds "valid_until" and "expiring" to the result of report_json(). */
void report_add_expiry(json_t *json, const struct verdict *verdict, time_t horizon);

/* Prints the verdict on one line. */
void report_line(const struct verdict *verdict, const char *file, bool colour, struct buf *out);

/*
 * Prints each signature's path as a tree from anchor to object, and the canonical bytes.  If the
 * verdict has a fault, the step with that fault is marked as FAILED.  The signatures share
 * `max_canonical` equally.  Canonical bytes that exceed their share give way to a line that says
 * so.
 */
void report_explanation(const struct verdict *verdict, bool colour, size_t max_canonical,
    struct buf *out);

/* Prints one path as a tree.  Returns the indentation for the lines below its last node. */
size_t report_path(const struct path_node *node, bool colour, struct buf *out);

/*
 * Copies the output of report_line() and report_explanation(), and breaks its lines between words
 * to fit `width` columns.  Canonical bytes stay exact, and a long word, such as a URL, stays whole.
 */
void report_wrap(struct span text, size_t width, struct buf *out);

/* Prints a word in the colour of a status. */
void report_word(const char *word, enum status status, bool colour, struct buf *out);

void tally_print(const struct tally *tally, struct buf *out);

#endif
