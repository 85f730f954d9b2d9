#include "irrsig/signer/process.h"

#include <errno.h>
#include <poll.h>
#include <pthread.h>
#include <seccomp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>

#include "base/channel.h"
#include "base/limits.h"
#include "base/terminal.h"
#include "base/workers.h"
#include "irrsig/server/socket.h"
#include "irrsig/signer/audit_file.h"
#include "irrsig/signer/keyring_status.h"
#include "rpki/ca/ca.h"

#define STOP_TIMEOUT 5
#define CALL_TIMEOUT 60

struct process {
	const struct signing *signing;
	struct signer_sockets sockets;
	atomic_uint_least64_t *failed_syncs;
	struct keyring_status status;
};

struct call {
	struct process *process;
	int kind;
	struct link link;
	int client;
};

static bool
try_audit_log(const struct daemon_config *config, struct error *err)
{
	if (config->audit_log == NULL)
		return true;
	if (config->check)
		return audit_file_check(config->audit_log, err);
	return audit_file_append(config->audit_log, SPAN(""), err);
}

bool
signing_load(struct signing *signing, struct error *err)
{
	const struct config *config = signing->config;

	if (!try_audit_log(&config->daemon, err))
		return config_add_origin(config, "daemon", "audit-log", err);
	if (!keyring_set_ca(&signing->keyring, config->daemon.ca, err))
		return config_add_origin(config, "daemon", "ca", err);
	return keyring_load(&signing->keyring, config->entries.at, config->entries.len, err);
}

/* Landlock alone would let it run a program from a file in memory. */
bool
signer_process_restrict(struct error *err)
{
	scmp_filter_ctx filter = must(seccomp_init(SCMP_ACT_ALLOW));
	const bool ok = prctl(PR_SET_DUMPABLE, 0) == 0 &&
	    seccomp_rule_add(filter, SCMP_ACT_ERRNO(EACCES), SCMP_SYS(execve), 0) == 0 &&
	    seccomp_rule_add(filter, SCMP_ACT_ERRNO(EACCES), SCMP_SYS(execveat), 0) == 0 &&
	    seccomp_load(filter) == 0;

	seccomp_release(filter);
	return ok ||
	    fail(err, REASON_SYSTEM,
		"cannot load a seccomp filter; set confinement to off to do without");
}

static void
read_query(const json_t *query, struct request *request)
{
	for (size_t i = 0; i < json_array_size(query); i++)
		*PUSH(&request->query) = (struct parameter){
			xstrdup(json_get_text(json_array_get(query, i), "name", "")),
			xstrdup(json_get_text(json_array_get(query, i), "value", ""))
		};
}

/* The verifier may have been taken over, so only the kernel says who the client is. */
static void
answer_sign(struct call *call)
{
	const struct process *process = call->process;
	struct sign_call details = { .link = &call->link };
	struct peer peer = { 0 };
	struct request request = { .peer = &peer };
	struct buf body = { 0 };
	json_t *head;

	if (socket_was_accepted_on(call->client, process->sockets.path)) {
		socket_peer(call->client, &peer);
		details.is_exposed =
		    process->sockets.trusts_mark && socket_peer_is_exposed(call->client, &peer);
	}
	fd_close(&call->client);
	head = link_receive(&call->link, process->signing->max_body, &body);
	if (head != NULL) {
		size_t count;

		snprintf(peer.address, sizeof(peer.address), "%s",
		    json_get_text(head, "address", ""));
		read_query(json_object_get(head, "query"), &request);
		request.body = buf_span(&body);
		details.wants_json = json_is_true(json_object_get(head, "json"));
		details.first_class = span_of(json_get_text(head, "class", ""));
		details.first_key = span_of(json_get_text(head, "key", ""));
		count = sign_request_handle(process->signing, &details, &request);
		call->link.deadline = clock_monotonic() + CALL_TIMEOUT;
		link_send(&call->link,
		    json_pack("{s:i, s:b, s:o, s:I}", "status", request.status, "json",
			strcmp(request.type, "application/json") == 0, "warning",
			json_from_str(request.warning), "signed", (json_int_t)count),
		    buf_span(&request.reply));
	}
	json_decref(head);
	request_free(&request);
	buf_free(&body);
	free(peer.groups.at);
}

static void
answer(void *arg, bool is_cancelled)
{
	struct call *call = arg;

	call->link.deadline = clock_monotonic() + CALL_TIMEOUT;
	if (!is_cancelled && call->kind == LINK_SIGN)
		answer_sign(call);
	else if (!is_cancelled && call->kind == LINK_STATUS)
		link_send(&call->link, keyring_status_get(&call->process->status), SPAN(""));
	fd_close(&call->link.fd);
	fd_close(&call->client);
	free(call);
}

static bool
await_stop(const struct process *process, time_t seconds)
{
	struct pollfd control = { .fd = process->sockets.control, .events = POLLIN };

	return poll(&control, 1, (int)seconds * 1000) > 0;
}

static void
sync_cas(const struct process *process, const struct ca_context *context)
{
	struct strings folders = { 0 };

	keyring_list_cas(&process->signing->keyring, &folders);
	for (size_t i = 0; i < folders.len && !await_stop(process, 0); i++) {
		struct error err;
		struct ca *ca = ca_open(folders.at[i], *context, &err);

		if (ca == NULL || !ca_sync(ca, &err)) {
			++*process->failed_syncs;
			say("cannot sync %s: %s", folders.at[i], err.text);
		}
		ca_close(ca);
	}
	strings_free(&folders);
}

/* A sync can wait for a long time, so the signers are also reported before it. */
static void *
sync_until_stopped(void *arg)
{
	const struct process *process = arg;
	const struct config *config = process->signing->config;
	const struct ca_context context = { .notices = terminal_notices(),
		.https_ca = config->trust.https_ca };
	json_t *problems = must(json_object());

	do {
		keyring_report_changes(&process->signing->keyring, problems, context.notices);
		sync_cas(process, &context);
		keyring_report_changes(&process->signing->keyring, problems, context.notices);
	} while (!await_stop(process, config->daemon.sync_interval));
	json_decref(problems);
	return NULL;
}

/* During a reload the next process reads the same socket, so a note may be gone when we look. */
static void
take_calls(struct process *process, struct workers *workers)
{
	struct pollfd wanted[] = { { .fd = process->sockets.calls, .events = POLLIN },
		{ .fd = process->sockets.control, .events = POLLIN } };
	struct note note;

	while (poll(wanted, COUNT(wanted), -1) < 0 || wanted[1].revents == 0)
		if (channel_receive(process->sockets.calls, &note)) {
			struct call *call = xcalloc(1, sizeof(*call));

			*call =
			    (struct call){ process, note.kind, { .fd = note.fds[0] }, note.fds[1] };
			workers_add_with_quotas(workers, NULL, 0, answer, call);
		}
}

bool
signer_process_serve(const struct signing *signing, struct signer_sockets sockets,
    atomic_uint_least64_t *failed_syncs)
{
	/* It is static, because the thread that syncs may outlive this call. */
	static struct process process;
	const size_t threads = 2 * signing->config->server.max_requests;
	struct workers *workers = workers_new(threads, threads);
	pthread_t syncer;

	process = (struct process){ signing, sockets, failed_syncs,
		{ .keyring = &signing->keyring, .lock = PTHREAD_MUTEX_INITIALIZER } };
	if (pthread_create(&syncer, NULL, sync_until_stopped, &process) != 0)
		must(NULL);
	take_calls(&process, workers);
	workers_wait(workers);
	workers_free(workers);
	keyring_status_free(&process.status);
	return pthread_timedjoin_np(syncer, NULL,
		   &(struct timespec){ .tv_sec = time(NULL) + STOP_TIMEOUT }) == 0;
}
