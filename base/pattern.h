/* PCRE2 patterns, compiled to machine code, with a bound on the work of one match. */
#ifndef BASE_PATTERN_H
#define BASE_PATTERN_H

#include "base/error.h"
#include "base/span.h"

struct pattern;

enum match {
	MATCH_NO,
	MATCH_YES,
	MATCH_GAVE_UP, /* the limit was hit: the caller takes whichever answer is the safe one */
};

struct pattern *pattern_new(const char *expression, struct error *err);
void pattern_free(struct pattern *pattern);

/* Safe from several threads.  Fills `groups` with the first `count` groups, from number 1. */
enum match pattern_match(const struct pattern *pattern, struct span text, struct span *groups,
    size_t count);

#endif
