#include "irrsig/config/key_files.h"

#include <stdlib.h>
#include <string.h>

#include "base/file.h"
#include "base/url.h"
#include "rpki/ca/lab.h"

static void
add_uri_path(struct span text, struct strings *paths)
{
	struct buf path = { 0 };

	url_decode(span_skip(text, span_starts(text, "file:") ? strlen("file:") : 0), &path);
	*PUSH(paths) = buf_take(&path);
}

/* A key is a path or a URI.  A token's URI may name a file with the PIN (RFC 7512). */
static void
add_key(const char *key, struct key_files *files)
{
	const char *pin = strstr(key, "pin-source=");

	if (span_starts(span_of(key), "file:")) {
		add_uri_path(span_of(key), &files->keys);
	} else if (file_exists(key) || strchr(key, ':') == NULL) {
		strings_add(&files->keys, span_of(key));
	} else {
		files->has_token = true;
		if (pin != NULL) {
			pin += strlen("pin-source=");
			add_uri_path(span_bytes(pin, strcspn(pin, "&;?")), &files->keys);
		}
	}
}

static void
add_ca(const char *folder, struct key_files *files)
{
	strings_add(&files->cas, span_of(folder));
	lab_list_folders(folder, &files->cas, &files->repositories);
}

void
key_files_list(const struct config *config, struct key_files *files)
{
	if (config->daemon.ca != NULL)
		add_ca(config->daemon.ca, files);
	for (size_t i = 0; i < config->entries.len; i++) {
		const struct config_entry *entry = &config->entries.at[i];
		const struct span name =
		    entry->kind == ENTRY_SIGNER ? span_of(entry->name) : SPAN("");

		if (span_is(name, "ca"))
			add_ca(entry->value, files);
		else if (span_is(name, "key"))
			add_key(entry->value, files);
		else if (span_is(name, "cert"))
			strings_add(&files->certs, span_of(entry->value));
	}
}

void
key_files_free(struct key_files *files)
{
	strings_free(&files->cas);
	strings_free(&files->repositories);
	strings_free(&files->keys);
	strings_free(&files->certs);
}

/* The keys of the command "irrsig sign" are hidden too, since they are in the same file of
 * settings. */
void
key_files_hide(const struct config *config, struct sandbox *sandbox)
{
	struct key_files files = { 0 };

	key_files_list(config, &files);
	if (config->sign.key != NULL)
		add_key(config->sign.key, &files);
	for (size_t i = 0; i < files.cas.len; i++)
		sandbox_hide(sandbox, files.cas.at[i]);
	for (size_t i = 0; i < files.keys.len; i++)
		sandbox_hide(sandbox, files.keys.at[i]);
	sandbox_hide(sandbox, config->sign.ca);
	key_files_free(&files);
}
