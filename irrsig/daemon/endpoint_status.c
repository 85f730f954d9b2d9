/* The read-only routes: /healthz, /v1/status, /metrics and /v1/objects. */
#include <string.h>

#include "base/limits.h"
#include "irrsig/daemon/endpoints.h"
#include "irrsig/daemon/input.h"
#include "irrsig/daemon/roa_status.h"
#include "irrsig/db/lookup.h"
#include "irrsig/signer/remote_signer.h"

/* Returns why the daemon is unhealthy, or NULL if it is healthy. */
static const char *
health_problem(const struct service *service)
{
	const time_t oldest = time(NULL) - service->daemon_config->stall_time;
	const time_t pending_since = service->metrics->reverify_pending_since;
	const struct roa_status roas = roa_status_of(service);

	if (!service->daemon->shared->is_signer_running)
		return SIGNER_IS_DOWN;
	if (roas.problem != NULL)
		return roas.problem;
	if (service->metrics->refreshed < oldest)
		return "no refresh has finished within stall-time";
	if (service->metrics->anchor_reached < oldest)
		return "no trust anchor has been reached within stall-time";
	if (service_reverifies(service) && pending_since != 0 && pending_since < oldest)
		return "reverifying the database has failed or hung for stall-time";
	return NULL;
}

void
endpoint_health(const struct service *service, struct request *request)
{
	const char *why = health_problem(service);
	struct error err;

	if (why != NULL)
		reply_error(request, 503, "stalled", "%s", why);
	else if (!whois_port_check(service->whois, &err))
		reply_error(request, 503, "stalled", "%s", err.text);
	else
		reply_json(request, 200, json_pack("{s:s}", "status", "ok"));
}

static json_t *
ask_signer(const struct daemon *daemon)
{
	json_t *status =
	    daemon->shared->is_signer_running ? remote_signer_status(daemon->signer_calls) : NULL;

	return status != NULL
	    ? status
	    : must(json_pack("{s:[], s:[], s:b}", "signers", "cas", "is_silent", true));
}

static json_t *
describe_confinement(const struct daemon *daemon)
{
	return must(json_pack("{s:b, s:b, s:s?}", "landlock", daemon->unconfined == NULL, "seccomp",
	    !daemon->is_confinement_off, "problem", daemon->unconfined));
}

static json_t *
status_json(const struct service *service, const json_t *signer)
{
	const time_t reverified = service->metrics->reverified;
	struct error ignored;
	const bool is_healthy =
	    health_problem(service) == NULL && whois_port_check(service->whois, &ignored);

	return must(json_pack("{s:s, s:b, s:o, s:b, s:o, s:b, s:o, s:O, s:o, s:o, s:b, s:o}",
	    "version", PACKAGE_VERSION, "healthy", is_healthy, "refreshed_at",
	    json_from_time(service->metrics->refreshed), "database", service->database != NULL,
	    "reverified_at", reverified != 0 ? json_from_time(reverified) : json_null(), "gate",
	    service->gate.config->irrd != NULL, "anchors", trust_describe_anchors(service->trust),
	    "signers", json_object_get(signer, "signers"), "sources",
	    mirroring_describe(service->mirroring), "whois", whois_port_describe(service->whois),
	    "signer_process", json_object_get(signer, "is_silent") == NULL, "confinement",
	    describe_confinement(service->daemon)));
}

void
endpoint_status(const struct service *service, struct request *request)
{
	json_t *signer = ask_signer(service->daemon);

	reply_json(request, 200, status_json(service, signer));
	json_decref(signer);
}

void
endpoint_metrics(const struct service *service, struct request *request)
{
	json_t *signer = ask_signer(service->daemon), *status = status_json(service, signer);
	const struct roa_status roas = roa_status_of(service);

	service->metrics->failed_reloads = service->daemon->shared->failed_reloads;
	service->metrics->failed_syncs = service->daemon->shared->failed_syncs;
	request->status = 200;
	request->type = "text/plain; version=0.0.4; charset=utf-8";
	metrics_print(service->metrics, status, &request->reply);
	metrics_print_mirrors(json_object_get(status, "sources"), &request->reply);
	metrics_print_roas(&roas, &request->reply);
	metrics_print_cas(json_object_get(signer, "cas"), &request->reply);
	if (service->stored_counts != NULL) {
		time_t counted_at;
		json_t *sources = stored_counts_get(service->stored_counts, &counted_at);
		const struct proof_counts proofs = stored_counts_proofs(service->stored_counts);

		if (sources != NULL)
			metrics_print_proofs(&proofs, &request->reply);
		metrics_print_stored(sources, counted_at, &request->reply);
		json_decref(sources);
	}
	json_decref(signer);
	json_decref(status);
}

struct verdict_search {
	struct lookup lookup;
	json_t *found;
};

/* The reply omits the object's text, because IRRd's table holds password hashes. */
static bool
add_found(const struct span *columns, void *found, struct error *err)
{
	(void)err;
	if (json_array_size(found) < MAX_LOOKUP_RESULTS)
		json_array_append_new(found,
		    json_loadb(columns[FOUND_JSON].ptr, columns[FOUND_JSON].len, 0, NULL));
	return true;
}

static bool
run_search(struct db *db, void *arg, struct error *err)
{
	struct verdict_search *search = arg;

	json_array_clear(search->found);
	return select_objects(db, &search->lookup.criteria, false, add_found, search->found, err);
}

static void
find_objects(const struct service *service, struct request *request, const char *key,
    const char *source)
{
	struct verdict_search search = { .found = must(json_array()) };

	lookup_init(&search.lookup, source, NULL, key);
	if (input_read_database(service, request, run_search, &search))
		reply_json(request, 200, json_pack("{s:O}", "objects", search.found));
	json_decref(search.found);
	lookup_free(&search.lookup);
}

void
endpoint_objects(const struct service *service, struct request *request)
{
	const char *key = NULL, *source = NULL;

	for (size_t i = 0; i < request->query.len; i++) {
		const struct parameter *parameter = &request->query.at[i];
		const char *value = parameter->value[0] != '\0' ? parameter->value : NULL;

		if (strcmp(parameter->name, "key") == 0) {
			key = value;
		} else if (strcmp(parameter->name, "source") == 0) {
			source = value;
		} else {
			input_reject_parameter(request, parameter);
			return;
		}
	}
	if (service->database == NULL)
		reply_error(request, 404, "no-database", "the daemon has no database");
	else if (key == NULL)
		reply_error(request, 400, "bad-request", "give a key");
	else
		find_objects(service, request, key, source);
}
