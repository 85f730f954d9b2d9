/* The files that the settings name for the daemon's signers. */
#ifndef IRRSIG_CONFIG_KEY_FILES_H
#define IRRSIG_CONFIG_KEY_FILES_H

#include "base/sandbox.h"
#include "irrsig/config/config.h"

/* Start with all zeroes.  `keys` includes the files that hold PINs. */
struct key_files {
	struct strings cas, repositories, keys, certs;
	bool has_token;
};

void key_files_list(const struct config *config, struct key_files *files);
void key_files_free(struct key_files *files);

/* Hides every key that the settings name. */
void key_files_hide(const struct config *config, struct sandbox *sandbox);

#endif
