/* The lines that whois servers, whois clients and dumps put around objects. */
#ifndef CANON_INPUT_FRAMING_H
#define CANON_INPUT_FRAMING_H

#include "base/error.h"
#include "base/span.h"

/* Start with all zeroes.  IRRd frames an answer with "A" and its length, and "C". */
struct framing {
	bool has_seen_object;
	bool in_answer;
	uint64_t announced, received; /* the bytes of that answer */
	struct error server_error;    /* from the first "F" answer */
};

enum framing_line { FRAMING_OTHER, FRAMING_SKIPPED, FRAMING_REFUSED };

/* Judges a line that is not within an object.  It is refused if the stream is not RPSL. */
enum framing_line framing_read_line(struct framing *framing, struct span line, size_t number,
    struct error *err);

/* Whether the line ends an answer, and with it the answer's last object. */
bool framing_ends_answer(struct span line);

/* Fails if the answer that this line ends is cut short.  The line is empty at the end of input. */
bool framing_check_answer(const struct framing *framing, struct span line, size_t number,
    struct error *err);

/* At the end of the input, fails if an answer is cut short or was an error. */
bool framing_check_end(const struct framing *framing, size_t number, struct error *err);

#endif
