#include "irrsig/mirror/roas.h"

#include <unistd.h>

#include "base/file.h"
#include "irrsig/mirror/download.h"
#include "irrsig/roa/load.h"
#include "irrsig/roa/slurm.h"
#include "irrsig/roa/vrp_file.h"
#include "sql/mirrors.h"

/*
 * The mirror's state describes the last load.  Its members "settings" and "file" tell whether
 * another load is needed, and "vrps" and "fresh_until" are shown to the operator.
 */
struct roa_sync {
	const struct source_config *config;
	const struct sync_options *options;
	struct db *db;
	struct mirror_row row;
	char *name; /* of the VRP file, without a password */
	struct slurm slurm;
	json_t *settings, *file;
	int fd; /* of the downloaded copy, or -1 if it needs no load */
	time_t changed_at;
	struct vrp_file content;
};

static const char *
recall(const struct roa_sync *sync, const char *name)
{
	const json_t *file = json_object_get(sync->row.state, "file");
	const char *value = json_string_value(json_object_get(file, name));

	return value != NULL ? value : "";
}

static bool
read_settings(struct roa_sync *sync, struct error *err)
{
	const char *path = sync->config->slurm;
	struct buf text = { 0 };
	bool ok = path == NULL || file_read_regular(path, MAX_SLURM_SIZE, &text, err);
	const struct hash hash = hash_of(buf_span(&text));

	if (ok && path != NULL && !slurm_parse(&sync->slurm, buf_span(&text), err))
		ok = fail_within(err, REASON_NONE, "%s", path);
	sync->settings = must(json_pack("{so ss sI}", "vrps", json_from_str(sync->name), "slurm",
	    hash_text(&hash).str, "max_age", (json_int_t)sync->config->max_age));
	buf_free(&text);
	return ok;
}

/* If a server gives no time, the file has changed when we first saw its content. */
static void
describe_file(struct roa_sync *sync, const struct validators *validators, const struct hash *hash)
{
	if (sync->changed_at < 0 &&
	    (strcmp(hash_text(hash).str, recall(sync, "sha256")) != 0 ||
		!time_parse(span_of(recall(sync, "changed_at")), &sync->changed_at)))
		sync->changed_at = time(NULL);
	sync->file = must(json_pack("{so so ss so}", "etag", json_from_str(validators->etag),
	    "last_modified", json_from_str(validators->last_modified), "sha256",
	    hash_text(hash).str, "changed_at", json_from_time(sync->changed_at)));
}

static bool
fetch(struct roa_sync *sync, struct error *err)
{
	const struct sync_options *options = sync->options;
	const struct network network = download_network(&(struct target){
	    .https_ca = options->trust_config->https_ca,
	    .timeout = options->trust_config->timeout,
	    .is_cancelled = options->is_cancelled,
	});
	const bool may_skip = !options->force && sync->row.generation != 0 &&
	    json_equal(sync->settings, json_object_get(sync->row.state, "settings"));
	struct validators validators = { 0 };
	struct hash hash;
	const struct download download = { .location = sync->config->vrps,
		.limit = MAX_VRP_FILE_SIZE,
		.validators = &validators,
		.hash = &hash,
		.changed_at = &sync->changed_at };
	enum transfer result;

	if (may_skip)
		validators = validators_of(recall(sync, "etag"), recall(sync, "last_modified"));
	result = download_to_file(&network, &download, &sync->fd, err);
	if (result != TRANSFER_DONE)
		return result == TRANSFER_UNCHANGED;
	describe_file(sync, &validators, &hash);
	if (may_skip && json_equal(sync->file, json_object_get(sync->row.state, "file"))) {
		close(sync->fd);
		sync->fd = -1;
	}
	return true;
}

/* A validator that could not reach any repository writes a file without VRPs. */
static bool
read_vrps(struct roa_sync *sync, struct error *err)
{
	struct stream *stream = stream_from_fd(sync->fd);
	bool ok = vrp_file_read(&sync->content, stream, err);

	stream_free(stream);
	if (ok && sync->content.vrps.len == 0 && !sync->options->force)
		ok = fail(err, REASON_USAGE,
		    "has no VRPs; if that is right, run \"irrsig db sync --force %s\"",
		    sync->config->name);
	return ok || fail_within(err, REASON_NONE, "%s", sync->name);
}

static bool
commit(struct roa_sync *sync, const struct roa_load *load, struct error *err)
{
	json_decref(sync->row.state);
	sync->row.state =
	    must(json_pack("{sO sO sI so}", "settings", sync->settings, "file", sync->file, "vrps",
		(json_int_t)load->vrps->len, "fresh_until", json_from_time(load->fresh_until)));
	sync->row.generation = load->generation;
	return mirrors_store(sync->db, &sync->row, err) && db_script(sync->db, "COMMIT", err);
}

/* A time in the future counts as now, so that a wrong clock cannot keep old ROAs in force. */
static bool
store(struct roa_sync *sync, struct sync_result *result, struct error *err)
{
	struct vrp_file *content = &sync->content;
	const time_t now = time(NULL);
	const time_t made_at = content->has_build_time ? content->built_at : sync->changed_at;
	const bool is_first = sync->row.generation == 0;
	struct roa_load load = {
		.db = sync->db,
		.name = sync->name,
		.vrps = &content->vrps,
		.now = now,
		.fresh_until = earlier(made_at, now) + sync->config->max_age,
		.force = sync->options->force,
	};
	struct error ignored;

	slurm_apply(&sync->slurm, &content->vrps, now);
	if (!roa_load(&load, err) || !commit(sync, &load, err)) {
		db_script(sync->db, "ROLLBACK", &ignored);
		return false;
	}
	result->has_loaded = is_first;
	result->changes = load.changes;
	return true;
}

/* No section [source NAME] has these `classes`, so neither kind of sync trusts the other's state.
 */
bool
roas_sync(const struct source_config *config, const struct sync_options *options, struct db *db,
    struct sync_result *result, struct error *err)
{
	struct roa_sync sync = {
		.config = config,
		.options = options,
		.db = db,
		.row = { .source = config->name, .classes = "(VRPs)" },
		.name = url_without_login(config->vrps),
		.fd = -1,
	};
	const bool ok = mirrors_lock(db, &sync.row, err) && read_settings(&sync, err) &&
	    fetch(&sync, err) &&
	    (sync.fd < 0 || (read_vrps(&sync, err) && store(&sync, result, err)));

	if (sync.fd >= 0)
		close(sync.fd);
	free(sync.content.vrps.at);
	json_decref(sync.file);
	json_decref(sync.settings);
	slurm_free(&sync.slurm);
	free(sync.name);
	json_decref(sync.row.state);
	return ok;
}
