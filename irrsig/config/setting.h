/* One setting: the kind of its value, and how that value is parsed from text. */
#ifndef IRRSIG_CONFIG_SETTING_H
#define IRRSIG_CONFIG_SETTING_H

#include "base/error.h"
#include "base/span.h"

enum setting_kind {
	SETTING_FLAG,
	SETTING_TEXT,
	SETTING_PATH,  /* in a file, relative to that file */
	SETTING_PATHS, /* may be repeated */
	SETTING_NAMES, /* of attributes */
	SETTING_CHOICE,
	SETTING_URL,       /* http or https */
	SETTING_RESOURCES, /* a list of prefixes */
	SETTING_PATTERNS,  /* may be repeated */
	SETTING_COUNT,
	SETTING_NUMBER,
	SETTING_SIZE,
	SETTING_DURATION, /* of up to a day */
	SETTING_TIME,
	SETTING_DEADLINE, /* a time or a duration */
};

struct setting {
	const char *section, *name;
	enum setting_kind kind;
	size_t offset;
	const char *argument; /* for help; the words of a choice, with "|" between them */
	const char *help;
};

/* Parses the text into `field`, which must have the type that the setting's kind implies. */
bool setting_parse(const struct setting *setting, const char *text, void *field, struct error *err);

/* Frees what setting_parse() has allocated for the field. */
void setting_free_value(const struct setting *setting, void *field);

/* Gives the place of the value among words that have "|" between them. */
bool config_parse_choice(struct span value, const char *words, int *choice, struct error *err);

#endif
