/* What the `ca` commands share. */
#ifndef IRRSIG_CLI_CA_H
#define IRRSIG_CLI_CA_H

#include "irrsig/config/options.h"
#include "irrsig/report/terminal.h"
#include "rpki/ca/ca.h"
#include "rpki/protocol/setup.h"

struct ca_run {
	const struct config *config;
	struct ca *ca;
	char *const *words; /* the operands after the folder */
	size_t count;
	const struct resources *resources; /* from --resources, or NULL */
	struct buf out;
};

typedef bool ca_step(struct ca_run *run, struct error *err);

struct ca_action {
	struct action action;
	ca_step *step;

	/* In place of a step, for what must not hold the lock. */
	enum exit_status (*run_unlocked)(const struct config *config, const char *folder);
};

struct ca_context ca_context_of(const struct config *config);

/* Opens the CA in the first operand, under its lock, takes the step, and prints `out`. */
enum exit_status ca_run(const struct config *config, const struct strings *operands, ca_step *step);

/* The same for the action that the second operand names.  A NULL name ends the table. */
enum exit_status ca_run_action(const struct config *config, const struct strings *operands,
    const struct ca_action *actions);

/* Prints the status without waiting for the lock. */
enum exit_status ca_show(const struct config *config, const char *folder);

/* Says what to do next.  It fits where a step ends, and cannot fail. */
bool ca_advise(const struct ca_run *run);

/* On failure the caller still frees `setup`. */
bool ca_read_setup(const char *path, enum setup_kind kind, struct setup *setup, struct error *err);

#endif
