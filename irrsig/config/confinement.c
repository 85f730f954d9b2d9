#include "irrsig/config/confinement.h"

#include "base/sandbox.h"
#include "base/terminal.h"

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
		say("warning: files are not confined, since %s; set confinement to off to accept that", obstacle);
	return obstacle == NULL;
}
