#include "irrsig/daemon/sandboxes.h"

#include <stdlib.h>
#include <string.h>

#include "base/file.h"
#include "base/url.h"
#include "irrsig/trust/files.h"
#include "rpki/ca/state.h"
#include "sql/db.h"

struct key_files {
	struct strings cas, repositories, keys, certs;
	bool has_token;
};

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
list_key_files(const struct config *config, struct key_files *files)
{
	if (config->daemon.ca != NULL)
		state_list_folders(config->daemon.ca, &files->cas, &files->repositories);
	for (size_t i = 0; i < config->entries.len; i++) {
		const struct config_entry *entry = &config->entries.at[i];
		const struct span name = entry->kind == ENTRY_SIGNER ? span_of(entry->name) : SPAN("");

		if (span_is(name, "ca"))
			state_list_folders(entry->value, &files->cas, &files->repositories);
		else if (span_is(name, "key"))
			add_key(entry->value, files);
		else if (span_is(name, "cert"))
			strings_add(&files->certs, span_of(entry->value));
	}
}

static void
key_files_free(struct key_files *files)
{
	strings_free(&files->cas);
	strings_free(&files->repositories);
	strings_free(&files->keys);
	strings_free(&files->certs);
}

static void
allow_source(const struct source_config *source, struct sandbox *sandbox)
{
	const char *const files[] = { source->serial, source->nrtm4_key, source->vrps, source->slurm };

	for (size_t i = 0; i < source->dumps.len; i++)
		sandbox_allow(sandbox, source->dumps.at[i], ACCESS_READ_BY_NAME);
	for (size_t i = 0; i < COUNT(files); i++)
		sandbox_allow(sandbox, files[i], ACCESS_READ_BY_NAME);
	if (source->nrtm4 != NULL && strstr(source->nrtm4, "://") == NULL)
		sandbox_allow_beside(sandbox, source->nrtm4, ACCESS_READ_BY_NAME);
}

/* The keys of the command "irrsig sign" are hidden too, since they are in the same file of settings. */
static void
hide_keys(const struct config *config, struct sandbox *sandbox)
{
	struct key_files files = { 0 };

	list_key_files(config, &files);
	if (config->sign.key != NULL)
		add_key(config->sign.key, &files);
	for (size_t i = 0; i < files.cas.len; i++)
		sandbox_hide(sandbox, files.cas.at[i]);
	for (size_t i = 0; i < files.keys.len; i++)
		sandbox_hide(sandbox, files.keys.at[i]);
	sandbox_hide(sandbox, config->sign.ca);
	key_files_free(&files);
}

void
sandbox_plan_verifier(const struct invocation *settings, struct sandbox *sandbox)
{
	const struct config *config = &settings->config;
	struct strings database_files = { 0 };

	trust_allow_files(&config->trust, sandbox);
	sandbox_allow(sandbox, config_path(settings->config_path), ACCESS_READ_BY_NAME);
	if (config->db.conninfo != NULL)
		db_list_files(config->db.conninfo, &database_files);
	for (size_t i = 0; i < database_files.len; i++)
		sandbox_allow(sandbox, database_files.at[i], ACCESS_READ);
	for (size_t i = 0; i < config->sources.len; i++)
		allow_source(&config->sources.at[i], sandbox);
	allow_source(&config->roa, sandbox);
	hide_keys(config, sandbox);
	strings_free(&database_files);
}

void
sandbox_plan_signer(const struct invocation *settings, struct sandbox *sandbox)
{
	const struct config *config = &settings->config;
	struct key_files files = { 0 };

	list_key_files(config, &files);
	sandbox_allow_system(sandbox, ACCESS_READ);
	sandbox_allow(sandbox, config->trust.https_ca, ACCESS_READ);
	sandbox_allow_beside(sandbox, config->daemon.audit_log, ACCESS_WRITE);
	for (size_t i = 0; i < files.cas.len; i++)
		sandbox_allow(sandbox, files.cas.at[i], ACCESS_WRITE);
	for (size_t i = 0; i < files.repositories.len; i++)
		sandbox_allow(sandbox, files.repositories.at[i], ACCESS_WRITE);
	for (size_t i = 0; i < files.keys.len; i++)
		sandbox_allow_beside(sandbox, files.keys.at[i], ACCESS_READ);
	for (size_t i = 0; i < files.certs.len; i++)
		sandbox_allow_beside(sandbox, files.certs.at[i], ACCESS_READ);

	/* Only a token's module knows which files and devices it uses. */
	if (files.has_token)
		sandbox_allow(sandbox, "/", ACCESS_WRITE);
	key_files_free(&files);
}
