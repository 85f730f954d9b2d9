#include "irrsig/config/source.h"

#include <stdlib.h>
#include <string.h>

#include "irrsig/config/setting.h"
#include "irrsig/config/suggest.h"

#define SOURCE_SETTINGS "dump|serial|nrtm3|nrtm4|nrtm4-key|classes|interval|max-age"

static bool
is_name(struct span text)
{
	for (size_t i = 0; i < text.len; i++)
		if (!is_name_char(text.ptr[i]))
			return false;
	return text.len > 0;
}

struct source_config *
sources_section(struct source_configs *sources, struct span name, const char *origin,
    struct error *err)
{
	struct source_config *source;
	struct buf upper = { 0 };

	if (!is_name(name)) {
		error_set(err, REASON_USAGE,
		    "a source's name has only letters, digits, \"-\" and \"_\", unlike \"%.*s\"",
		    QUOTE(name));
		return NULL;
	}
	for (size_t i = 0; i < sources->len; i++)
		if (span_order(name, span_of(sources->at[i].name)) == 0)
			return &sources->at[i];
	buf_add(&upper, name);
	buf_upper(&upper);
	source = PUSH(sources);
	source->name = buf_take(&upper);
	source->origin = xstrdup(origin);
	return source;
}

static bool
add_dump(struct source_config *source, const char *value, const char *folder, struct error *err)
{
	char *location = NULL;

	if (!setting_parse_location(&location, value, folder, err))
		return false;
	strings_add_once(&source->dumps, location);
	free(location);
	return true;
}

static bool
set_nrtm4(struct source_config *source, const char *value, const char *folder, struct error *err)
{
	if (span_is(span_head(span_of(value), 7), "http://") ||
	    span_is(span_head(span_of(value), 6), "ftp://"))
		return fail(err, REASON_USAGE, "must be an https URL or a file");
	return setting_parse_location(&source->nrtm4, value, folder, err);
}

static bool
set_nrtm3(struct source_config *source, const char *value, struct error *err)
{
	if (strpbrk(value, "/ \t") != NULL)
		return fail(err, REASON_USAGE, "must be HOST or HOST:PORT");
	free(source->nrtm3);
	source->nrtm3 = xstrdup(value);
	return true;
}

static bool
add_classes(struct source_config *source, struct span list, struct error *err)
{
	struct buf lower = { 0 };
	struct span word;

	while (span_next(&list, ',', &word)) {
		if (!is_name(span_trim(word)))
			return fail(err, REASON_USAGE,
			    "\"%.*s\" is not a class; put commas between classes",
			    QUOTE(span_trim(word)));
		buf_add_lower(&lower, span_trim(word));
		strings_add_once(&source->classes, buf_str(&lower));
		buf_free(&lower);
	}
	return true;
}

static bool
set_duration(time_t *field, const char *value, struct error *err)
{
	const struct setting duration = { .kind = SETTING_DURATION };

	if (!setting_parse(&duration, value, field, err))
		return false;
	if (*field == 0)
		return fail(err, REASON_USAGE, "must be at least 1s");
	return true;
}

static bool
set(struct source_config *source, const char *name, const char *value, const char *folder,
    struct error *err)
{
	if (value[0] == '\0')
		return fail(err, REASON_USAGE, "needs a value");
	if (strcmp(name, "dump") == 0)
		return add_dump(source, value, folder, err);
	if (strcmp(name, "serial") == 0)
		return setting_parse_location(&source->serial, value, folder, err);
	if (strcmp(name, "nrtm3") == 0)
		return set_nrtm3(source, value, err);
	if (strcmp(name, "nrtm4") == 0)
		return set_nrtm4(source, value, folder, err);
	if (strcmp(name, "nrtm4-key") == 0 && strstr(value, "://") != NULL)
		return fail(err, REASON_USAGE, "must be a file");
	if (strcmp(name, "nrtm4-key") == 0)
		return setting_parse_location(&source->nrtm4_key, value, folder, err);
	if (strcmp(name, "classes") == 0)
		return add_classes(source, span_of(value), err);
	if (strcmp(name, "interval") == 0)
		return set_duration(&source->interval, value, err);
	if (strcmp(name, "max-age") == 0)
		return set_duration(&source->max_age, value, err);
	error_set(err, REASON_USAGE, "a source has no such setting");
	suggest(span_of(name), SOURCE_SETTINGS, err);
	return false;
}

bool
source_config_set(struct source_config *source, const char *name, const char *value,
    const char *folder, struct error *err)
{
	if (!set(source, name, value, folder, err))
		return fail_within(err, REASON_USAGE, "%s", name);
	return true;
}

static bool
check_source(const struct source_config *source, const struct source_config *roa, struct error *err)
{
	if (roa->vrps != NULL && strcmp(source->name, roa->name) == 0 &&
	    (source->dumps.len > 0 || source->nrtm4 != NULL))
		return fail(err, REASON_USAGE,
		    "cannot be mirrored, because [roa] fills this source");
	if (source->nrtm4 != NULL &&
	    (source->dumps.len > 0 || source->serial != NULL || source->nrtm3 != NULL))
		return fail(err, REASON_USAGE, "nrtm4 takes the place of dump, serial and nrtm3");
	if ((source->nrtm4 != NULL) != (source->nrtm4_key != NULL))
		return fail(err, REASON_USAGE, "nrtm4 and nrtm4-key need each other");
	if (source->nrtm3 != NULL && (source->dumps.len == 0 || source->serial == NULL))
		return fail(err, REASON_USAGE, "nrtm3 needs a dump and its serial to start from");
	if (source->serial != NULL && source->dumps.len == 0)
		return fail(err, REASON_USAGE, "serial needs a dump");
	return true;
}

bool
sources_check(const struct source_configs *sources, const struct source_config *roa,
    struct error *err)
{
	for (size_t i = 0; i < sources->len; i++)
		if (!check_source(&sources->at[i], roa, err))
			return fail_within(err, REASON_USAGE, "%s: [source %s]",
			    sources->at[i].origin, sources->at[i].name);
	return true;
}

bool
sources_check_list(const char *list, struct error *err)
{
	struct span rest = span_of(list), name;

	while (span_next(&rest, ',', &name))
		if (!is_name(span_trim(name)))
			return fail(err, REASON_USAGE,
			    "\"%.*s\" is not a source's name; put commas between names",
			    QUOTE(span_trim(name)));
	return true;
}

void
sources_free(struct source_configs *sources)
{
	for (size_t i = 0; i < sources->len; i++) {
		struct source_config *source = &sources->at[i];

		free(source->name);
		free(source->origin);
		strings_free(&source->dumps);
		strings_free(&source->classes);
		free(source->serial);
		free(source->nrtm3);
		free(source->nrtm4);
		free(source->nrtm4_key);
	}
	free(sources->at);
}
