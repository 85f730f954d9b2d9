/* Small text files that people edit, such as a TAL or irrsig.conf. */
#ifndef BASE_TEXT_FILE_H
#define BASE_TEXT_FILE_H

#include "base/buf.h"
#include "base/error.h"

/*
 * Appends the text without its byte order mark, and with LF for each line end.  UTF-16 and UTF-32
 * become UTF-8; any other bytes stay as they are.  A failure has REASON_USAGE.
 */
bool text_file_decode(struct span bytes, struct buf *out, struct error *err);

/*
 * Appends the characters of `rest` in UTF-8, and leaves `rest` at the first one that is incomplete
 * or damaged.  With `skips_damage`, which is for UTF-16, an unpaired surrogate becomes NUL instead.
 * Fails only if the system lacks the encoding.
 */
bool text_file_convert(const char *encoding, bool skips_damage, struct span *rest, struct buf *out,
    struct error *err);

/*
 * Names a character of the text that is invisible or looks like ASCII, as in "U+00A0 (no-break
 * space)".  Word processors and web pages bring these in.  Returns NULL if there is none.
 */
const char *text_file_find_lookalike(struct span text);

#endif
