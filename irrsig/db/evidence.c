#include "irrsig/db/evidence.h"

#include <stdlib.h>
#include <string.h>

#include "rpki/validate/search.h"
#include "sql/incoming.h"
#include "sql/paths.h"

_Static_assert(sizeof(struct manifest_stamp) == MANIFEST_STAMP_SIZE, "the schema reads the stamps");
_Static_assert(offsetof(struct manifest_stamp, version) == LINEAGE_NAME_SIZE,
    "a lineage is made of the CAs in the stamps");

bool
evidence_start_run(struct db *db, const struct trust *trust, time_t *run_start, struct error *err)
{
	const bool ok = incoming_start_run(db, err);

	*run_start = trust_clock(trust);
	return ok;
}

/*
 * Our clock counts whole seconds, so a difference can be up to a second too large.  We subtract
 * that second, so that evidence never seems newer than it is.
 */
static time_t
seconds_after(time_t run_start, time_t asked_at)
{
	return asked_at == 0 || asked_at == run_start ? 0 : asked_at - run_start - 1;
}

static char *
list_issuers(const struct path_node *path)
{
	struct buf urls = { 0 };

	for (const struct path_node *node = path->issuer; node != NULL; node = node->issuer)
		buf_printf(&urls, "%s\n", node->url);
	return buf_take(&urls);
}

void
evidence_describe(const struct path_node *path, time_t run_start, struct buf *stamps,
    struct path_row *row)
{
	path_node_add_stamps(path, stamps);
	row->manifests = buf_span(stamps);
	row->evidence_until = path->evidence_until;
	row->is_valid = path->fault == NULL;
	row->asked_after = seconds_after(run_start, path_node_asked_at(path));
	if (path->anchor != NULL && path->issuer != NULL) {
		free(row->issuers);
		row->issuers = list_issuers(path);
	}
}

bool
evidence_has_issuers(const struct path_node *path, const char *issuers)
{
	char *ours = list_issuers(path);
	const bool is_same = path->anchor != NULL && issuers != NULL && strcmp(ours, issuers) == 0;

	free(ours);
	return is_same;
}

void
evidence_of_issuers(struct query *query, const char *issuers, struct buf *stamps)
{
	struct span rest = span_of(issuers), line;

	while (query->session.missing_count == 0 && span_next(&rest, '\n', &line) && line.len > 0) {
		char *url = span_dup(line);
		const struct path_node *ca =
		    path_find(query, query_certificate(query, url), &(struct claims){ 0 });

		free(url);
		if (ca->fault == NULL && ca->cert->is_ca) {
			path_node_add_stamps(ca, stamps);
			manifest_stamp_add(&query_pubpoint(query, ca->file)->stamp, stamps);
			return;
		}
	}
}

struct holder_search {
	struct search search;
	struct claims claims;
	struct buf *stamps;
};

static bool
add_holder(const struct path_node *ca, void *arg)
{
	const struct holder_search *sought = arg;
	struct manifest_stamp stamp;

	if (ca->fault != NULL)
		return false;
	stamp = query_pubpoint(sought->search.query, ca->file)->stamp;
	stamp.is_only_seen = true;
	manifest_stamp_add(&stamp, sought->stamps);
	return false;
}

static void
forget_holders(void *arg)
{
	struct holder_search *sought = arg;

	sought->stamps->len = 0;
	sought->search.has_met_wide_outage = false;
}

static bool
walk_to_holders(size_t step, void *arg)
{
	struct holder_search *sought = arg;

	sought->search.range = &sought->claims.at[step];
	return search_walk(&sought->search, SEARCH_NEARBY);
}

bool
evidence_of_holders(struct query *query, const struct claims *claims, const char *url,
    struct buf *stamps)
{
	struct holder_search sought = { .claims = *claims, .stamps = stamps };
	const struct search_plan plan = { .reset = forget_holders,
		.step = walk_to_holders,
		.step_count = claims->len,
		.arg = &sought,
		.is_optional = true };

	sought.search =
	    (struct search){ .query = query, .nearby = url, .visit = add_holder, .arg = &sought };
	search_run(query, &plan);
	return sought.search.has_met_wide_outage;
}

static bool
add_manifest(const struct span *columns, void *known, struct error *err)
{
	struct manifest_stamp stamp = { .is_good = true };

	if (columns[0].len != offsetof(struct manifest_stamp, is_good))
		return fail(err, REASON_SYSTEM,
		    "the database has a manifest's version of %zu bytes", columns[0].len);
	memcpy(&stamp, columns[0].ptr, columns[0].len);
	manifest_stamp_add(&stamp, known);
	return true;
}

bool
evidence_load_manifests(struct db *db, struct buf *known, struct error *err)
{
	return paths_each_manifest(db, add_manifest, known, err);
}

static int
compare_cas(const void *left, const void *right)
{
	const struct manifest_stamp *a = left, *b = right;

	return memcmp(a->ca, b->ca, sizeof(a->ca));
}

bool
evidence_is_behind(struct span known, const struct verdict *verdict, struct buf *scratch)
{
	scratch->len = 0;
	for (size_t i = 0; known.len > 0 && i < verdict->count; i++)
		if (verdict->signatures[i].path != NULL)
			path_node_add_stamps(verdict->signatures[i].path, scratch);
	for (size_t at = 0; at < scratch->len; at += MANIFEST_STAMP_SIZE) {
		const struct manifest_stamp *ours = (const void *)(scratch->ptr + at);
		const struct manifest_stamp *theirs = bsearch(ours, known.ptr,
		    known.len / MANIFEST_STAMP_SIZE, MANIFEST_STAMP_SIZE, compare_cas);

		if (theirs != NULL &&
		    memcmp(theirs->version, ours->version, sizeof(ours->version)) > 0)
			return true;
	}
	return false;
}
