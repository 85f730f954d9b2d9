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
refuse_value(struct span value, const char *wanted, struct error *err)
{
	return fail(err, REASON_USAGE, "\"%.*s\" is not %s", (int)value.len, value.ptr, wanted);
}

static bool
parse_flag(struct span value, bool *flag, struct error *err)
{
	*flag = span_is(value, "yes") || span_is(value, "true") || span_is(value, "on") ||
	    span_is(value, "1");
	if (!*flag && !span_is(value, "no") && !span_is(value, "false") && !span_is(value, "off") &&
	    !span_is(value, "0"))
		return refuse_value(value, "yes or no", err);
	return true;
}

bool
setting_parse_choice(struct span value, const char *words, int *choice, struct error *err)
{
	struct span rest = span_of(words), word;

	for (int i = 0; span_next(&rest, '|', &word); i++)
		if (span_order(word, value) == 0) {
			*choice = i;
			return true;
		}
	error_set(err, REASON_USAGE, "\"%.*s\" is not one of %s", QUOTE(value), words);
	suggest(value, words, err);
	return false;
}

static bool
add_choices(struct span list, const char *words, unsigned int *chosen, struct error *err)
{
	struct span word;
	int choice;

	while (span_next(&list, ',', &word)) {
		if (!setting_parse_choice(span_trim(word), words, &choice, err))
			return false;
		*chosen |= 1U << choice;
	}
	return true;
}

static bool
parse_count(struct span value, unsigned int max, size_t *count, struct error *err)
{
	uint64_t number;

	if (!span_to_number(value, max, &number) || number == 0)
		return fail(err, REASON_USAGE, "\"%.*s\" is not a number from 1 to %u",
		    (int)value.len, value.ptr, max);
	*count = (size_t)number;
	return true;
}

static bool
parse_size(struct span value, uint64_t *size, struct error *err)
{
	static const char units[] = "KMGT";
	const char *unit = strchr(units, to_upper(value.ptr[value.len - 1]));

	if (unit == NULL || !span_to_number(span_head(value, value.len - 1), 1000000, size) ||
	    *size == 0)
		return refuse_value(value, "a size such as 500M or 4G", err);
	*size <<= 10 * (unit - units + 1);
	return true;
}

static bool
parse_period(struct span value, time_t *seconds, struct error *err)
{
	if (!duration_parse(value, seconds) || *seconds == 0 || *seconds > 366 * DAY)
		return refuse_value(value, "a duration such as 12h or 3d, of at most a year", err);
	return true;
}

static bool
parse_duration(struct span value, time_t *seconds, struct error *err)
{
	*seconds = 0;
	if (span_is(value, "0"))
		return true;
	if (!duration_parse(value, seconds) || *seconds > MAX_REFRESH)
		return refuse_value(value, "a duration such as 30s or 10m, of at most 24h", err);
	return true;
}

static bool
parse_time(struct span value, struct moment *moment, struct error *err)
{
	moment->is_relative = false;
	moment->is_set = time_or_date_parse(value, &moment->seconds);
	if (!moment->is_set)
		return refuse_value(value, "a time such as 2030-01-31T12:00:00Z or 2030-01-31",
		    err);
	return true;
}

static bool
parse_deadline(struct span value, struct moment *moment, struct error *err)
{
	moment->is_relative = duration_parse(value, &moment->seconds);
	moment->is_set = moment->is_relative || time_or_date_parse(value, &moment->seconds);
	if (!moment->is_set)
		return refuse_value(value,
		    "a time such as 2030-01-31T12:00:00Z or 2030-01-31, or a duration such as 30d",
		    err);
	return true;
}

/* The message does not quote the URL, because it may hold a password. */
static bool
check_url(struct span value, struct error *err)
{
	struct url url;

	if (url_parse(value, &url) != NULL || url.scheme == SCHEME_RSYNC)
		return fail(err, REASON_USAGE,
		    "must be an http or https URL with a path, and without a user name");
	return true;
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
has_scheme(const char *value, const char *scheme)
{
	return span_order(span_head(span_of(value), strlen(scheme)), span_of(scheme)) == 0;
}

/* The message does not quote a URL, because it may hold a password. */
bool
setting_parse_location(char **field, const char *value, const char *folder, struct error *err)
{
	const bool is_url = strstr(value, "://") != NULL;

	if (value[0] == '\0')
		return fail(err, REASON_USAGE, "needs a value");
	if (is_url && !has_scheme(value, "https://") && !has_scheme(value, "http://") &&
	    !has_scheme(value, "ftp://") && !has_scheme(value, "file://"))
		return fail(err, REASON_USAGE, "must be a file, or an https, http or ftp URL");
	free(*field);
	if (has_scheme(value, "file://"))
		*field = xstrdup(value + strlen("file://"));
	else
		*field = xasprintf("%s%s", is_url || value[0] == '/' ? "" : folder, value);
	return true;
}

bool
setting_parse(const struct setting *setting, const char *text, void *field, struct error *err)
{
	const struct span value = span_of(text);

	if (value.len == 0)
		return fail(err, REASON_USAGE, "needs a value");
	switch (setting->kind) {
	case SETTING_FLAG:
		return parse_flag(value, field, err);
	case SETTING_TEXT:
	case SETTING_PATH:
		return set_text(field, text);
	case SETTING_PATHS:
		strings_add(field, value);
		return true;
	case SETTING_LOCATION:
		return setting_parse_location(field, text, "", err);
	case SETTING_NAMES:
		return check_names(value, err) && set_text(field, text);
	case SETTING_CHOICE:
		return setting_parse_choice(value, setting->argument, field, err);
	case SETTING_CHOICES:
		return add_choices(value, setting->argument, field, err);
	case SETTING_URL:
		return check_url(value, err) && set_text(field, text);
	case SETTING_RESOURCES:
		return check_resources(value, err) && set_text(field, text);
	case SETTING_PATTERNS:
		strings_add(field, value);
		return check_pattern(text, err);
	case SETTING_COUNT:
		return parse_count(value, MAX_JOBS, field, err);
	case SETTING_NUMBER:
		return parse_count(value, UINT16_MAX, field, err);
	case SETTING_SIZE:
		return parse_size(value, field, err);
	case SETTING_DURATION:
		return parse_duration(value, field, err);
	case SETTING_PERIOD:
		return parse_period(value, field, err);
	case SETTING_TIME:
		return parse_time(value, field, err);
	case SETTING_DEADLINE:
		return parse_deadline(value, field, err);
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
	    kind == SETTING_LOCATION || kind == SETTING_URL || kind == SETTING_RESOURCES)
		free(*(char **)field);
}
