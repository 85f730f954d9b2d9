/* Fits verdicts and explanations to the width of a terminal. */
#include "canon/line.h"
#include "irrsig/report/report.h"

#define EXTRA_INDENT 4

/* Colour codes take no column, and neither do the later bytes of a UTF-8 character. */
static size_t
columns_of(struct span text)
{
	size_t columns = 0;
	bool is_in_code = false;

	for (size_t i = 0; i < text.len; i++) {
		if (is_in_code || text.ptr[i] == '\033')
			is_in_code = text.ptr[i] != 'm';
		else if (((uint8_t)text.ptr[i] & 0xc0) != 0x80)
			columns++;
	}
	return columns;
}

/* Takes a run of spaces, or a run of other bytes. */
static struct span
take_run(struct span *rest, bool of_spaces)
{
	struct span run = { rest->ptr, 0 };

	while (run.len < rest->len && (rest->ptr[run.len] == ' ') == of_spaces)
		run.len++;
	*rest = span_skip(*rest, run.len);
	return run;
}

/* A line goes on below the text that follows its status or its label. */
static size_t
hanging_indent(struct span line)
{
	const size_t margin = take_run(&line, true).len;
	const size_t label = columns_of(take_run(&line, false));
	const size_t gap = take_run(&line, true).len;

	if (margin == 0)
		return STATUS_WIDTH;
	return margin + (gap > 1 ? label + gap : EXTRA_INDENT);
}

static void
wrap_line(struct span line, size_t width, struct buf *out)
{
	const size_t wanted = hanging_indent(line);
	const size_t indent = wanted < width / 2 ? wanted : width / 2;
	size_t column = 0;

	while (line.len > 0) {
		const struct span gap = take_run(&line, true);
		const struct span word = take_run(&line, false);

		if (column > indent && column + gap.len + columns_of(word) > width) {
			buf_printf(out, "\n%*s", (int)indent, "");
			column = indent;
		} else {
			buf_add(out, gap);
			column += gap.len;
		}
		buf_add(out, word);
		column += columns_of(word);
	}
}

void
report_wrap(struct span text, size_t width, struct buf *out)
{
	struct span line;

	while (line_next(&text, '\n', &line)) {
		if (span_starts(span_trim(line), "|"))
			buf_add(out, line);
		else
			wrap_line(line, width, out);
		buf_add_char(out, '\n');
	}
}
