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

struct parse {
	struct config *config;
	const char *path;
	char *folder; /* of the file, with its slash */
	struct span rest;
	int line;
	int faulty_line; /* the first for which `err` is set, or 0 */
	struct error *err;
};

/* inih would cut a long line in two, and take an indented one for more of the value above. */
static char *
next_line(char *line, int size, void *arg)
{
	struct parse *parse = arg;
	struct span text;

	if (parse->faulty_line != 0 || !span_next(&parse->rest, '\n', &text))
		return NULL;
	parse->line++;
	text = span_trim(text);
	if (span_starts(text, "#") || span_starts(text, ";"))
		text.len = 0;
	if (text.len >= (size_t)size || span_has(text, '\0')) {
		error_set(parse->err, REASON_USAGE, "a line must be text of less than %d bytes",
		    size);
		parse->faulty_line = parse->line;
		return NULL;
	}
	memcpy(line, text.ptr, text.len);
	line[text.len] = '\0';
	return line;
}

/* A key may be a URI, and then has a colon. */
static bool
add_entry(struct parse *parse, bool is_signer, const char *subject, const char *name,
    const char *value)
{
	const bool is_path = is_signer && value[0] != '/' &&
	    (strcmp(name, "cert") == 0 || strcmp(name, "ca") == 0 ||
		(strcmp(name, "key") == 0 && strchr(value, ':') == NULL));

	if (value[0] == '\0')
		return fail(parse->err, REASON_USAGE, "%s needs a value", name);
	*PUSH(&parse->config->entries) = (struct config_entry){
		.kind = is_signer ? ENTRY_SIGNER : ENTRY_GATE,
		.subject = span_dup(span_trim(span_of(subject))),
		.name = xstrdup(name),
		.value = xasprintf("%s%s", is_path ? parse->folder : "", value),
		.origin = xasprintf("%s:%d", parse->path, parse->line),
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

/* Says which of the section and the name is wrong, and what may have been meant. */
static bool
refuse_setting(const char *section, const char *name, struct error *err)
{
	struct buf names = { 0 }, homes = { 0 };

	for (const struct setting *setting = config_settings(); setting->section != NULL;
	     setting++) {
		if (strcmp(setting->section, section) == 0)
			buf_printf(&names, "%s|", setting->name);
		if (strcmp(setting->name, name) == 0)
			buf_printf(&homes, "%s[%s]", homes.len > 0 ? " or " : "", setting->section);
	}
	if (names.len == 0 && section[0] != '\0') {
		refuse_section(section, err);
	} else if (homes.len > 0) {
		error_set(err, REASON_USAGE, "%s belongs in section %s", name, buf_str(&homes));
	} else {
		error_set(err, REASON_USAGE, "section [%s] has no setting \"%s\"", section, name);
		suggest(span_of(name), buf_str(&names), err);
	}
	buf_free(&names);
	buf_free(&homes);
	return false;
}

static bool
apply(struct parse *parse, const char *section, const char *name, const char *value)
{
	const struct setting *setting = config_find(section, name);

	if (span_starts(span_of(section), "signer ") || span_starts(span_of(section), "gate "))
		return add_entry(parse, section[0] == 's', strchr(section, ' '), name, value);
	if (span_starts(span_of(section), "anchor "))
		return config_set_anchor(parse->config, section + strlen("anchor "), name, value,
		    parse->err);
	if (setting != NULL) {
		char **origin = &parse->config->origins[setting - config_settings()];

		free(*origin);
		*origin = xasprintf("%s:%d", parse->path, parse->line);
		return config_set_default(parse->config, setting, value, parse->folder,
			   parse->err) ||
		    fail_within(parse->err, REASON_USAGE, "%s", name);
	}
	return refuse_setting(section, name, parse->err);
}

static int
on_setting(void *arg, const char *section, const char *name, const char *value)
{
	struct parse *parse = arg;

	if (!apply(parse, section, name, value))
		parse->faulty_line = parse->line;
	return 1;
}

static bool
parse_text(struct config *config, const char *path, struct span text, struct error *err)
{
	struct parse parse = { .config = config, .path = path, .rest = text, .err = err };
	int unreadable_line;

	parse.folder = span_dup(span_bytes(path, (size_t)(url_file_name(path) - path)));
	unreadable_line = ini_parse_stream(next_line, &parse, on_setting, &parse);
	free(parse.folder);
	if (unreadable_line != 0)
		return fail(err, REASON_USAGE, "%s:%d: neither \"[section]\" nor \"name = value\"",
		    path, unreadable_line);
	return parse.faulty_line == 0 ||
	    fail_within(err, REASON_USAGE, "%s:%d", path, parse.faulty_line);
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
	ok = file_read(path, MIB, &text, err) && parse_text(config, path, buf_span(&text), err);
	buf_free(&text);
	return ok;
}
