#include "irrsig/cli/db_listing.h"

#include "base/terminal.h"
#include "irrsig/report/report.h"
#include "sql/schema.h"

bool
listing_flush(struct listing *listing, size_t at_least, struct error *err)
{
	const struct span out = buf_span(&listing->out);

	if (out.len < at_least)
		return true;
	listing->out.len = 0;
	listing->has_printed = true;
	return put_verbatim(out, err);
}

enum exit_status
listing_run(const struct config *config, const struct strings *operands,
    bool (*run)(struct db *db, struct listing *listing, struct error *err))
{
	struct listing listing = { .config = &config->db, .sources = &config->sources };
	struct error err;
	struct db *db = schema_connect(config->db.conninfo, terminal_notices(), &err);
	bool ok;

	lookup_init(&listing.lookup, config->db.source, config->db.class_name,
	    operands->len > 0 ? operands->at[0] : NULL);
	ok = db != NULL && run(db, &listing, &err) && listing_flush(&listing, 0, &err);
	if (!ok && listing.has_printed)
		error_wrap(&err, REASON_NONE, "the output is incomplete");
	db_close(db);
	lookup_free(&listing.lookup);
	buf_free(&listing.out);
	return ok ? EXIT_GOOD : print_error(&err);
}

json_t *
listing_json(struct span column)
{
	return column.ptr != NULL ? json_loadb(column.ptr, column.len, 0, NULL) : json_array();
}

void
listing_print_json(struct listing *listing, json_t *json)
{
	json_print(json, &listing->out);
	buf_add_char(&listing->out, '\n');
}

/* An empty line follows the object, with the same line ending (LF or CRLF) as the object. */
void
listing_print_object(struct span text, struct buf *out)
{
	buf_add(out, text);
	buf_add_str(out, span_ends(text, "\r\n") ? "\r\n" : "\n");
}
