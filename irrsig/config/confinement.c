#include "irrsig/config/confinement.h"

#include "base/terminal.h"
#include "irrsig/config/key_files.h"

const char *
confinement_obstacle(const struct config *config)
{
	return config->trust.is_unconfined ? "the setting confinement is off" : sandbox_missing();
}

bool
confinement_check(const struct config *config)
{
	const char *obstacle = confinement_obstacle(config);

	if (obstacle != NULL && !config->trust.is_unconfined)
		say("warning: files are not confined, since %s; set confinement to off to accept that",
		    obstacle);
	return obstacle == NULL;
}

bool
confinement_enter(const struct config *config, struct sandbox *sandbox, struct error *err)
{
	bool ok;

	process_mark_exposed();
	key_files_hide(config, sandbox);
	ok = !confinement_check(config) || sandbox_confine(sandbox, err);
	sandbox_free(sandbox);
	return ok;
}
