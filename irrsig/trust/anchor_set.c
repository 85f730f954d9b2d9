#include "irrsig/trust/anchor_set.h"

#include <string.h>

#include "base/file.h"
#include "base/workers.h"
#include "irrsig/trust/files.h"

static bool
load_tals(struct anchors *anchors, const struct trust_config *config, struct error *err)
{
	static const char *const defaults[] = { DEFAULT_TAL_FOLDERS };

	for (size_t i = 0; i < config->tals.len; i++) {
		if (!anchors_load(anchors, config->tals.at[i], anchors->len == 0, err))
			return false;
		if (anchors->len == 0)
			return fail(err, REASON_USAGE, "%s: holds no *.tal file. " TAL_SOURCES,
			    config->tals.at[i]);
	}
	for (size_t i = 0; anchors->len == 0 && i < COUNT(defaults); i++)
		if (file_exists(defaults[i]) && !anchors_load(anchors, defaults[i], true, err))
			return false;
	return true;
}

const struct anchor_tracker *
anchor_set_find(const struct anchor_set *anchor_set, const char *name)
{
	for (size_t i = 0; i < anchor_set->configured.len; i++)
		if (strcmp(anchor_set->configured.at[i].name, name) == 0)
			return &anchor_set->trackers[i];
	return NULL;
}

bool
anchor_set_load(struct anchor_set *anchor_set, const struct trust_config *config, const char *state,
    struct notices notices, struct error *err)
{
	bool ok = load_tals(&anchor_set->configured, config, err);

	for (size_t i = 0; i < anchor_set->configured.warnings.len; i++)
		notice(notices, "%s", anchor_set->configured.warnings.at[i]);
	anchor_set->trackers = xcalloc(anchor_set->configured.len, sizeof(*anchor_set->trackers));
	for (size_t i = 0; ok && i < anchor_set->configured.len; i++) {
		struct anchor_tracker *tracker = &anchor_set->trackers[i];
		struct anchor_state anchor_state = { 0 };

		*tracker = (struct anchor_tracker){ .configured = &anchor_set->configured.at[i],
			.state = state };
		ok = tracker_read(tracker, &anchor_state, err);
		tracker->notices = notices;
		anchor_state_free(&anchor_state);
	}
	for (size_t i = 0; ok && i < config->anchors.len; i++) {
		const struct anchor_tracker *tracker =
		    anchor_set_find(anchor_set, config->anchors.at[i].name);

		if (tracker != NULL)
			anchor_set->trackers[tracker - anchor_set->trackers].mode =
			    (enum roll_mode)config->anchors.at[i].mode;
		else
			notice(notices,
			    "the settings name a trust anchor %s, but no TAL has that name",
			    config->anchors.at[i].name);
	}
	return ok;
}

void
anchor_set_free(struct anchor_set *anchor_set)
{
	anchors_free(&anchor_set->configured);
	free(anchor_set->trackers);
	anchor_set->trackers = NULL;
}

void
anchor_set_update_one(const struct anchor_tracker *tracker, struct query *query,
    struct anchor_result *result)
{
	if (query != NULL)
		result->update =
		    tracker_update(tracker, query, &result->anchor_state, &result->err);
	else if (!tracker_read(tracker, &result->anchor_state, &result->err))
		result->update = ANCHOR_UPDATE_FAILED;
}

struct update_job {
	const struct anchor_tracker *tracker;
	struct validator *validator;
	struct anchor_result *result;
};

static void
run_update(void *arg, bool is_cancelled)
{
	const struct update_job *job = arg;
	struct query query = { 0 };

	(void)is_cancelled;
	query_start(&query, job->validator, FETCH_AGAIN);
	anchor_set_update_one(job->tracker, &query, job->result);
	query_free(&query);
}

struct anchor_result *
anchor_set_update(const struct anchor_set *anchor_set, struct validator *validator)
{
	const size_t count = anchor_set->configured.len;
	struct anchor_result *results = xcalloc(count, sizeof(*results));
	struct update_job *jobs = xcalloc(count, sizeof(*jobs));
	struct workers *workers = workers_new(count, count);

	for (size_t i = 0; i < count; i++) {
		jobs[i] = (struct update_job){ &anchor_set->trackers[i], validator, &results[i] };
		if (validator != NULL)
			workers_add(workers, SPAN(""), run_update, &jobs[i]);
		else
			anchor_set_update_one(jobs[i].tracker, NULL, &results[i]);
	}
	workers_wait(workers);
	workers_free(workers);
	free(jobs);
	return results;
}

void
anchor_set_free_results(const struct anchor_set *anchor_set, struct anchor_result *results)
{
	for (size_t i = 0; i < anchor_set->configured.len; i++)
		anchor_state_free(&results[i].anchor_state);
	free(results);
}

static json_t *
key_json(const struct tal *tal)
{
	return must(json_pack("{s:o, s:o}", "key_id",
	    json_from_str(tal->key != NULL ? key_id_text(key_id(tal->key)).str : NULL), "uris",
	    json_from_strings(&tal->uris)));
}

static json_t *
successor_json(const struct anchor_state *anchor_state)
{
	json_t *json;

	if (anchor_state->successor.key == NULL)
		return json_null();
	json = key_json(&anchor_state->successor);
	json_object_set_new(json, "first_seen", json_from_time(anchor_state->first_seen));
	json_object_set_new(json, "accept_at",
	    json_from_time(anchor_state->first_seen + ACCEPTANCE_TIME));
	return json;
}

json_t *
anchor_set_status(const struct anchor_tracker *tracker, const struct anchor_state *anchor_state)
{
	const struct tal none = { 0 };
	json_t *json = must(json_object()), *keys = must(json_array()),
	       *retired = must(json_array());
	struct span words = SPAN(ROLL_MODE_WORDS), mode = words;

	for (size_t i = 0; i <= tracker->mode; i++)
		span_next(&words, '|', &mode);
	for (size_t i = 0; i < anchor_state->keys.len; i++)
		json_array_append_new(keys, key_json(&anchor_state->keys.at[i]));
	for (size_t i = 0; i < anchor_state->retired.len; i++)
		json_array_append_new(retired,
		    json_from_str(key_id_text(&anchor_state->retired.at[i]).str));
	json_object_set_new(json, "name", json_from_str(tracker->configured->name));
	json_object_update_new(json,
	    key_json(anchor_state->keys.len > 0 ? &anchor_state->keys.at[0] : &none));
	json_object_set_new(json, "successor", successor_json(anchor_state));
	json_object_set_new(json, "mode", json_from_span(mode));
	json_object_set_new(json, "keys", keys);
	json_object_set_new(json, "retired", retired);
	return json;
}
