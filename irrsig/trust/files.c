#include "irrsig/trust/files.h"

#include <pwd.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/file.h"

char *
trust_default_state(void)
{
	const char *state = secure_getenv("XDG_STATE_HOME"), *home = secure_getenv("HOME");
	struct passwd entry, *found = NULL;
	char strings[4096];

	if (state != NULL && state[0] == '/')
		return xasprintf("%s/irrsig", state);
	if ((home == NULL || home[0] == '\0') &&
	    getpwuid_r(geteuid(), &entry, strings, sizeof(strings), &found) == 0)
		home = found != NULL ? entry.pw_dir : NULL;
	return home != NULL && home[0] != '\0' ? xasprintf("%s/.local/state/irrsig", home) : NULL;
}

/* If the folder cannot be made, the code that needs it reports that. */
static void
allow_subfolder(const char *state, const char *name, bool is_needed, struct sandbox *sandbox)
{
	char *path = xasprintf("%s/%s", state, name);
	struct error ignored;

	if (is_needed)
		folder_make(path, 0755, &ignored);
	sandbox_allow(sandbox, path, ACCESS_WRITE);
	free(path);
}

void
trust_allow_files(const struct trust_config *config, struct sandbox *sandbox)
{
	static const char *const default_tals[] = { DEFAULT_TAL_FOLDERS };
	char *state = config->state != NULL ? xstrdup(config->state) : trust_default_state();

	sandbox_allow_system(sandbox, config->offline ? ACCESS_READ : ACCESS_RUN);
	if (!config->offline)
		sandbox_allow_program(sandbox, "rsync");
	for (size_t i = 0; i < config->tals.len; i++)
		sandbox_allow_with_links(sandbox, config->tals.at[i], ACCESS_READ_BY_NAME);
	for (size_t i = 0; config->tals.len == 0 && i < COUNT(default_tals); i++)
		sandbox_allow_with_links(sandbox, default_tals[i], ACCESS_READ_BY_NAME);
	sandbox_allow_with_links(sandbox, config->mirror, ACCESS_READ_BY_NAME);
	sandbox_allow(sandbox, config->https_ca, ACCESS_READ);
	if (state != NULL) {
		allow_subfolder(state, "cache", !config->offline, sandbox);
		allow_subfolder(state, "anchors", !config->at.is_set, sandbox);
	}
	free(state);
}
