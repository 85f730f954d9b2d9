#include "irrsig/daemon/roa_status.h"

/* Without a section [roa], the counts show whether another process has loaded ROAs. */
static json_t *
describe_sources(const struct service *service)
{
	time_t ignored;

	if (service->has_roas || service->stored_counts == NULL)
		return mirroring_describe(service->mirroring);
	return stored_counts_get(service->stored_counts, &ignored);
}

struct roa_status
roa_status_of(const struct service *service)
{
	const time_t now = time(NULL);
	struct roa_status status = { .is_wanted = service->has_roas };
	json_t *sources = describe_sources(service);
	const json_t *source;
	size_t i;

	json_array_foreach (sources, i, source)
		if (json_to_time(json_object_get(source, "fresh_until"), &status.fresh_until)) {
			status.is_loaded = true;
			status.vrps = (uint64_t)json_integer_value(json_object_get(source, "vrps"));
		}
	json_decref(sources);
	if (status.is_loaded && now > status.fresh_until)
		status.problem = "the file of VRPs is older than max-age, so ROAs hide nothing";
	if (!status.is_loaded && status.is_wanted &&
	    now - service->started_at > service->daemon_config->stall_time)
		status.problem = "no ROAs have been loaded within stall-time";
	return status;
}
