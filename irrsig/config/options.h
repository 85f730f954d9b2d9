/* A command's options, which are the settings of its sections. */
#ifndef IRRSIG_CONFIG_OPTIONS_H
#define IRRSIG_CONFIG_OPTIONS_H

#include "base/buf.h"
#include "irrsig/config/command.h"

struct invocation {
	struct config config;
	struct strings operands;
};

/*
 * Answers --help, --version and wrong usage, and sets `status`.  If the arguments have none of
 * them it prints nothing and returns false, and the command is to run.
 */
bool options_answer(const struct command *command, char *const *args, enum exit_status *status);

/* Reads the arguments, which a NULL ends, and then the configuration file. */
bool options_parse(const struct command *command, char *const *args, struct invocation *invocation,
    struct error *err);

enum exit_status options_print_help(const struct command *command);

/* A word after the command that says what to do, such as "add". */
struct action {
	const char *name;
	const char *operands;
	size_t min_operands, max_operands;
};

/*
 * Finds the action that words[0] names, and checks the number of words after it.  The table's rows
 * have `row_size` bytes and start with a struct action; one with a NULL name ends it.
 */
const void *options_find_action(const void *table, size_t row_size, char *const *words,
    size_t count, struct error *err);

/*
 * Sets `socket` to the socket of the daemon that is to do the work, or to NULL for local work.  The
 * options of `section` apply only to local work, except for those in `compatible`, a list with
 * spaces between its names.  Such an option overrides a socket in the file, and is an error
 * together with --socket.
 */
bool options_choose_socket(const struct config *config, const char *section, const char *compatible,
    const char **socket, struct error *err);

#endif
