/* Making bytes of unknown origin into text that is safe to show. */
#ifndef BASE_TEXT_H
#define BASE_TEXT_H

#include "base/buf.h"

struct char_range {
	uint32_t first, last;
};

/* The ranges must be in ascending order. */
bool text_is_among(uint32_t code_point, const struct char_range *ranges, size_t count);

/* Takes the next character.  A byte that starts no UTF-8 sequence is read as Latin-1. */
bool text_next_char(struct span *rest, uint32_t *code_point);

bool text_is_utf8(struct span text);
void text_add_code_point(struct buf *out, uint32_t code_point);

/* If the bytes from `start` on are not UTF-8, this converts them from Latin-1 to UTF-8. */
void text_make_utf8(struct buf *buf, size_t start);

/* The length of the blank, control or invisible character that starts the text, or 0. */
size_t text_invisible_length(struct span text);

/* Skips such characters at the start, but no CR or LF. */
struct span text_skip_invisible(struct span text);

/* Whether Python's str.isspace() accepts the character.  IRRd strips these from values. */
bool text_is_space(uint32_t code_point);
struct span text_trim_spaces(struct span text);

/*
 * For terminals and logs: ASCII controls and stray bytes become \xNN, and other invisible
 * characters become <U+NNNN>.
 */
void text_escape(struct span text, struct buf *out);

/* Like text_escape(), but leaves tabs, line ends and harmless blanks as they are. */
void text_escape_lines(struct span text, struct buf *out);

/* Returns the plural ending for a noun that follows this number. */
static inline const char *
plural(uint64_t count)
{
	return count == 1 ? "" : "s";
}

#endif
