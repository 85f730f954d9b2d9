#include "rpki/validate/search.h"

#include <stdlib.h>

#include "base/limits.h"
#include "base/url.h"

/* How many seconds a cheap step may wait for its servers before the costlier steps start. */
#define STEP_PATIENCE 1

void
search_add_key(struct search *search, const struct key_id *id)
{
	key_ids_add(&search->keys, id);
	*PUSH(&search->hints) = xasprintf("%s.cer", key_id_file_name(id).str);
	*PUSH(&search->hints) = xasprintf("%s.cer", key_id_text(id).str);
}

void
search_free(struct search *search)
{
	free(search->keys.at);
	strings_free(&search->hints);
}

struct walk {
	struct search *search;
	enum search_effort effort;
	ARRAY(const struct path_node *) queue;
};

static void
note_obstacle(struct search *search, const struct error *fault, bool is_of_registry)
{
	search->has_met_wide_outage = search->has_met_wide_outage || is_of_registry;
	if (search->obstacle.reason == REASON_NONE)
		search->obstacle = *fault;
}

static bool
holds_what_is_sought(const struct search *search, const struct path_node *ca)
{
	if (search->range != NULL && effective_covers(&ca->resources, search->range) == COVER_NO)
		return false;
	return search->resources == NULL ||
	    effective_lacks(&ca->resources, search->resources) == NULL;
}

static bool
offer(struct walk *walk, const struct path_node *ca)
{
	const struct search *search = walk->search;

	if (!holds_what_is_sought(search, ca))
		return key_ids_have(&search->keys, key_id(ca->cert->key)) &&
		    search->visit(ca, search->arg);
	if (ca->fault == NULL && ca->depth < MAX_PATH_DEPTH && walk->queue.len < MAX_SEARCH_CAS)
		*PUSH(&walk->queue) = ca;
	return search->visit(ca, search->arg);
}

static bool
offer_entry(struct walk *walk, const struct path_node *ca, const struct pubpoint *point,
    const struct manifest_entry *entry)
{
	struct query *query = walk->search->query;
	const struct cert_file *child;

	if (!manifest_entry_is_cert(entry))
		return false;
	child = query_listed(query, point, entry);
	if (child->cert == NULL || !child->cert->is_ca ||
	    path_node_has_key(ca, key_id(child->cert->key)))
		return false;
	return offer(walk, query_child(query, ca, child));
}

static bool
may_index(const struct walk *walk, const struct pubpoint *point)
{
	const struct search *search = walk->search;

	if (point->fault != NULL || walk->effort == SEARCH_SMALL)
		return false;
	if (point->ca->notify == NULL && !point->current->is_from_mirror &&
	    point->current->cert_count > MAX_RSYNC_INDEXED_CHILDREN)
		return false;
	if (walk->effort == SEARCH_ALL)
		return true;
	if (point->current->cert_count > MAX_CHEAPLY_INDEXED_CHILDREN)
		return false;
	return point->current->is_from_mirror ||
	    (search->nearby != NULL &&
		span_equal(url_server(search->nearby), url_server(point->ca->repository)));
}

static int
compare_positions(const void *left, const void *right)
{
	const size_t a = *(const size_t *)left, b = *(const size_t *)right;

	return (a > b) - (a < b);
}

/*
 * Gives the positions on the manifest of the children that may lead to the target.  They are
 * sorted, and some may repeat.
 */
static void
find_children(const struct walk *walk, const struct pubpoint *point, struct positions *found)
{
	const struct search *search = walk->search;
	const struct child_index *index;

	if (point->current->cert_count <= MAX_SINGLY_READ_CHILDREN) {
		for (size_t i = 0; i < point->current->manifest->files.len; i++)
			*PUSH(found) = i;
		return;
	}
	index = may_index(walk, point) ? query_child_index(search->query, point) : NULL;
	if (index == NULL)
		return;
	child_index_find_holders(index, search->range, found);
	for (size_t i = 0; i < search->keys.len; i++)
		child_index_find_key(index, &search->keys.at[i], found);
	if (found->len > 1)
		qsort(found->at, found->len, sizeof(*found->at), compare_positions);
}

static bool
expand(struct walk *walk, const struct path_node *ca)
{
	struct search *search = walk->search;
	const struct pubpoint *point = query_pubpoint(search->query, ca->file);
	const struct manifest *manifest;
	struct positions found = { 0 };
	bool is_done = false;

	if (point->fault != NULL)
		note_obstacle(search, point->fault, path_node_is_registry(ca));
	if (point->current == NULL)
		return false;
	manifest = point->current->manifest;
	for (size_t i = 0; !is_done && i < search->hints.len; i++) {
		const struct manifest_entry *entry = manifest_find(manifest, search->hints.at[i]);

		is_done = entry != NULL && offer_entry(walk, ca, point, entry);
	}
	if (!is_done)
		find_children(walk, point, &found);
	for (size_t i = 0; !is_done && i < found.len; i++) {
		const struct manifest_entry *entry = &manifest->files.at[found.at[i]];

		if ((i == 0 || found.at[i] != found.at[i - 1]) &&
		    !strings_have(&search->hints, entry->name))
			is_done = offer_entry(walk, ca, point, entry);
	}
	free(found.at);
	return is_done;
}

/*
 * The walk is breadth first, so that a CA with many children cannot use up MAX_SEARCH_CAS before
 * the CAs above it have been visited.
 */
static bool
walk_from(struct search *search, enum search_effort effort, const struct path_node *root)
{
	struct walk walk = { .search = search, .effort = effort };
	bool is_done;

	if (root->cert == NULL) {
		note_obstacle(search, root->fault, true);
		return false;
	}
	is_done = offer(&walk, root);
	for (size_t i = 0; !is_done && i < walk.queue.len; i++)
		is_done = expand(&walk, walk.queue.at[i]);
	free(walk.queue.at);
	return is_done;
}

bool
search_walk(struct search *search, enum search_effort effort)
{
	for (size_t i = 0; i < root_anchor_count(search->query); i++) {
		const struct anchor_keys *keys = root_current_keys(search->query, i);

		for (size_t j = 0; keys != NULL && j < keys->keys.len; j++)
			if (walk_from(search, effort,
				root_of_key(search->query, keys, &keys->keys.at[j])))
				return true;
	}
	return false;
}

/* With `is_patient`, no costlier step starts while a cheaper one waits for a server. */
static bool
take_steps(const struct search_plan *plan, const struct memory_session *session, bool is_patient)
{
	const size_t pending = session->pending.len;

	plan->reset(plan->arg);
	for (size_t i = 0; i < plan->step_count; i++) {
		if (plan->step(i, plan->arg))
			return true;
		if (is_patient && session->pending.len > pending && !session->has_stalled)
			break;
	}
	return false;
}

/* Takes the steps once.  The loads that cannot change the result do not count as missing. */
static bool
run_in_background(const struct search_plan *plan, struct memory_session *session)
{
	const size_t missing_count = session->missing_count;
	bool is_found;

	session->is_searching = true;
	is_found = take_steps(plan, session, true);
	session->is_searching = false;
	if (is_found || (plan->is_optional && session->has_stalled))
		session->missing_count = missing_count;
	return is_found;
}

static bool
run_and_wait(const struct search_plan *plan, struct memory *memory, struct memory_session *session)
{
	bool is_patient = true, is_found = false, is_over = false;

	for (size_t pass = 0; !is_over; pass++) {
		session->is_searching = pass < MAX_SEARCH_PASSES;
		is_found = take_steps(plan, session, is_patient);
		is_over = is_found || session->pending.len == 0;
		if (!is_over &&
		    !memory_wait(memory, &session->pending, is_patient ? STEP_PATIENCE : 0)) {
			is_over = plan->is_optional || !is_patient;
			is_patient = false;
		}
		memory_forget_pending(memory, &session->pending);
		session->missing_count = 0;
		session->has_stalled = false;
	}
	session->is_searching = false;
	return is_found;
}

bool
search_run(struct query *query, const struct search_plan *plan)
{
	struct memory_session *session = &query->session;

	/* A search within a search leaves the waiting to the outer one. */
	if (session->is_searching)
		return take_steps(plan, session, false);
	if (session->is_background)
		return run_in_background(plan, session);
	return run_and_wait(plan, query->validator->memory, session);
}
