/* GET /v1/explain */
#include <string.h>

#include "base/limits.h"
#include "irrsig/daemon/endpoints.h"
#include "irrsig/daemon/input.h"
#include "irrsig/filter/explain.h"

struct explain_request {
	struct explain_query question;
	json_t *answer;
	struct error refusal;
};

static bool
read_parameter(struct request *request, const struct parameter *parameter,
    struct explain_query *question)
{
	const char *value = parameter->value[0] != '\0' ? parameter->value : NULL;
	int filter = (int)question->filter;
	struct error err;

	if (strcmp(parameter->name, "subject") == 0)
		question->subject = value;
	else if (strcmp(parameter->name, "prefix") == 0)
		question->prefix = value;
	else if (strcmp(parameter->name, "source") == 0)
		question->sources = value;
	else if (strcmp(parameter->name, "filter") != 0)
		return input_reject_parameter(request, parameter);
	else if (value != NULL &&
	    !setting_parse_choice(span_of(value), FILTER_WORDS, &filter, &err))
		return reply_error(request, 400, "bad-request", "filter: %s", err.text);
	question->filter = (enum route_filter)filter;
	return true;
}

/* Only a fault of the database counts as a failure here. */
static bool
ask(struct db *db, void *arg, struct error *err)
{
	struct explain_request *run = arg;

	run->answer = explain(db, &run->question, &run->refusal);
	if (run->answer != NULL || run->refusal.reason != REASON_SYSTEM)
		return true;
	*err = run->refusal;
	return false;
}

/* An explanation may load all routes, so they take turns.  That bounds their memory. */
static void
reply_with_explanation(const struct service *service, struct request *request,
    struct explain_request *run)
{
	static pthread_mutex_t turn = PTHREAD_MUTEX_INITIALIZER;
	bool ok;

	pthread_mutex_lock(&turn);
	ok = request_check_client(request) && input_read_database(service, request, ask, run);
	pthread_mutex_unlock(&turn);
	if (ok && run->answer != NULL)
		reply_json(request, 200, run->answer);
	else if (ok && run->refusal.reason == REASON_USAGE)
		reply_error(request, 400, "bad-request", "%s", run->refusal.text);
	else if (ok)
		reply_error(request, 422, "refused", "%s", run->refusal.text);
}

void
endpoint_explain(const struct service *service, struct request *request)
{
	struct explain_request run = {
		.question = { .filter = service->filter,
		    .settings = &service->source_settings,
		    .max_items = MAX_EXPLAIN_ITEMS },
	};

	for (size_t i = 0; i < request->query.len; i++)
		if (!read_parameter(request, &request->query.at[i], &run.question))
			return;
	if (service->database == NULL)
		reply_error(request, 404, "no-database", "the daemon has no database");
	else if (run.question.subject == NULL)
		reply_error(request, 400, "bad-request", "give an AS number or a set as subject");
	else
		reply_with_explanation(service, request, &run);
}
