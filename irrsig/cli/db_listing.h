/* What the commands that read the database share: the connection, the selection and the output. */
#ifndef IRRSIG_CLI_DB_LISTING_H
#define IRRSIG_CLI_DB_LISTING_H

#include "base/json.h"
#include "irrsig/cli/commands.h"
#include "irrsig/config/config.h"
#include "irrsig/db/lookup.h"

#define LISTING_FLUSH_SIZE (64 * KIB)

struct listing {
	const struct db_config *config;
	const struct source_configs *sources;
	struct lookup lookup;
	struct buf out;
	uint64_t count;
	bool has_printed;
};

/* Connects, calls `run`, and prints the rest of `out` or the error.  An operand is a key. */
enum exit_status listing_run(const struct config *config, const struct strings *operands,
    bool (*run)(struct db *db, struct listing *listing, struct error *err));

/* Prints `out` if it has at least this many bytes. */
bool listing_flush(struct listing *listing, size_t at_least, struct error *err);

/* A column that is NULL gives an empty array. */
json_t *listing_json(struct span column);

/* Frees the JSON. */
void listing_print_json(struct listing *listing, json_t *json);
void listing_print_object(struct span text, struct buf *out);

#endif
