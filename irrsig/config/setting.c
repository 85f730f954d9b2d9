#include "irrsig/config/setting.h"

#include <stdlib.h>
#include <string.h>

#include "base/limits.h"
#include "base/pattern.h"
#include "base/url.h"
#include "canon/selection.h"
#include "irrsig/config/sections.h"
#include "irrsig/config/suggest.h"
#include "rpki/object/resources.h"

static bool
parse_flag(struct span value, bool *flag)
{
	*flag = span_is(value, "yes") || span_is(value, "true") || span_is(value, "on") ||
	    span_is(value, "1");
	return *flag || span_is(value, "no") || span_is(value, "false") || span_is(value, "off") ||
	    span_is(value, "0");
}

bool
config_parse_choice(struct span value, const char *words, int *choice, struct error *err)
{
	struct span rest = span_of(words), word;

	for (int i = 0; span_next(&rest, '|', &word); i++)
		if (span_equal(word, value)) {
			*choice = i;
			return true;
		}
	error_set(err, REASON_USAGE, "\"%.*s\" is not one of %s", QUOTE(value), words);
	suggest(value, words, err);
	return false;
}

static bool
parse_count(struct span value, uint64_t max, size_t *count)
{
	uint64_t number;

	if (!span_to_number(value, max, &number) || number == 0)
		return false;
	*count = (size_t)number;
	return true;
}

static bool
parse_size(struct span value, uint64_t *size)
{
	static const char units[] = "KMGT";
	const char *unit = strchr(units, to_upper(value.ptr[value.len - 1]));

	if (unit == NULL || !span_to_number(span_head(value, value.len - 1), 1000000, size))
		return false;
	*size <<= 10 * (unit - units + 1);
	return *size > 0;
}

static bool
parse_duration(struct span value, time_t *seconds)
{
	*seconds = 0;
	return span_is(value, "0") || (duration_parse(value, seconds) && *seconds <= MAX_REFRESH);
}

static bool
parse_moment(struct span value, bool may_be_relative, struct moment *moment)
{
	moment->is_relative = may_be_relative && duration_parse(value, &moment->seconds);
	moment->is_set = moment->is_relative || time_parse(value, &moment->seconds);
	return moment->is_set;
}

static bool
check_names(struct span value, struct error *err)
{
	struct selection names = { 0 };
	const bool ok = selection_parse(&names, value, err);

	selection_free(&names);
	if (!ok)
		err->reason = REASON_USAGE;
	return ok;
}

static bool
check_pattern(const char *text, struct error *err)
{
	struct pattern *pattern = pattern_new(text, err);
	const bool ok = pattern != NULL;

	pattern_free(pattern);
	return ok;
}

static bool
check_resources(struct span value, struct error *err)
{
	struct resources resources = { 0 };
	const bool ok = resources_parse(&resources, value, err);

	resources_free(&resources);
	return ok;
}

static bool
set_text(char **field, const char *value)
{
	free(*field);
	*field = xstrdup(value);
	return true;
}

static bool
is_not(struct error *err, const char *value, const char *wanted)
{
	return fail(err, REASON_USAGE, "\"%s\" is not %s", value, wanted);
}

bool
setting_parse(const struct setting *setting, const char *text, void *field, struct error *err)
{
	const struct span value = span_of(text);
	struct url url;

	if (value.len == 0)
		return fail(err, REASON_USAGE, "needs a value");
	switch (setting->kind) {
	case SETTING_FLAG:
		return parse_flag(value, field) || is_not(err, text, "yes or no");
	case SETTING_TEXT:
	case SETTING_PATH:
		return set_text(field, text);
	case SETTING_PATHS:
		strings_add(field, value);
		return true;
	case SETTING_PATTERNS:
		strings_add(field, value);
		return check_pattern(text, err);
	case SETTING_URL:
		return (url_parse(value, &url) == NULL && url.scheme != SCHEME_RSYNC &&
			   set_text(field, text)) ||
		    fail(err, REASON_USAGE,
			"must be an http or https URL with a path, and without a user name");
	case SETTING_RESOURCES:
		return check_resources(value, err) && set_text(field, text);
	case SETTING_NUMBER:
		return parse_count(value, UINT16_MAX, field) ||
		    is_not(err, text, "a number from 1 to 65535");
	case SETTING_NAMES:
		return check_names(value, err) && set_text(field, text);
	case SETTING_CHOICE:
		return config_parse_choice(value, setting->argument, field, err);
	case SETTING_COUNT:
		return parse_count(value, MAX_JOBS, field) ||
		    is_not(err, text, "a number from 1 to 256");
	case SETTING_SIZE:
		return parse_size(value, field) || is_not(err, text, "a size such as 500M or 4G");
	case SETTING_DURATION:
		return parse_duration(value, field) ||
		    is_not(err, text, "a duration such as 30s or 10m, of at most 24h");
	case SETTING_TIME:
		return parse_moment(value, false, field) ||
		    is_not(err, text, "a time such as 2030-01-31T12:00:00Z");
	case SETTING_DEADLINE:
		return parse_moment(value, true, field) ||
		    is_not(err, text,
			"a time such as 2030-01-31T12:00:00Z, or a duration such as 30d");
	}
	return false;
}

void
setting_free_value(const struct setting *setting, void *field)
{
	const enum setting_kind kind = setting->kind;

	if (kind == SETTING_PATHS || kind == SETTING_PATTERNS)
		strings_free(field);
	else if (kind == SETTING_TEXT || kind == SETTING_PATH || kind == SETTING_NAMES ||
	    kind == SETTING_URL || kind == SETTING_RESOURCES)
		free(*(char **)field);
}
