#include "irrsig/config/suggest.h"

#include <stdint.h>
#include <stdio.h>
#include <string.h>

#define LONGEST_WORD 32
#define TOO_FAR SIZE_MAX

static size_t
smaller(size_t a, size_t b)
{
	return a < b ? a : b;
}

/* How many letters must be added, dropped, changed, or swapped with their neighbours. */
static size_t
count_edits(struct span a, struct span b)
{
	size_t edits[LONGEST_WORD + 1][LONGEST_WORD + 1];

	for (size_t i = 0; i <= a.len; i++)
		for (size_t j = 0; j <= b.len; j++) {
			size_t best = i + j;

			if (i > 0 && j > 0)
				best = smaller(edits[i - 1][j - 1] + (a.ptr[i - 1] != b.ptr[j - 1]),
				    smaller(edits[i - 1][j], edits[i][j - 1]) + 1);
			if (i > 1 && j > 1 && a.ptr[i - 1] == b.ptr[j - 2] &&
			    a.ptr[i - 2] == b.ptr[j - 1])
				best = smaller(best, edits[i - 2][j - 2] + 1);
			edits[i][j] = best;
		}
	return edits[a.len][b.len];
}

/*
 * An abbreviation has distance 1 and each edit adds 2, so that abbreviations are preferred.  A word
 * of up to four letters may need one edit, and a longer word two.
 */
static size_t
distance(struct span typed, struct span word)
{
	size_t edits;

	if (typed.len < 2 || typed.len > LONGEST_WORD || word.len > LONGEST_WORD)
		return TOO_FAR;
	if (typed.len < word.len && span_equal(typed, span_head(word, typed.len)))
		return 1;
	edits = count_edits(typed, word);
	return edits <= (typed.len > 4 ? 2U : 1U) ? 2 * edits : TOO_FAR;
}

static struct span
without_dashes(struct span word)
{
	while (span_starts(word, "-"))
		word = span_skip(word, 1);
	return word;
}

bool
suggest(struct span typed, const char *words, struct error *err)
{
	struct span rest = span_of(words), word, nearest = SPAN("");
	const size_t used = strlen(err->text);
	size_t best = TOO_FAR;
	const char *quote;

	while (span_next(&rest, '|', &word)) {
		const size_t found = distance(without_dashes(typed), without_dashes(word));

		if (found < best) {
			best = found;
			nearest = word;
		}
	}
	if (best == TOO_FAR)
		return false;
	quote = span_starts(nearest, "-") ? "" : "\"";
	snprintf(err->text + used, sizeof(err->text) - used, "; did you mean %s%.*s%s?", quote,
	    QUOTE(nearest), quote);
	return true;
}
