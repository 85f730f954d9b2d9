/* Reads irrsig.conf. */
#include <ini.h>
#include <stdlib.h>
#include <string.h>

#include "base/file.h"
#include "base/limits.h"
#include "base/url.h"
#include "irrsig/config/config.h"
#include "irrsig/config/suggest.h"

#define SYSTEM_CONFIG SYSCONFDIR "/irrsig/irrsig.conf"
#define MAX_CONFIG_SIZE MIB

struct parser {
	struct config *config;
	const char *path;
	char *folder; /* the folder of the file, with its final slash */
	struct span rest;
	int line;
	int faulty_line; /* the line that `err` describes, or 0 */
	struct error *err;
};

/*
 * Gives inih one trimmed line.  By itself, inih would split a long line in two, and would treat an
 * indented line as a continuation of the value above it.
 */
static char *
next_line(char *line, int size, void *arg)
{
	struct parser *parser = arg;
	struct span text;

	if (parser->faulty_line != 0 || !span_next(&parser->rest, '\n', &text))
		return NULL;
	parser->line++;
	text = span_trim(text);
	if (span_starts(text, "#") || span_starts(text, ";"))
		text.len = 0;
	if (text.len >= (size_t)size || span_has(text, '\0')) {
		error_set(parser->err, REASON_USAGE, "a line must be text of less than %d bytes",
		    size);
		parser->faulty_line = parser->line;
		return NULL;
	}
	memcpy(line, text.ptr, text.len);
	line[text.len] = '\0';
	return line;
}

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

	if (strcmp(section, "signer") == 0 || strcmp(section, "anchor") == 0)
		return fail(err, REASON_USAGE, "section [%s] needs a name, as in [%s NAME]",
		    section, section);
	buf_add_str(&known, "signer|anchor");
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
	if (span_starts(span_of(section), "anchor "))
		return config_set_anchor(parser->config, section + strlen("anchor "), name, value,
		    parser->err);
	if (setting == NULL)
		return refuse_setting(section, name, parser->err);
	return apply_setting(parser, setting, value);
}

static int
on_setting(void *arg, const char *section, const char *name, const char *value)
{
	struct parser *parser = arg;

	if (!apply_line(parser, section, name, value))
		parser->faulty_line = parser->line;
	return 1;
}

static bool
parse_text(struct config *config, const char *path, struct span text, struct error *err)
{
	struct parser parser = { .config = config, .path = path, .rest = text, .err = err };
	int unreadable_line;

	parser.folder = span_dup(span_bytes(path, (size_t)(url_file_name(path) - path)));
	unreadable_line = ini_parse_stream(next_line, &parser, on_setting, &parser);
	free(parser.folder);
	if (unreadable_line != 0)
		return fail(err, REASON_USAGE, "%s:%d: neither \"[section]\" nor \"name = value\"",
		    path, unreadable_line);
	if (parser.faulty_line != 0)
		return fail_within(err, REASON_USAGE, "%s:%d", path, parser.faulty_line);
	return true;
}

bool
config_load(struct config *config, const char *path, struct error *err)
{
	struct buf text = { 0 };
	bool ok;

	if (path == NULL)
		path = secure_getenv("IRRSIG_CONF");
	if (path == NULL && !file_exists(SYSTEM_CONFIG))
		return true;
	if (path == NULL)
		path = SYSTEM_CONFIG;
	ok = file_read(path, MAX_CONFIG_SIZE, &text, err) &&
	    parse_text(config, path, buf_span(&text), err);
	buf_free(&text);
	return ok;
}
