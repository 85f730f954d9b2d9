#include "irrsig/daemon/sandboxes.h"

#include <string.h>

#include "irrsig/config/key_files.h"
#include "irrsig/trust/files.h"
#include "sql/db.h"

static void
allow_source(const struct source_config *source, struct sandbox *sandbox)
{
	const char *const files[] = { source->serial, source->nrtm4_key, source->vrps,
		source->slurm };

	for (size_t i = 0; i < source->dumps.len; i++)
		sandbox_allow(sandbox, source->dumps.at[i], ACCESS_READ_BY_NAME);
	for (size_t i = 0; i < COUNT(files); i++)
		sandbox_allow(sandbox, files[i], ACCESS_READ_BY_NAME);
	if (source->nrtm4 != NULL && strstr(source->nrtm4, "://") == NULL)
		sandbox_allow_beside(sandbox, source->nrtm4, ACCESS_READ_BY_NAME);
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
	key_files_hide(config, sandbox);
	strings_free(&database_files);
}

void
sandbox_plan_signer(const struct invocation *settings, struct sandbox *sandbox)
{
	const struct config *config = &settings->config;
	struct key_files files = { 0 };

	key_files_list(config, &files);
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
