#include <signal.h>
#include <sys/prctl.h>
#include <sys/stat.h>

#include "base/limits.h"
#include "base/sandbox.h"
#include "base/terminal.h"
#include "base/url.h"
#include "irrsig/config/confinement.h"
#include "irrsig/config/options.h"
#include "irrsig/pubd/serve.h"

struct task {
	const struct config *settings;
	struct repository *repository;
	const struct pubd_config *config;
	const struct server_config *limits;
	const char *operand;
	struct buf output;
};

/* Appends the prefix that all service URIs share. */
static bool
print_service_base(const struct pubd_config *config, struct buf *out, struct error *err)
{
	struct url url;

	if (config->service_url != NULL)
		buf_add_str(out, config->service_url);
	else if (config->listen != NULL)
		buf_printf(out, "http://%s", config->listen);
	else
		return fail(err, REASON_USAGE, "give --service-url URL or --listen ADDRESS:PORT");
	if (span_ends(buf_span(out), "/"))
		out->len--;
	buf_add_str(out, SERVICE_PATH_PREFIX);
	if (url_parse(buf_span(out), &url) != NULL || url.scheme == SCHEME_RSYNC ||
	    url.query.len > 0)
		return fail(err, REASON_USAGE,
		    "service-url must be an http or https URL without a query");
	return true;
}

static bool
read_request(const char *path, struct setup *request, struct error *err)
{
	struct buf xml = { 0 };
	bool ok = read_operand(path, MAX_SETUP_FILE_SIZE, &xml, err);

	if (ok && !setup_parse(request, SETUP_PUBLISHER_REQUEST, buf_span(&xml), err))
		ok = fail_within(err, REASON_NONE, "%s", path);
	buf_free(&xml);
	return ok;
}

static bool
run_add(struct task *task, struct error *err)
{
	struct setup request = { 0 }, response = { 0 };
	struct buf base = { 0 };
	const bool ok = print_service_base(task->config, &base, err) &&
	    read_request(task->operand, &request, err) &&
	    repository_add(task->repository, &request, &response, err);

	if (ok) {
		response.service_uri = xasprintf("%s%s/", buf_str(&base), response.handle);
		setup_print(&response, &task->output);
	}
	buf_free(&base);
	setup_free(&response);
	setup_free(&request);
	return ok;
}

static bool
run_remove(struct task *task, struct error *err)
{
	return repository_remove(task->repository, task->operand, err);
}

static bool
run_list(struct task *task, struct error *err)
{
	return repository_list(task->repository, &task->output, err);
}

/* The store has the key that signs replies. */
static bool
confine(const struct config *config, struct error *err)
{
	struct sandbox sandbox = { 0 };

	if (!config->trust.is_unconfined)
		prctl(PR_SET_DUMPABLE, 0);
	sandbox_allow_system(&sandbox, ACCESS_READ);
	sandbox_allow(&sandbox, config->pubd.store, ACCESS_LINK);
	return confinement_enter(config, &sandbox, err);
}

static bool
run_server(struct task *task, struct error *err)
{
	return confine(task->settings, err) &&
	    serve(task->repository, task->config->listen, task->limits, err);
}

static const struct pubd_action {
	struct action action;
	bool (*run)(struct task *task, struct error *err);
} actions[] = {
	{ { "add", "REQUEST.xml", 1, 1, "add a publisher, and print the response for it" },
	    run_add },
	{ { "remove", "NAME", 1, 1, "remove a publisher and its files" }, run_remove },
	{ { "list", "", 0, 0, "list the publishers" }, run_list },
	{ { 0 }, NULL },
};

static const struct command command = {
	.name = "",
	.operands = "[add REQUEST.xml | remove NAME | list]",
	.summary =
	    "Accept RPKI objects from publishers (RFC 8181), and write them out for rsync and RRDP.\n"
	    "Without an action, run the server",
	.example =
	    "irrsig-pubd --store pub --listen 127.0.0.1:8181 --rsync-url rsync://rpki.example.net/repo/",
	.sections = "pubd server trust.confinement",
	.max_operands = 2,
	.actions = actions,
	.action_size = sizeof(*actions),
};

static bool
run_action(struct task *task, const struct strings *words, struct error *err)
{
	const struct pubd_config *config = task->config;
	const struct repository_settings plan = { config->store, config->rsync_url,
		config->rrdp_url, .notices = terminal_notices() };
	const struct pubd_action serving = { .run = run_server };
	const struct pubd_action *chosen = words->len > 0
	    ? options_find_action(actions, sizeof(*actions), words->at, words->len, err)
	    : &serving;

	if (chosen == NULL)
		return false;
	if (plan.folder == NULL)
		return fail(err, REASON_USAGE, "give --store DIR, or set store in [pubd]");
	if (chosen == &serving && config->listen == NULL)
		return fail(err, REASON_USAGE,
		    "give --listen ADDRESS:PORT, or set listen in [pubd]");
	task->operand = words->len > 1 ? words->at[1] : NULL;
	task->repository = repository_open(&plan, err);
	return task->repository != NULL && chosen->run(task, err);
}

int
main(int argc, char **argv)
{
	struct invocation invocation;
	struct task task = { .settings = &invocation.config,
		.config = &invocation.config.pubd,
		.limits = &invocation.config.server };
	enum exit_status status;
	struct error err;
	bool ok;

	program_start();
	signal(SIGHUP, SIG_IGN);
	/* The rsync and web servers read the store as other users. */
	umask(022);
	if (!options_read(&command, argv + (argc > 0), &invocation, &status))
		return (int)status;
	ok = options_load(&command, &invocation, &err) &&
	    run_action(&task, &invocation.operands, &err);
	status = ok ? print_and_free(&task.output, EXIT_GOOD) : print_error(&err);
	buf_free(&task.output);
	repository_free(task.repository);
	invocation_free(&invocation);
	return (int)status;
}
