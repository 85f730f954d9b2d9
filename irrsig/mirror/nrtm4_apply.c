#include "irrsig/mirror/nrtm4_apply.h"

#include <inttypes.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/cancel.h"
#include "base/file.h"
#include "base/limits.h"
#include "canon/object.h"
#include "irrsig/mirror/download.h"
#include "irrsig/mirror/nrtm4_records.h"

#define FIRST_RETRY_DELAY ((time_t)2) /* seconds; each further delay is twice as long */

struct application {
	struct target *target;
	const struct nrtm4_file *file;
	struct object object;
	size_t left_out;
};

static uint64_t
max_size(const struct nrtm4_file *file)
{
	return file->is_delta ? MAX_NRTM4_DELTA_SIZE : MAX_DUMP_SIZE;
}

/* Returns a descriptor of content that has the hash from the notification, or -1. */
static int
fetch_once(const struct target *target, const struct nrtm4_file *file, const char *location,
    struct error *err)
{
	const struct network network = download_network(target);
	struct hash hash;
	const struct download download = {
		.location = location, .limit = max_size(file), .hash = &hash
	};
	int fd;

	if (download_to_file(&network, &download, &fd, err) != TRANSFER_DONE)
		return -1;
	if (hash_equal(&hash, &file->hash))
		return fd;
	error_set(err, REASON_REPOSITORY_INVALID, "its hash is %s, but the notification says %s",
	    hash_text(&hash).str, hash_text(&file->hash).str);
	close(fd);
	return -1;
}

/* Section 5.5.  A wrong hash is retried too, because a cache on the way may be at fault. */
static int
fetch(const struct target *target, const struct nrtm4_file *file, struct error *err)
{
	char *location = nrtm4_file_location(file, target->config->nrtm4);
	const int attempts = strstr(target->config->nrtm4, "://") != NULL ? MAX_NRTM4_ATTEMPTS : 1;
	int fd = fetch_once(target, file, location, err);

	for (int i = 1; fd < 0 && i < attempts && !cancel_is_set(target->is_cancelled); i++) {
		const time_t delay = FIRST_RETRY_DELAY << (i - 1);

		notice(target->notices, "%s %" PRId64 ": %s; trying again in %lld seconds",
		    nrtm4_file_type(file), file->version, err->text, (long long)delay);
		for (time_t s = 0; s < delay && !cancel_is_set(target->is_cancelled); s++)
			clock_wait(target->clock, 1);
		fd = fetch_once(target, file, location, err);
	}
	free(location);
	return fd;
}

/* Sections 7.3 and 9.2.  Whatever else is wrong with an object is for the target to judge. */
static bool
is_of_source(struct application *application, const struct nrtm4_record *record)
{
	const struct paragraph paragraph = paragraph_of(record->object);
	const struct target *target = application->target;
	const struct object *object = &application->object;
	struct error ignored;

	/* A malformed object may hide its source, and must still replace its earlier version. */
	if (!object_parse(&application->object, &paragraph, &ignored) &&
	    object->class_name.len > 0 && object->source.len == 0)
		return true;
	if (span_is(buf_span(&object->source), target->config->name))
		return true;
	if (application->left_out++ < MAX_NRTM4_NOTICES)
		notice(target->notices,
		    "%s %" PRId64 ": record %zu (%.*s %.*s) is left out: its source is \"%.*s\"",
		    nrtm4_file_type(application->file), application->file->version, record->number,
		    QUOTE(buf_span(&object->class_name)), QUOTE(buf_span(&object->key)),
		    QUOTE(buf_span(&object->source)));
	return false;
}

static bool
take_record(const struct nrtm4_record *record, void *arg, struct error *err)
{
	struct application *application = arg;
	struct target *target = application->target;

	if (cancel_is_set(target->is_cancelled))
		return fail(err, REASON_SYSTEM, "cancelled");
	if (record->is_delete)
		target->delete_by_key(target, record->class_name, record->key);
	else if (!is_of_source(application, record))
		return true;
	else if (application->file->is_delta)
		target->add(target, record->object);
	else
		return target->load_object(target, record->object, err);
	return true;
}

static bool
read_content(struct target *target, const char *session_id, const struct nrtm4_file *file, int fd,
    struct error *err)
{
	struct application application = { .target = target, .file = file };
	const struct nrtm4_reading reading = { file, target->config->name, session_id,
		max_size(file), take_record, &application };
	struct stream *input = stream_from_fd(fd);
	const bool ok = nrtm4_records_read(input, &reading, err);

	if (!ok)
		target->discard(target);
	else if (application.left_out > MAX_NRTM4_NOTICES)
		notice(target->notices,
		    "%s %" PRId64 ": %zu objects of other sources are left out in all",
		    nrtm4_file_type(file), file->version, application.left_out);
	stream_free(input);
	object_free(&application.object);
	return ok;
}

bool
nrtm4_apply(struct target *target, const char *session_id, const struct nrtm4_file *file,
    struct error *err)
{
	const int fd = fetch(target, file, err);
	bool ok;

	target->dump_size = fd >= 0 ? file_size(fd) : 0;
	ok = fd >= 0 && (file->is_delta || target->start_load(target, err)) &&
	    read_content(target, session_id, file, fd, err);

	if (fd >= 0)
		close(fd);
	if (!ok)
		error_wrap(err, REASON_NONE, "%s %" PRId64, nrtm4_file_type(file), file->version);
	return ok;
}
