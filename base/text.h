/* Making bytes of unknown origin into text that is safe to show. */
#ifndef BASE_TEXT_H
#define BASE_TEXT_H

#include "base/buf.h"

bool text_is_utf8(struct span text);
void text_add_code_point(struct buf *out, uint32_t code_point);

/* Reads the buffer from `start` on as Latin-1 unless it is UTF-8, and leaves it as UTF-8. */
void text_make_utf8(struct buf *buf, size_t start);

/* For terminals and logs: controls, direction overrides and stray bytes become \xNN. */
void text_escape(struct span text, struct buf *out);

/* The same, but tabs and line ends pass. */
void text_escape_lines(struct span text, struct buf *out);

#endif
