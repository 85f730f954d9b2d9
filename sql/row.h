/* Rows of irrsig.objects and irrsig.paths, and their form in a binary COPY. */
#ifndef SQL_ROW_H
#define SQL_ROW_H

#include "base/limits.h"
#include "base/number.h"
#include "base/time.h"

/* The first half of a SHA-256 hash. */
struct uuid {
	uint8_t bytes[16];
};

struct uuid uuid_of(struct span bytes);
struct uuid uuid_from_column(struct span column);
bool uuid_equal(const struct uuid *a, const struct uuid *b);

/* Appends the hexadecimal form, which PostgreSQL reads. */
void uuid_print(const struct uuid *uuid, struct buf *out);

/*
 * Appends an element to an SQL array parameter.  The buffer starts empty, and holds a complete
 * array after each call.
 */
void array_add_uuid(struct buf *array, const struct uuid *uuid);

/* Ends the stored text of a set that was too large, which has nothing else but its name. */
#define TOO_LARGE_MARK "(the members were too many to store)\n"

static inline bool
stored_set_is_too_large(struct span text)
{
	struct span name, rest;

	return span_cut(text, '\n', &name, &rest) && span_equal(rest, SPAN(TOO_LARGE_MARK));
}

struct uuids {
	struct uuid at[MAX_SIGNATURES];
	size_t len;
};

/*
 * sql/schema.sql describes these columns.  A NULL pointer, an empty list and
 * TIME_NEVER are each stored as SQL NULL.
 */
struct object_row {
	struct uuid id, name, digest;
	int64_t position;
	int32_t generation;
	bool attached;
	struct span source, class_name, key;
	const struct range *addresses, *as_numbers;
	bool is_as_block;
	const char *status, *reason, *detail, *anchor;
	time_t checked_at, due_at, valid_until;
	struct {
		bool counts;
		time_t signed_at;
		struct uuid path;
	} prefix, origin;
	struct uuids paths, seals, counting_seals;
	bool authentic;
	struct span unsigned_policy;
	struct span text;
	bool is_plain;
};

/* What a writer has found out about a path.  sql/migrations/003-evidence.sql takes it in. */
struct path_row {
	struct uuid id;
	char *url, *lead, *issuers;
	time_t evidence_until, checked_at;
	bool is_current;     /* the certificate gives the result that the id stands for */
	bool is_valid;       /* the result that it gives, whichever that is */
	bool is_proven;      /* a valid verdict rests on it; false keeps what is stored */
	bool is_wide_outage; /* it fails, and a registry above it has an outage */

	time_t asked_after; /* when the repositories were asked, in seconds from the run's start */
	struct span manifests; /* MANIFEST_STAMP_SIZE bytes each */
	struct span record;    /* if this is empty, the stored record is kept */
};

#define MANIFEST_STAMP_SIZE 46

/* A row of irrsig.vrps. */
struct vrp_row {
	struct uuid id;
	enum family family;
	struct number address;
	uint8_t length, max_length;
	uint32_t asn;
	time_t expires; /* TIME_NEVER is stored as infinity */
	struct span key;
};

/* The prefix and the origin of a route.  A malformed one may lack them. */
struct route_key {
	bool has_prefix, has_origin;
	enum family family;
	struct number address; /* the first one of the prefix */
	uint8_t length;
	uint32_t origin;
};

/* Reads a cidr column and a bigint column. */
struct route_key route_key_from_columns(struct span prefix, struct span origin);

void row_add_vrp(const struct vrp_row *row, struct buf *out);
void row_add_object(const struct object_row *row, struct buf *out);
void row_add_path(const struct path_row *row, struct buf *out);

#endif
