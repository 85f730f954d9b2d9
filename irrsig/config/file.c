/* Reads irrsig.conf. */
#include <stdlib.h>
#include <string.h>

#include "base/file.h"
#include "base/limits.h"
#include "base/text_file.h"
#include "base/url.h"
#include "irrsig/config/config.h"
#include "irrsig/config/line.h"
#include "irrsig/config/source.h"
#include "irrsig/config/suggest.h"

#define SYSTEM_CONFIG SYSCONFDIR "/irrsig/irrsig.conf"
#define MAX_CONFIG_SIZE MIB

struct parser {
	struct config *config;
	const char *path;
	char *folder; /* the folder of the file, with its final slash */
	struct buf section;
	struct source_config *source; /* if the section is one */
	int line;
	struct error *err;
};

/* Relative paths start at the file's folder.  A key with a colon is a URI, not a path. */
static bool
add_entry(struct parser *parser, bool is_signer, const char *subject, const char *name,
    const char *value)
{
	const bool is_path = is_signer && value[0] != '/' &&
	    (strcmp(name, "cert") == 0 || strcmp(name, "ca") == 0 ||
		(strcmp(name, "key") == 0 && strchr(value, ':') == NULL));

	if (value[0] == '\0')
		return fail(parser->err, REASON_USAGE, "%s needs a value", name);
	*PUSH(&parser->config->entries) = (struct config_entry){
		.kind = is_signer ? ENTRY_SIGNER : ENTRY_GATE,
		.subject = span_dup(span_trim(span_of(subject))),
		.name = xstrdup(name),
		.value = xasprintf("%s%s", is_path ? parser->folder : "", value),
		.origin = xasprintf("%s:%d", parser->path, parser->line),
	};
	return true;
}

static bool
refuse_section(const char *section, struct error *err)
{
	struct buf known = { 0 };

	if (strcmp(section, "signer") == 0 || strcmp(section, "anchor") == 0 ||
	    strcmp(section, "source") == 0)
		return fail(err, REASON_USAGE, "section [%s] needs a name, as in [%s NAME]",
		    section, section);
	buf_add_str(&known, "signer|anchor|source");
	for (const struct setting *setting = config_settings(); setting->section != NULL; setting++)
		buf_printf(&known, "|%s", setting->section);
	error_set(err, REASON_USAGE, "unknown section [%s]", section);
	suggest(span_bytes(section, strcspn(section, " ")), buf_str(&known), err);
	buf_free(&known);
	return false;
}

/* The error says whether the section or the name is wrong, and suggests a correction. */
static bool
refuse_setting(const char *section, const char *name, struct error *err)
{
	struct buf names = { 0 }, its_sections = { 0 };

	for (const struct setting *setting = config_settings(); setting->section != NULL;
	     setting++) {
		if (strcmp(setting->section, section) == 0)
			buf_printf(&names, "%s|", setting->name);
		if (strcmp(setting->name, name) == 0)
			buf_printf(&its_sections, "%s[%s]", its_sections.len > 0 ? " or " : "",
			    setting->section);
	}
	if (names.len == 0 && section[0] != '\0') {
		refuse_section(section, err);
	} else if (its_sections.len > 0) {
		error_set(err, REASON_USAGE, "%s belongs in section %s", name,
		    buf_str(&its_sections));
	} else {
		error_set(err, REASON_USAGE, "section [%s] has no setting \"%s\"", section, name);
		suggest(span_of(name), buf_str(&names), err);
	}
	buf_free(&names);
	buf_free(&its_sections);
	return false;
}

static bool
apply_setting(struct parser *parser, const struct setting *setting, const char *value)
{
	char **origin = &parser->config->origins[setting - config_settings()];

	free(*origin);
	*origin = xasprintf("%s:%d", parser->path, parser->line);
	if (!config_set_from_file(parser->config, setting, value, parser->folder, parser->err))
		return fail_within(parser->err, REASON_USAGE, "%s", setting->name);
	return true;
}

static bool
apply_line(struct parser *parser, const char *section, const char *name, const char *value)
{
	const struct setting *setting = config_find(section, name);

	if (span_starts(span_of(section), "signer ") || span_starts(span_of(section), "gate "))
		return add_entry(parser, section[0] == 's', strchr(section, ' '), name, value);
	if (parser->source != NULL)
		return source_config_set(parser->source, name, value, parser->folder, parser->err);
	if (span_starts(span_of(section), "anchor "))
		return config_set_anchor(parser->config, section + strlen("anchor "), name, value,
		    parser->err);
	if (setting == NULL)
		return refuse_setting(section, name, parser->err);
	return apply_setting(parser, setting, value);
}

/* A source's section counts even if it is empty, because it gives the source its place in queries.
 */
static bool
start_section(struct parser *parser, struct span name)
{
	char *origin;

	buf_set(&parser->section, name);
	parser->source = NULL;
	if (!span_starts(name, "source "))
		return true;
	origin = xasprintf("%s:%d", parser->path, parser->line);
	parser->source = sources_section(&parser->config->sources,
	    span_trim(span_skip(name, strlen("source "))), origin, parser->err);
	free(origin);
	return parser->source != NULL;
}

static bool
take_line(struct parser *parser, const struct config_line *line)
{
	char *name, *value;
	bool ok;

	if (line->kind == LINE_SECTION)
		return start_section(parser, line->name);
	if (line->kind != LINE_SETTING)
		return true;
	name = span_dup(line->name);
	value = span_dup(line->value);
	ok = apply_line(parser, buf_str(&parser->section), name, value);
	free(name);
	free(value);
	return ok;
}

/* A probable mistake explains the line's error.  If the line has no error, it is a warning. */
static bool
read_line(struct parser *parser, struct span text)
{
	struct config_line line;
	const bool ok = config_line_parse(&line, text, parser->err) && take_line(parser, &line);
	char *mistake = config_line_find_mistake(&line);
	const char *in_section = ok ? NULL : text_file_find_lookalike(buf_span(&parser->section));

	if (mistake == NULL && in_section != NULL)
		mistake = xasprintf("the section's name has the character %s", in_section);
	if (mistake != NULL && ok) {
		*PUSH(&parser->config->warnings) =
		    xasprintf("%s:%d: warning: %s", parser->path, parser->line, mistake);
	} else if (mistake != NULL) {
		const struct error cause = *parser->err;

		error_set(parser->err, REASON_USAGE, "%.800s (%s)", cause.text, mistake);
	}
	free(mistake);
	if (!ok)
		return fail_within(parser->err, REASON_USAGE, "%s:%d", parser->path, parser->line);
	return true;
}

static bool
check_roa(const struct config *config, struct error *err)
{
	if (config->roa.slurm == NULL || config->roa.vrps != NULL)
		return true;
	error_set(err, REASON_USAGE, "needs vrps");
	return config_add_origin(config, "roa", "slurm", err);
}

static bool
parse_text(struct config *config, const char *path, struct span bytes, struct error *err)
{
	struct parser parser = { .config = config, .path = path, .err = err };
	struct buf text = { 0 };
	bool ok = text_file_decode(bytes, &text, err);
	struct span rest = buf_span(&text), line;

	if (!ok)
		error_wrap(err, REASON_USAGE, "%s", path);
	parser.folder = span_dup(span_bytes(path, (size_t)(url_file_name(path) - path)));
	for (parser.line = 1; ok && span_next(&rest, '\n', &line); parser.line++)
		ok = read_line(&parser, line);
	free(parser.folder);
	buf_free(&parser.section);
	buf_free(&text);
	return ok && check_roa(config, err) && sources_check(&config->sources, &config->roa, err);
}

const char *
config_path(const char *path)
{
	if (path == NULL)
		path = secure_getenv("IRRSIG_CONF");
	return path != NULL ? path : SYSTEM_CONFIG;
}

bool
config_load(struct config *config, const char *path, struct error *err)
{
	struct buf text = { 0 };
	bool ok;

	if (path == NULL && secure_getenv("IRRSIG_CONF") == NULL && !file_exists(SYSTEM_CONFIG))
		return true;
	path = config_path(path);
	ok = file_read(path, MAX_CONFIG_SIZE, &text, err) &&
	    parse_text(config, path, buf_span(&text), err);
	buf_free(&text);
	return ok;
}
