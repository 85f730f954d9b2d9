#include "canon/input/framing.h"

#include "base/text.h"
#include "canon/hidden.h"
#include "canon/secret.h"

static bool
contains(struct span text, const char *word)
{
	return memmem(text.ptr, text.len, word, strlen(word)) != NULL;
}

static bool
is_word_and_number(struct span line, const char *word, uint64_t *number)
{
	return span_starts(line, word) &&
	    span_to_number(span_skip(line, strlen(word)), UINT64_MAX / 16, number);
}

/* What whois clients and telnet print about the connection. */
static bool
is_banner(struct span line)
{
	static const char *const starts[] = { "Trying ", "Connected to ", "Escape character is ",
		"Connection closed", "Connection to ", "Found a referral to ", "Using server " };

	if (span_starts(line, "["))
		return span_ends(line, "]") && line.len > 2 && !span_has(line, '"') &&
		    !span_has(line, '{');
	for (size_t i = 0; i < COUNT(starts); i++)
		if (span_starts(line, starts[i]))
			return true;
	return false;
}

/* An NRTM stream also holds the objects that were deleted, so it must not pass as a dump. */
static const char *
other_format(const struct framing *framing, struct span line)
{
	uint64_t serial;

	if (span_starts(line, "%START Version") || span_equal(line, SPAN("ADD")) ||
	    span_equal(line, SPAN("DEL")) || is_word_and_number(line, "ADD ", &serial) ||
	    is_word_and_number(line, "DEL ", &serial))
		return "an NRTM stream";
	if (framing->has_seen_object || framing->in_answer)
		return NULL;
	if (span_starts(line, "\x1e") || (span_starts(line, "{") && contains(line, "nrtm_version")))
		return "an NRTM version 4 file (JSON)";
	if (span_starts(line, "eyJ"))
		return "a signed JSON token, such as an NRTM version 4 notification";
	line = text_skip_invisible(line);
	if (span_starts(line, "<"))
		return span_is(span_head(line, 5), "<?xml")            ? "XML"
		    : contains(line, "html") || contains(line, "HTML") ? "HTML"
								       : "HTML or XML";
	if (span_starts(line, "{") || (span_starts(line, "[") && !is_banner(line)))
		return "JSON";
	return NULL;
}

/* Queries such as !g and !i are answered with one line of prefixes or names. */
static bool
is_list_answer(const struct framing *framing, struct span line)
{
	return framing->received == 0 && line.len + 1 == framing->announced &&
	    !contains(line, ": ") && !contains(line, ":\t") && !hidden_line_starts_object(line);
}

bool
framing_ends_answer(struct span line)
{
	uint64_t length;

	return span_equal(line, SPAN("C")) || is_word_and_number(line, "A", &length);
}

/* More bytes than announced are no fault, because a copy may have gained CRs or signatures. */
bool
framing_check_answer(const struct framing *framing, struct span line, size_t number,
    struct error *err)
{
	if (framing->in_answer && !span_equal(line, SPAN("C")))
		return fail(err, REASON_SYSTEM,
		    "line %zu: the whois answer is cut short: its final \"C\" is missing", number);
	if (framing->in_answer && framing->received < framing->announced)
		return fail(err, REASON_SYSTEM,
		    "line %zu: the whois answer is cut short: it has %ju of %ju bytes", number,
		    (uintmax_t)framing->received, (uintmax_t)framing->announced);
	return true;
}

enum framing_line
framing_read_line(struct framing *framing, struct span line, size_t number, struct error *err)
{
	const char *format;

	/* This is the fast path, for the first line of an ordinary object. */
	if (!framing->in_answer && span_starts(span_skip(line, schema_name_length(line)), ":"))
		return FRAMING_OTHER;
	format = other_format(framing, line);
	if (format != NULL) {
		error_set(err, REASON_SYSTEM, "line %zu: this is %s, not a file of RPSL objects",
		    number, format);
		return FRAMING_REFUSED;
	}
	if (framing_ends_answer(line)) {
		if (!framing_check_answer(framing, line, number, err))
			return FRAMING_REFUSED;
		framing->in_answer = is_word_and_number(line, "A", &framing->announced);
		framing->received = 0;
		return FRAMING_SKIPPED;
	}
	if (framing->in_answer)
		return is_list_answer(framing, line) ? FRAMING_SKIPPED : FRAMING_OTHER;
	if (span_starts(line, "F ") || span_equal(line, SPAN("F"))) {
		const struct span message = secret_cut(span_skip(line, 2));

		if (framing->server_error.reason == REASON_NONE)
			error_set(&framing->server_error, REASON_SYSTEM,
			    "line %zu: the whois server answered with an error: %.*s", number,
			    QUOTE(message));
		return FRAMING_SKIPPED;
	}
	if (span_equal(line, SPAN("D")) || span_equal(line, SPAN("E")) ||
	    span_equal(line, SPAN("EOF")) || is_banner(line))
		return FRAMING_SKIPPED;
	return FRAMING_OTHER;
}

bool
framing_check_end(const struct framing *framing, size_t number, struct error *err)
{
	if (framing->server_error.reason != REASON_NONE) {
		*err = framing->server_error;
		return false;
	}
	return framing_check_answer(framing, SPAN(""), number, err);
}
