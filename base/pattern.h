/* PCRE2 patterns, compiled to machine code, with a bound on the work of one match. */
#ifndef BASE_PATTERN_H
#define BASE_PATTERN_H

#include "base/error.h"
#include "base/span.h"

struct pattern;

enum match {
	MATCH_NO,
	MATCH_YES,
	MATCH_GAVE_UP, /* a limit was reached, so the caller must assume the safer answer */
};

struct pattern *pattern_new(const char *expression, struct error *err);
void pattern_free(struct pattern *pattern);

/* This is thread-safe.  It fills `groups` with the capture groups 1 to `count`. */
enum match pattern_match(const struct pattern *pattern, struct span text, struct span *groups,
    size_t count);

#endif
