/* A command's options, which are the settings of its sections. */
#ifndef IRRSIG_CLI_OPTIONS_H
#define IRRSIG_CLI_OPTIONS_H

#include "base/buf.h"
#include "irrsig/cli/command.h"

struct invocation {
	struct config config;
	struct strings operands;
	bool wants_help;
};

/* Reads the arguments, which a NULL ends, and then the configuration file. */
bool options_parse(const struct command *command, char *const *args, struct invocation *invocation,
    struct error *err);

void options_print_help(const struct command *command, struct buf *out);

/* Keeps the word that is nearest to a mistyped one.  Start with `typed` alone set. */
struct suggestion {
	struct span typed;
	const char *nearest; /* NULL while none is near */
	size_t distance;
};

void suggestion_offer(struct suggestion *suggestion, const char *word);

/* Whether a list with spaces between its words, or NULL, has the word. */
bool options_list_has(const char *list, const char *word);

#endif
