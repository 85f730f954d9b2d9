/* A command's options, which are the settings of its sections. */
#ifndef IRRSIG_CONFIG_OPTIONS_H
#define IRRSIG_CONFIG_OPTIONS_H

#include "base/buf.h"
#include "irrsig/config/command.h"
#include "irrsig/config/config.h"

/* What the arguments of a command ask for. */
struct invocation {
	struct config config;
	struct strings operands;
	const char *config_path; /* from --config, or NULL; it points into the arguments */
	bool wants_help, wants_version;
};

/*
 * Reads the arguments, which end with a NULL, at the start of a program.  Returns true if the
 * command is to run: the caller then calls options_load(), and later frees the invocation.
 * Otherwise it has printed the help, the version or a usage error, has set `status`, and leaves
 * nothing to free.
 */
bool options_read(const struct command *command, char *const *args, struct invocation *invocation,
    enum exit_status *status);

/*
 * Reads the configuration file.  It prints a warning for each probable mistake there, and for each
 * setting that is meant for a single run, if the command uses that setting.
 */
bool options_load(const struct command *command, struct invocation *invocation, struct error *err);

/*
 * Reads the arguments and then the configuration file, for a reload.  It prints only the warnings
 * about probable mistakes, and any thread may call it.  The caller frees the invocation even after
 * a failure.
 */
bool options_parse(const struct command *command, char *const *args, struct invocation *invocation,
    struct error *err);

void invocation_free(struct invocation *invocation);

enum exit_status options_print_help(const struct command *command);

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
