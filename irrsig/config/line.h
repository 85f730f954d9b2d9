/* The syntax of one line of irrsig.conf. */
#ifndef IRRSIG_CONFIG_LINE_H
#define IRRSIG_CONFIG_LINE_H

#include "base/error.h"
#include "base/span.h"

/* The spans point into the text of the line. */
struct config_line {
	enum { LINE_EMPTY, LINE_SECTION, LINE_SETTING } kind;
	struct span name;  /* of the section or the setting */
	struct span value; /* in a section's line, the text after the "]" */
	bool has_comment;
};

bool config_line_parse(struct config_line *line, struct span text, struct error *err);

/*
 * Describes what is probably a mistake in a line, even in one that config_line_parse() has refused.
 * It quotes no value, because that may hold a password.  The caller frees the result, which is NULL
 * if the line looks right.
 */
char *config_line_find_mistake(const struct config_line *line);

#endif
