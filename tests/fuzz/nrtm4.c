/* The target for NRTM 4: a JWS, the payload of a notification, a snapshot or a delta. */
#include <stdlib.h>

#include "base/limits.h"
#include "irrsig/mirror/nrtm4_jws.h"
#include "irrsig/mirror/nrtm4_records.h"
#include "tests/fuzz/target.h"

#define SESSION "ca128382-78d9-41d1-8927-1ecef15275be"
#define FOLDER "/srv/nrtm/"

/* The generator of P-256.  No seed is signed with it. */
#define KEY                                                                                        \
	"MFkwEwYHKoZIzj0CAQYIKoZIzj0DAQcDQgAEaxfR8uEsQkf4vOblY6RA8ncDfYEt6zOg9KE5RdiYwpZP40Li/hp/" \
	"m47n60p8D54WK84zV2sxXs7LtkBoN79R9Q=="

#define HEADER(type)                                                                               \
	"{\"nrtm_version\":4,\"type\":\"" type "\",\"source\":\"TEST\",\"session_id\":\"" SESSION  \
	"\",\"version\":3"
#define FILE_ENTRY(version)                                                                        \
	"{\"version\":" version ",\"url\":\"a/b." version ".json.gz\",\"hash\":"                   \
	"\"e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855\"}"

static void
start(struct seeds *seeds)
{
	static const char *const texts[] = {
		HEADER(
		    "notification") ",\"timestamp\":\"2026-12-21T12:00:00.5Z\",\n"
				    "\"next_signing_key\":\"-----BEGIN PUBLIC KEY-----\\n" KEY
				    "\\n-----END PUBLIC KEY-----\\n\",\n"
				    "\"snapshot\":" FILE_ENTRY("2") ",\n\"deltas\":[\n" FILE_ENTRY(
					"2") ",\n" FILE_ENTRY("3") "]}\n",
		"\x1e" HEADER("snapshot") "}\n\x1e{\"object\":\"as-set: AS-A\\nsource: TEST\"}\n",
		"\x1e" HEADER(
		    "delta") "}\n"
			     "\x1e{\"action\":\"add_modify\",\"object\":\"as-set: AS-A\\nsource: TEST\"}\n"
			     "\x1e{\"action\":\"delete\",\"object_class\":\"as-set\",\"primary_key\":\"AS-A\"}\n",
	};

	for (size_t i = 0; i < COUNT(texts); i++)
		seeds_add(seeds, span_of(texts[i]));
}

static void
check_location(const struct nrtm4_file *file)
{
	char *path = nrtm4_file_location(file, FOLDER "notification");
	struct span rest = span_of(path), name;

	insist(span_starts(rest, FOLDER));
	while (span_next(&rest, '/', &name))
		insist(!span_is(name, ".."));
	free(path);
}

static bool
run_notification(struct span input)
{
	struct nrtm4_notification notification = { 0 };
	struct error err;
	const bool ok = nrtm4_notification_parse(input, "TEST", &notification, &err);

	if (ok)
		check_location(&notification.snapshot);
	for (size_t i = 0; ok && i < notification.deltas.len; i++) {
		const struct nrtm4_file *deltas = notification.deltas.at;

		check_location(&deltas[i]);
		insist(deltas[i].version == deltas[0].version + (int64_t)i);
		insist(deltas[i].version <= notification.version);
	}
	nrtm4_notification_free(&notification);
	return ok;
}

static bool
check_record(const struct nrtm4_record *record, void *arg, struct error *err)
{
	size_t *last_number = arg;

	(void)err;
	insist(record->number == ++*last_number);
	insist(record->is_delete ? record->class_name.ptr != NULL && record->key.ptr != NULL
				 : record->object.ptr != NULL);
	return true;
}

static bool
run_records(struct span input, bool is_delta)
{
	const struct nrtm4_file file = { .is_delta = is_delta, .version = 3 };
	size_t last_number = 1;
	const struct nrtm4_reading reading = { &file, "TEST", SESSION, MIB, check_record,
		&last_number };
	struct stream *source = stream_from_memory(input);
	struct error err;
	const bool ok = nrtm4_records_read(source, &reading, &err);

	stream_free(source);
	return ok;
}

static bool
run(struct span input)
{
	struct buf payload = { 0 };
	struct error err;
	const int accepted =
	    run_notification(input) + run_records(input, false) + run_records(input, true);

	insist(accepted <= 1);
	insist(!nrtm4_verify(input, KEY, &payload, &err) && payload.len == 0);
	return accepted == 1;
}

const struct target nrtm4_target = { "nrtm4", start, run,
	"\x1e|\n|\"|{|}|[]|null|,|.|../|%2e|%2f|/|:|?|\\u0000|\\ud800|-1|0|1e3|9007199254740993|" };
