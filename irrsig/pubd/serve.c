#include "irrsig/pubd/serve.h"

#include <errno.h>
#include <pthread.h>
#include <semaphore.h>
#include <string.h>

#include "base/limits.h"
#include "base/terminal.h"
#include "irrsig/server/server.h"
#include "rpki/protocol/publication.h"

struct tidy_thread {
	struct repository *repository;
	sem_t stop;
};

static bool
check_request(struct request *request)
{
	const char *header = request_header(request, "Content-Type");
	struct span type, parameters;

	if (strstr(request->path, SERVICE_PATH_PREFIX) == NULL)
		return reply_error(request, 404, "not-found", "this is no publisher's service URI");
	if (strcmp(request->method, "POST") != 0) {
		request->allow = "POST";
		return reply_error(request, 405, "method-not-allowed", "a query is a POST");
	}
	span_cut(span_of(header != NULL ? header : ""), ';', &type, &parameters);
	if (!span_is(span_trim(type), PUBLICATION_TYPE))
		return reply_error(request, 415, "unsupported-media-type",
		    "a query is " PUBLICATION_TYPE);
	return true;
}

static void
handle(struct request *request, void *repository)
{
	struct error err;
	struct span rest;
	char *publisher;

	if (!check_request(request))
		return;
	rest = span_of(strstr(request->path, SERVICE_PATH_PREFIX) + strlen(SERVICE_PATH_PREFIX));
	publisher = span_dup(span_ends(rest, "/") ? span_head(rest, rest.len - 1) : rest);
	switch (repository_answer(repository, publisher, request->body, &request->reply, &err)) {
	case ANSWER_GIVEN:
		request->status = 200;
		request->type = PUBLICATION_TYPE;
		break;
	case ANSWER_NO_PUBLISHER:
		reply_error(request, 404, "not-found", "%s", err.text);
		break;
	case ANSWER_UNREADABLE:
		reply_error(request, 400, "bad-request", "%s", err.text);
		break;
	case ANSWER_FAILED:
		say("%s: %s", publisher, err.text);
		reply_error(request, 500, "internal", "the server's log has the cause");
		break;
	}
	free(publisher);
}

static void *
tidy_until_stopped(void *arg)
{
	struct tidy_thread *tidy = arg;
	struct timespec due;
	struct error err;

	for (;;) {
		clock_gettime(CLOCK_MONOTONIC, &due);
		due.tv_sec += MINUTE;
		if (sem_clockwait(&tidy->stop, CLOCK_MONOTONIC, &due) == 0)
			return NULL;
		if (!repository_tidy(tidy->repository, &err))
			say("%s", err.text);
	}
}

bool
serve(struct repository *repository, const char *address, const struct server_config *limits,
    struct error *err)
{
	const struct server_options plan = {
		.address = address,
		.limits = *limits,
		.handle = handle,
		.arg = repository,
	};
	struct tidy_thread tidy = { .repository = repository };
	struct server *server = server_new(&plan, err);
	pthread_t thread;
	bool ok;

	if (server == NULL)
		return false;
	sem_init(&tidy.stop, 0, 0);
	errno = pthread_create(&thread, NULL, tidy_until_stopped, &tidy);
	ok = errno == 0;
	if (ok) {
		say("listening on %s", plan.address);
		server_run(server);
		sem_post(&tidy.stop);
		pthread_join(thread, NULL);
		if (!repository_stop(repository, err))
			say("%s", err->text);
	} else {
		error_from_errno(err, "cannot start a thread");
	}
	sem_destroy(&tidy.stop);
	server_free(server);
	return ok;
}
