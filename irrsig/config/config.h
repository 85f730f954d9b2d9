/* Settings.  Each is an option on the command line, and a key in irrsig.conf. */
#ifndef IRRSIG_CONFIG_CONFIG_H
#define IRRSIG_CONFIG_CONFIG_H

#include "base/error.h"
#include "irrsig/config/sections.h"
#include "irrsig/config/setting.h"

#define MAX_SETTINGS 128

struct config {
	struct trust_config trust;
	struct sign_config sign;
	size_t jobs; /* 0 means one for each core */
	struct verify_config verify;
	struct canon_config canon;
	struct inspect_config inspect;
	struct anchor_command_config anchor;
	struct db_config db;
	struct source_configs sources;
	struct source_config roa; /* its name is a constant */
	struct ca_config ca;
	char *client_socket;
	struct server_config server;
	struct daemon_config daemon;
	struct whois_config whois;
	struct gate_config gate;
	struct pubd_config pubd;
	ARRAY(struct config_entry) entries;
	struct strings warnings; /* about lines of the file that are probably mistakes */

	bool overridden[MAX_SETTINGS]; /* whether config_set() has set it */
	char *origins[MAX_SETTINGS];   /* the file and line that set it, or NULL */
};

/* The table of settings.  A NULL section ends it. */
const struct setting *config_settings(void);
const struct setting *config_find(const char *section, const char *name);

void config_init(struct config *config);
void config_free(struct config *config);

/* Sets a value that overrides the one in the file.  A flag takes "yes" or "no". */
bool config_set(struct config *config, const struct setting *setting, const char *value,
    struct error *err);
bool config_is_overridden(const struct config *config, const char *section, const char *name);

/* Returns the file and line of the value, or NULL if it is from elsewhere or is a flag that is off.
 */
const char *config_origin_in_file(const struct config *config, const struct setting *setting);

/*
 * Puts the origin of a setting before the error: its option, or its file and line.  Returns false.
 */
bool config_add_origin(const struct config *config, const char *section, const char *name,
    struct error *err);

/* Sets a value from the file, unless it is overridden.  A relative path starts at `folder`. */
bool config_set_from_file(struct config *config, const struct setting *setting, const char *value,
    const char *folder, struct error *err);

/* Sets a value in the section [anchor NAME]. */
bool config_set_anchor(struct config *config, const char *anchor, const char *name,
    const char *value, struct error *err);

/* The file that config_load() reads for this path, if it exists. */
const char *config_path(const char *path);

/* Reads the file.  NULL means $IRRSIG_CONF, else the system's irrsig.conf if there is one. */
bool config_load(struct config *config, const char *path, struct error *err);

/*
 * Returns the settings for a signer, which point into `config`.  --key overrides `ca` in the file,
 * and --ca overrides `key`.
 */
struct sign_config config_for_signer(const struct config *config);

#endif
