/* The commands that set up a CA, sync it, and show its status. */
#include <string.h>

#include "base/file.h"
#include "irrsig/cli/ca.h"
#include "irrsig/cli/commands.h"
#include "rpki/ca/child.h"
#include "rpki/ca/publisher.h"
#include "rpki/ca/state.h"

static bool
write_request(const struct ca *ca, enum setup_kind kind, const char *name, struct error *err)
{
	struct setup request = { .kind = kind, .handle = xstrdup(ca->handle) };
	char *path = xasprintf("%s/%s", ca->folder, name);
	struct buf xml = { 0 };
	bool ok;

	buf_set(&request.cert, identity_cert(ca->identity));
	setup_print(&request, &xml);
	ok = file_write(path, buf_span(&xml), 0644, FILE_DURABLE, err);
	if (ok)
		say("wrote %s", path);
	buf_free(&xml);
	free(path);
	setup_free(&request);
	return ok;
}

static char *
last_component(const char *path)
{
	struct span rest = span_of(path), part, last = rest;

	while (span_next(&rest, '/', &part))
		if (part.len > 0)
			last = part;
	return span_dup(last);
}

static enum exit_status
run_init(struct config *config, const struct strings *operands)
{
	char *name =
	    config->ca.name != NULL ? xstrdup(config->ca.name) : last_component(operands->at[0]);
	struct error err;
	struct ca_run run = { .ca = ca_create(operands->at[0], name, ca_context_of(&config->trust),
				  &err) };
	const bool ok = run.ca != NULL &&
	    write_request(run.ca, SETUP_CHILD_REQUEST, "child-request.xml", &err) &&
	    write_request(run.ca, SETUP_PUBLISHER_REQUEST, "publisher-request.xml", &err) &&
	    state_save(run.ca, &err) && ca_print_next_step(&run);

	ca_close(run.ca);
	free(name);
	return ok ? EXIT_GOOD : print_error(&err);
}

static bool
import_response(struct ca_run *run, enum setup_kind kind,
    bool (*configure)(struct ca *, const struct setup *, struct error *), struct error *err)
{
	struct setup response = { 0 };
	const bool ok = ca_read_setup(run->operands[0], kind, &response, err) &&
	    configure(run->ca, &response, err) && state_save(run->ca, err) &&
	    ca_print_next_step(run);

	setup_free(&response);
	return ok;
}

static bool
import_parent_response(struct ca_run *run, struct error *err)
{
	return import_response(run, SETUP_PARENT_RESPONSE, child_configure, err);
}

static bool
import_repository_response(struct ca_run *run, struct error *err)
{
	return import_response(run, SETUP_REPOSITORY_RESPONSE, publisher_configure, err);
}

static bool
synchronize(struct ca_run *run, struct error *err)
{
	return ca_sync(run->ca, err) && ca_check_certified(run->ca, err);
}

static enum exit_status
run_parent(struct config *config, const struct strings *operands)
{
	return ca_run_step(config, operands, import_parent_response);
}

static enum exit_status
run_repository(struct config *config, const struct strings *operands)
{
	return ca_run_step(config, operands, import_repository_response);
}

static enum exit_status
run_sync(struct config *config, const struct strings *operands)
{
	return ca_run_step(config, operands, synchronize);
}

static enum exit_status
run_status(struct config *config, const struct strings *operands)
{
	return ca_print_status(config, operands->at[0]);
}

const struct command ca_init_command = {
	.name = "ca init",
	.operands = "DIR",
	.summary = "Make a CA, and write its setup requests for a parent and a repository",
	.example = "irrsig ca init /var/lib/irrsig/ca --name example",
	.sections = "ca-init",
	.min_operands = 1,
	.max_operands = 1,
	.run = run_init,
};

const struct command ca_parent_command = {
	.name = "ca parent",
	.operands = "DIR RESPONSE.xml",
	.summary = "Connect a CA to its parent, using the parent's response file",
	.example = "irrsig ca parent ca parent-response.xml",
	.sections = "",
	.min_operands = 2,
	.max_operands = 2,
	.run = run_parent,
};

const struct command ca_repository_command = {
	.name = "ca repository",
	.operands = "DIR RESPONSE.xml",
	.summary = "Connect a CA to its repository, using the repository's response file",
	.example = "irrsig ca repository ca repository-response.xml",
	.sections = "",
	.min_operands = 2,
	.max_operands = 2,
	.run = run_repository,
};

const struct command ca_sync_command = {
	.name = "ca sync",
	.operands = "DIR",
	.summary = "Contact the parent, renew what expires soon, and publish",
	.example = "irrsig ca sync ca",
	.sections = "trust.https-ca",
	.min_operands = 1,
	.max_operands = 1,
	.run = run_sync,
};

const struct command ca_status_command = {
	.name = "ca status",
	.operands = "DIR",
	.summary = "Show a CA's keys, signers and children, and what to do next",
	.example = "irrsig ca status ca",
	.sections = "ca-status",
	.min_operands = 1,
	.max_operands = 1,
	.run = run_status,
};
