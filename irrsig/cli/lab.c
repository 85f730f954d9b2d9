#include "rpki/ca/lab.h"

#include "base/terminal.h"
#include "irrsig/cli/commands.h"

static enum exit_status
run_lab(struct config *config, const struct strings *operands)
{
	const char *folder = operands->at[0];
	struct error err;

	(void)config;
	if (!lab_create(folder, time(NULL), &err))
		return print_error(&err);
	say("made a lab whose holder has " LAB_RESOURCES);
	say("sign with:   irrsig sign --ca %s/holder FILE", folder);
	say("verify with: irrsig verify --tal %s/lab.tal --mirror %s/mirror --offline FILE", folder,
	    folder);
	return EXIT_GOOD;
}

const struct command lab_command = {
	.name = "lab",
	.operands = "DIR",
	.summary = "Make a complete local RPKI for testing",
	.example = "irrsig lab lab",
	.sections = "",
	.min_operands = 1,
	.max_operands = 1,
	.run = run_lab,
};
