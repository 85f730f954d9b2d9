#include "irrsig/trust/anchor_set.h"

#include <pthread.h>
#include <string.h>

#include "base/file.h"

static bool
load_tals(struct anchors *anchors, const struct trust_config *config, struct error *err)
{
	static const char *const defaults[] = { SYSCONFDIR "/irrsig/tals", "/etc/tals" };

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

const struct keeper *
roster_find(const struct roster *roster, const char *name)
{
	for (size_t i = 0; i < roster->configured.len; i++)
		if (strcmp(roster->configured.at[i].name, name) == 0)
			return &roster->keepers[i];
	return NULL;
}

bool
roster_load(struct roster *roster, const struct trust_config *config, const char *state,
    struct notices notices, struct error *err)
{
	bool ok = load_tals(&roster->configured, config, err);

	roster->keepers = xcalloc(roster->configured.len, sizeof(*roster->keepers));
	for (size_t i = 0; ok && i < roster->configured.len; i++) {
		struct keeper *keeper = &roster->keepers[i];
		struct standing standing = { 0 };

		*keeper =
		    (struct keeper){ .configured = &roster->configured.at[i], .state = state };
		ok = keeper_read(keeper, &standing, err);
		keeper->notices = notices;
		standing_free(&standing);
	}
	for (size_t i = 0; ok && i < config->anchors.len; i++) {
		const struct keeper *keeper = roster_find(roster, config->anchors.at[i].name);

		if (keeper != NULL)
			roster->keepers[keeper - roster->keepers].mode =
			    (enum roll_mode)config->anchors.at[i].mode;
		else
			notice(notices,
			    "the settings name a trust anchor %s, but no TAL has that name",
			    config->anchors.at[i].name);
	}
	return ok;
}

void
roster_free(struct roster *roster)
{
	anchors_free(&roster->configured);
	free(roster->keepers);
	roster->keepers = NULL;
}

struct errand {
	const struct keeper *keeper;
	struct tree *tree;
	struct outcome *outcome;
	pthread_t thread;
	bool has_thread;
};

static void *
run_errand(void *arg)
{
	const struct errand *errand = arg;
	struct outcome *outcome = errand->outcome;

	if (errand->tree != NULL)
		outcome->upkeep =
		    keeper_update(errand->keeper, errand->tree, &outcome->standing, &outcome->err);
	else if (!keeper_read(errand->keeper, &outcome->standing, &outcome->err))
		outcome->upkeep = UPKEEP_FAILED;
	return NULL;
}

struct outcome *
roster_update(const struct roster *roster, struct tree *tree)
{
	const size_t count = roster->configured.len;
	struct outcome *outcomes = xcalloc(count, sizeof(*outcomes));
	struct errand *errands = xcalloc(count, sizeof(*errands));

	for (size_t i = 0; i < count; i++) {
		struct errand *errand = &errands[i];

		*errand = (struct errand){
			.keeper = &roster->keepers[i], .tree = tree, .outcome = &outcomes[i]
		};
		errand->has_thread = tree != NULL && i + 1 < count &&
		    pthread_create(&errand->thread, NULL, run_errand, errand) == 0;
		if (!errand->has_thread)
			run_errand(errand);
	}
	for (size_t i = 0; i < count; i++)
		if (errands[i].has_thread)
			pthread_join(errands[i].thread, NULL);
	free(errands);
	return outcomes;
}

void
roster_free_outcomes(const struct roster *roster, struct outcome *outcomes)
{
	for (size_t i = 0; i < roster->configured.len; i++)
		standing_free(&outcomes[i].standing);
	free(outcomes);
}

static json_t *
key_json(const struct tal *tal)
{
	return must(json_pack("{s:o, s:o}", "key_id",
	    json_from_str(tal->key != NULL ? key_id_text(key_id(tal->key)).str : NULL), "uris",
	    json_from_strings(&tal->uris)));
}

static json_t *
successor_json(const struct standing *standing)
{
	json_t *json;

	if (standing->successor.key == NULL)
		return json_null();
	json = key_json(&standing->successor);
	json_object_set_new(json, "first_seen", json_from_time(standing->first_seen));
	json_object_set_new(json, "accept_at",
	    json_from_time(standing->first_seen + ACCEPTANCE_TIME));
	return json;
}

json_t *
roster_status(const struct keeper *keeper, const struct standing *standing)
{
	const struct tal none = { 0 };
	json_t *json = must(json_object()), *keys = must(json_array()),
	       *retired = must(json_array());
	struct span words = SPAN(ROLL_MODE_WORDS), mode = words;

	for (size_t i = 0; i <= keeper->mode; i++)
		span_next(&words, '|', &mode);
	for (size_t i = 0; i < standing->keys.len; i++)
		json_array_append_new(keys, key_json(&standing->keys.at[i]));
	for (size_t i = 0; i < standing->retired.len; i++)
		json_array_append_new(retired,
		    json_from_str(key_id_text(&standing->retired.at[i]).str));
	json_object_set_new(json, "name", json_from_str(keeper->configured->name));
	json_object_update_new(json,
	    key_json(standing->keys.len > 0 ? &standing->keys.at[0] : &none));
	json_object_set_new(json, "successor", successor_json(standing));
	json_object_set_new(json, "mode", json_from_span(mode));
	json_object_set_new(json, "keys", keys);
	json_object_set_new(json, "retired", retired);
	return json;
}
