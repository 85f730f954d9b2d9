/* One setting: the kind of its value, and how that value is parsed from text. */
#ifndef IRRSIG_CONFIG_SETTING_H
#define IRRSIG_CONFIG_SETTING_H

#include "base/error.h"
#include "base/span.h"

enum setting_kind {
	SETTING_FLAG,
	SETTING_TEXT,
	SETTING_PATH,     /* in a file, relative to that file */
	SETTING_PATHS,    /* may be repeated */
	SETTING_LOCATION, /* a path, or an https, http or ftp URL */
	SETTING_NAMES,    /* attribute names, with "+" between them */
	SETTING_CHOICE,
	SETTING_CHOICES,   /* a bit for each word; takes a list, and may be repeated */
	SETTING_URL,       /* http or https */
	SETTING_RESOURCES, /* a list of prefixes */
	SETTING_PATTERNS,  /* may be repeated */
	SETTING_COUNT,     /* a number of threads */
	SETTING_NUMBER,    /* from 1 to 65535 */
	SETTING_SIZE,
	SETTING_DURATION, /* at most one day */
	SETTING_PERIOD,   /* a duration from one second to one year */
	SETTING_TIME,
	SETTING_DEADLINE, /* a time or a duration */
};

struct setting {
	const char *section, *name;
	enum setting_kind kind;
	size_t offset;        /* of the value in struct config */
	const char *argument; /* for help; the words of a choice, with "|" between them */
	const char *help;

	/* The setting is meant for a single run, so a value from the file causes a warning. */
	bool is_for_one_run;

	/*
	 * If only some actions use such a setting, this names them as "COMMAND ACTION" or
	 * "COMMAND", with "|" between them.  Otherwise it is NULL.
	 */
	const char *used_by;

	const char *option;       /* the name on the command line, or NULL if that is `name` too */
	const char *short_option; /* such as "-o", or NULL */
};

static inline const char *
setting_option(const struct setting *setting)
{
	return setting->option != NULL ? setting->option : setting->name;
}

/* Parses the text into `field`, which must have the type that the setting's kind implies. */
bool setting_parse(const struct setting *setting, const char *text, void *field, struct error *err);

/* Parses a SETTING_LOCATION.  A relative path starts at `folder`. */
bool setting_parse_location(char **field, const char *value, const char *folder, struct error *err);

/* Frees what setting_parse() has allocated for the field. */
void setting_free_value(const struct setting *setting, void *field);

/* Sets `choice` to the value's index in `words`, which have "|" between them.  Case is ignored. */
bool setting_parse_choice(struct span value, const char *words, int *choice, struct error *err);

#endif
