#include "irrsig/whois/objects.h"

#include <stdlib.h>

#include "base/limits.h"
#include "base/text.h"
#include "canon/line.h"
#include "canon/print.h"
#include "canon/registry/irrd.h"
#include "canon/schema.h"
#include "irrsig/db/lookup.h"
#include "irrsig/filter/restore.h"

struct found {
	size_t rank, position;
	enum doubt doubt;
	struct buf text;
};

struct object_search {
	const struct object_query *query;
	struct lookup lookup;
	ARRAY(struct found) found;
	size_t size;
	bool is_refused; /* by us, not by the database */
};

static void
print_text(struct span text, const struct proof *proof, const char *margin, struct buf *out)
{
	struct buf restored = { 0 }, printed = { 0 }, masked = { 0 };
	struct span rest, line;

	print_stored_text(restore_signed(text, proof, &restored), &printed);
	for (rest = buf_span(&printed); line_next(&rest, '\n', &line);) {
		buf_add_str(&masked, margin);
		irrd_print_masked(line, &masked);
	}
	text_escape_lines(buf_span(&masked), out);
	buf_free(&masked);
	buf_free(&printed);
	buf_free(&restored);
}

static void
print_verdict(const struct feed_match *match, enum route_filter filter, struct buf *out)
{
	buf_printf(out, "%% %.*s", QUOTE(match->status));
	if (match->reason.len > 0)
		buf_printf(out, " (%.*s)", QUOTE(match->reason));
	if (match->alert.len > 0)
		buf_printf(out, ", alert: %.*s", QUOTE(match->alert));
	if (match->judgement.drop.len > 0)
		buf_printf(out, ", dropped by filter %s (rule %.*s)", route_filter_name(filter),
		    QUOTE(match->judgement.drop));
	else if (match->judgement.proof.text.len > 0 &&
	    !span_equal(match->judgement.proof.text, match->text))
		buf_add_str(out, ", served with the signed attributes of its proof");
	buf_add_char(out, '\n');
}

/* A dropped object is shown as a comment, so that people see it and programs do not. */
static bool
take_match(const struct feed_match *match, void *arg, struct error *err)
{
	struct object_search *search = arg;
	const struct view *view = search->query->view;
	const size_t rank = view->ranks[snapshot_find_source(view->snapshot, match->source)];
	const bool wants_all = search->query->class_name == NULL;
	const bool is_kept = match->judgement.drop.len == 0;
	struct found found = { .rank = rank,
		.position = search->found.len,
		.doubt = wants_all ? DOUBT_NONE : match->judgement.doubt };

	if (rank == 0 || !schema_is_public(match->class_name) ||
	    (!is_kept && !wants_all && found.doubt == DOUBT_NONE))
		return true;
	search->is_refused = match->text.len == 0;
	if (search->is_refused)
		return fail(err, REASON_REFUSED,
		    "%.*s has changed in IRRd, and waits to be verified", QUOTE(match->key));
	if (wants_all)
		print_verdict(match, view->snapshot->filter, &found.text);
	print_text(view->snapshot->filter == FILTER_HOLDER_FIRST && is_kept
		? readable_part(match->text)
		: match->text,
	    &match->judgement.proof, is_kept ? "" : "% ", &found.text);
	*PUSH(&search->found) = found;
	search->size += found.text.len;
	search->is_refused = search->size > MAX_WHOIS_ANSWER_SIZE;
	if (search->is_refused)
		return fail(err, REASON_TOO_LARGE, "the answer is larger than %zu MiB",
		    MAX_WHOIS_ANSWER_SIZE / MIB);
	return true;
}

static void
forget_found(struct object_search *search)
{
	while (search->found.len > 0)
		buf_free(&search->found.at[--search->found.len].text);
	search->size = 0;
}

static bool
run_search(struct db *db, void *arg, struct error *err)
{
	struct object_search *search = arg;

	forget_found(search);
	return feed_look_up(db, filter_as_sql(search->query->view->snapshot->filter),
	    &search->lookup.criteria, take_match, search, err);
}

static int
compare_found(const void *left, const void *right)
{
	const struct found *a = left, *b = right;

	if (a->rank != b->rank)
		return a->rank < b->rank ? -1 : 1;
	return (a->position > b->position) - (a->position < b->position);
}

static bool
print_found(struct object_search *search, struct buf *out, struct error *err)
{
	const size_t count = search->query->class_name != NULL ? 1 : search->found.len;

	qsort(search->found.at, search->found.len, sizeof(*search->found.at), compare_found);
	if (!doubt_check(search->found.at[0].doubt, search->query->key, err))
		return false;
	for (size_t i = 0; i < count; i++) {
		if (i > 0)
			buf_add_char(out, '\n');
		buf_add(out, buf_span(&search->found.at[i].text));
	}
	if (out->len > 0)
		out->len--;
	return true;
}

bool
objects_find(const struct object_query *query, struct buf *out, struct error *err)
{
	const char *class_name = query->class_name;
	struct object_search search = { .query = query };
	bool ok;

	if (class_name != NULL && !schema_is_public(span_of(class_name)))
		return fail(err, REASON_USAGE, "objects of class %s are not served here",
		    class_name);
	if (class_name != NULL && schema_signable(span_of(class_name)) != NULL &&
	    !filter_check_proofs(query->view->snapshot->filter,
		query->view->snapshot->are_proofs_neglected, err))
		return false;
	lookup_init(&search.lookup, NULL, class_name, query->key);
	if (class_name != NULL)
		search.lookup.criteria.prefix = NULL;
	ok = connections_use(query->database, query->is_cancelled, run_search, &search, err);

	/* The text of a database's error is not for strangers. */
	if (!ok && !search.is_refused)
		error_set(err, REASON_SYSTEM, "the database cannot be reached");
	if (ok && search.found.len > 0)
		ok = print_found(&search, out, err);
	forget_found(&search);
	free(search.found.at);
	lookup_free(&search.lookup);
	return ok;
}
