/* What the `ca` commands share. */
#ifndef IRRSIG_CLI_CA_H
#define IRRSIG_CLI_CA_H

#include "base/terminal.h"
#include "irrsig/config/options.h"
#include "rpki/ca/ca.h"
#include "rpki/protocol/setup.h"

struct ca_run {
	const struct ca_config *config;
	struct ca *ca;
	char *const *operands; /* those after the folder and the action */
	size_t count;
	const struct resources *resources; /* from --resources, or NULL */
	struct buf out;
};

typedef bool ca_step(struct ca_run *run, struct error *err);

struct ca_action {
	struct action action;
	ca_step *step;

	/* An action that must not hold the lock has this in place of a step. */
	enum exit_status (*run_unlocked)(const struct config *config, const char *folder);
};

struct ca_context ca_context_of(const struct trust_config *trust);

/* Opens and locks the CA that the first operand names, runs the step, and prints `out`. */
enum exit_status ca_run_step(const struct config *config, const struct strings *operands,
    ca_step *step);

/*
 * Runs the action that the second operand names.  Its step gets the operands after that name.  An
 * entry with a NULL name ends the table.
 */
enum exit_status ca_run_action(const struct config *config, const struct strings *operands,
    const struct ca_action *actions);

/* Prints the status without waiting for the lock. */
enum exit_status ca_print_status(const struct config *config, const char *folder);

/*
 * Prints what the operator should do next.  It returns true, so that it can end a chain of calls.
 */
bool ca_print_next_step(const struct ca_run *run);

/* On failure the caller still frees `setup`. */
bool ca_read_setup(const char *path, enum setup_kind kind, struct setup *setup, struct error *err);

#endif
