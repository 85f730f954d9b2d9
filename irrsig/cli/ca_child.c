/* `ca child`: the CA as a parent. */
#include <string.h>

#include "irrsig/cli/ca.h"
#include "irrsig/cli/commands.h"
#include "irrsig/server/server.h"
#include "rpki/ca/parent.h"
#include "rpki/protocol/updown.h"

static bool
check_resources(const struct ca_run *run, struct error *err)
{
	if (run->resources == NULL)
		return fail(err, REASON_USAGE, "give the child's --resources");
	return true;
}

static bool
add_child(struct ca_run *run, struct error *err)
{
	const char *url = run->config->url, *listen = run->config->listen;
	struct setup request = { 0 }, response = { 0 };
	bool ok;

	if (!check_resources(run, err))
		return false;
	if (url == NULL && listen == NULL)
		return fail(err, REASON_USAGE,
		    "give the --url at which the child will reach \"serve\"");
	ok = ca_read_setup(run->operands[0], SETUP_CHILD_REQUEST, &request, err) &&
	    parent_add_child(run->ca, &request, run->resources, &response, err) &&
	    ca_commit(run->ca, err);
	if (ok) {
		response.service_uri =
		    url != NULL ? xstrdup(url) : xasprintf("http://%s/updown", listen);
		setup_print(&response, &run->out);
	}
	setup_free(&request);
	setup_free(&response);
	return ok;
}

static bool
change_child(struct ca_run *run, struct error *err)
{
	return check_resources(run, err) &&
	    parent_set_resources(run->ca, run->operands[0], run->resources, err) &&
	    ca_commit(run->ca, err);
}

static bool
remove_child(struct ca_run *run, struct error *err)
{
	return parent_remove_child(run->ca, run->operands[0], err) && ca_commit(run->ca, err);
}

struct parent_service {
	const char *folder;
	struct ca_context context;
};

/*
 * Each request takes the folder's lock.  So requests run one at a time, and other commands can run
 * between them.
 */
static void
handle_request(struct request *request, void *arg)
{
	const struct parent_service *service = arg;
	struct error err;
	struct ca *ca;

	if (strcmp(request->method, "POST") != 0) {
		request->allow = "POST";
		reply_error(request, 405, "bad-method", "RFC 6492 takes POST");
		return;
	}
	ca = ca_open(service->folder, service->context, &err);
	if (ca == NULL) {
		say("%s", err.text);
		reply_error(request, 500, "system", "the parent has failed");
		return;
	}
	request->status = parent_answer(ca, request->body, &request->reply);
	request->type = request->status == 200 ? UPDOWN_TYPE : "text/plain";
	ca_close(ca);
}

static struct server *
start_server(const struct server_options *plan, const char *folder, struct error *err)
{
	/* Reading the CA now reports a wrong folder before the first request comes. */
	if (!ca_check_readable(folder, err))
		return NULL;
	if (plan->address == NULL) {
		error_set(err, REASON_USAGE, "give --listen ADDRESS:PORT");
		return NULL;
	}
	return server_new(plan, err);
}

static enum exit_status
serve(const struct config *config, const char *folder)
{
	struct parent_service service = { folder, ca_context_of(&config->trust) };
	const struct server_options plan = {
		.address = config->ca.listen,
		.limits = config->server,
		.handle = handle_request,
		.arg = &service,
	};
	struct error err;
	struct server *server = start_server(&plan, folder, &err);

	if (server == NULL)
		return print_error(&err);
	say("listening on %s", plan.address);
	server_run(server);
	server_free(server);
	return EXIT_GOOD;
}

static const struct ca_action child_actions[] = {
	{ { "add", "REQUEST.xml", 1, 1,
	      "add a child with --resources, and print the response for it" },
	    .step = add_child },
	{ { "set", "NAME", 1, 1, "change a child's resources to --resources" },
	    .step = change_child },
	{ { "remove", "NAME", 1, 1, "remove a child, and revoke its certificates" },
	    .step = remove_child },
	{ { "serve", "", 0, 0, "answer the children's requests (RFC 6492) at --listen" },
	    .run_unlocked = serve },
	{ .step = NULL },
};

static enum exit_status
run_child(struct config *config, const struct strings *operands)
{
	return ca_run_action(config, operands, child_actions);
}

const struct command ca_child_command = {
	.name = "ca child",
	.operands = "DIR add REQUEST.xml | set NAME | remove NAME | serve",
	.summary = "Manage and serve the child CAs of a CA",
	.example = "irrsig ca child root add ca/child-request.xml --resources 10.1.0.0/16 "
		   "--url http://127.0.0.1:8492/updown > response.xml",
	.sections = "ca-resources ca-child trust.https-ca",
	.min_operands = 2,
	.max_operands = 3,
	.actions = child_actions,
	.action_size = sizeof(*child_actions),
	.has_folder = true,
	.run = run_child,
};
