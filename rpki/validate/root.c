#include "rpki/validate/root.h"

#include <string.h>

size_t
root_anchor_count(const struct query *query)
{
	return query->validator->anchors.len;
}

const struct anchor_keys *
root_latest_keys(struct query *query, size_t anchor)
{
	return query_keep(query, validator_latest_keys(query->validator, anchor));
}

static bool
are_equal(const struct anchors *a, const struct anchors *b)
{
	if (a->len != b->len)
		return false;
	for (size_t i = 0; i < a->len; i++)
		if (!tal_equal(&a->at[i].tal, &b->at[i].tal) ||
		    a->at[i].retired.len != b->at[i].retired.len ||
		    !key_id_equal(&a->at[i].successor, &b->at[i].successor))
			return false;
	return true;
}

/* The key has the anchor's number, and then its name. */
static struct span
key_of_anchor(struct query *query, size_t anchor)
{
	struct buf *key = query_start_key(query, KEY_OF_ANCHOR);
	const char *name = query->validator->anchors.at[anchor].name;

	buf_add(key, span_bytes(&anchor, sizeof(anchor)));
	buf_add(key, span_bytes(name, strlen(name) + 1));
	return buf_span(key);
}

/*
 * The anchor's name takes the place of a server's, so that each anchor has its own queue of loads.
 */
static struct wanted
locate_anchor(const struct load_request *request)
{
	return (struct wanted){ .url = request->key.ptr + 1 + sizeof(size_t) };
}

static struct value *
load_anchor(void *context, const struct load_request *request, enum fetch_mode mode,
    const struct value *previous, struct fetch_report *report)
{
	const struct anchor_keys *old = (const struct anchor_keys *)previous;
	struct validator *validator = context;
	const struct validator_setup *setup = &validator->setup;
	struct anchors keys = { 0 };
	struct query query = { 0 };
	struct anchor_keys *made;
	size_t anchor;

	(void)mode;
	memcpy(&anchor, request->key.ptr + 1, sizeof(anchor));

	/* Another process may change the anchor's state, so it is read as often as a mirror. */
	*report = (struct fetch_report){ .provenance = FROM_MIRROR };
	query_start(&query, validator, FETCH_USUAL);
	setup->update_anchor(setup->arg, validator->anchors.at[anchor].id, &query, &keys);
	query_free(&query);
	if (old != NULL && are_equal(&old->keys, &keys)) {
		anchors_free(&keys);
		return counted_hold(old);
	}
	made = anchor_keys_new(keys);
	validator_set_latest_keys(validator, anchor, made);
	return &made->value;
}

/*
 * A successor's slow server must not hold up the paths under the current key.  But under the
 * multi-key model an update can revoke a key, and so is waited for.
 */
static bool
may_serve_outdated(const struct value *value)
{
	const struct anchors *keys = &((const struct anchor_keys *)value)->keys;

	return keys->len > 0 && !keys->at[0].is_multi_key;
}

const struct anchor_keys *
root_current_keys(struct query *query, size_t anchor)
{
	static const struct loader loader = { .load = load_anchor,
		.locate = locate_anchor,
		.may_serve_outdated = may_serve_outdated };
	const struct load_request request = { .loader = &loader,
		.key = key_of_anchor(query, anchor) };

	return query_keep(query, memory_get(query->validator->memory, &query->session, &request));
}

static const struct anchor *
find_key(const struct anchor_keys *keys, const struct key_id *id)
{
	for (size_t i = 0; keys != NULL && i < keys->keys.len; i++)
		if (key_id_equal(key_id(keys->keys.at[i].tal.key), id))
			return &keys->keys.at[i];
	return NULL;
}

const struct anchor *
root_find_key(struct query *query, const struct key_id *id, const struct anchor_keys **keys)
{
	for (size_t i = 0; i < root_anchor_count(query); i++) {
		const struct anchor *key = find_key(*keys = root_current_keys(query, i), id);

		if (key != NULL)
			return key;
	}
	return NULL;
}

/*
 * A better certificate ranks higher.  It matters most that it is within its dates, and next that it
 * comes from a successful fetch.
 */
static int
rank_root(const struct cert_file *file, time_t now)
{
	struct error ignored;

	return 1 + 2 * cert_check_dates(file->cert, now, &ignored) + (file->failure == NULL);
}

#define BEST_ROOT_RANK 4

/* RFC 8630 section 3.  Tries the URIs in order, until one gives a certificate of the best rank. */
static const struct cert_file *
find_root_file(struct query *query, const struct tal *tal, struct error *err)
{
	const size_t pending = query->session.pending.len;
	const struct cert_file *best = NULL;
	int best_rank = 0;

	error_set(err, REASON_FETCH_FAILED, "its TAL has no URI");
	for (size_t i = 0; i < tal->uris.len && best_rank < BEST_ROOT_RANK; i++) {
		const struct cert_file *file = query_certificate(query, tal->uris.at[i]);
		struct error cause;

		if (file->cert == NULL) {
			cert_file_fail(file, &cause);
		} else if (!file->cert->is_root || !key_equal(file->cert->key, tal->key)) {
			error_set(&cause, REASON_FETCH_FAILED,
			    "%s: not a self-signed certificate with the TAL's key (RFC 8630 3)",
			    file->url);
		} else {
			if (rank_root(file, query_time(query)) > best_rank) {
				best = file;
				best_rank = rank_root(file, query_time(query));
			}
			continue;
		}
		if (cause.reason != REASON_FETCH_REFUSED)
			cause.reason = REASON_FETCH_FAILED;
		if (i == 0)
			*err = cause;
		else
			error_add_cause(err, &cause);
		if (query->session.pending.len > pending)
			return NULL;
	}
	return best;
}

static const struct path_node *
make_root(struct query *query, const char *name, const struct tal *tal, struct freshness *keys)
{
	struct error err;
	const struct cert_file *file = find_root_file(query, tal, &err);

	if (file != NULL)
		return query_top(query, name, file, keys);
	if (name[0] != '\0')
		error_wrap(&err, REASON_NONE, "trust anchor %s", name);
	file = cert_file_from_error(tal->uris.len > 0 ? tal->uris.at[tal->uris.len - 1] : "", &err);
	return query_loose(query, query_keep(query, file), &err);
}

const struct path_node *
root_of_key(struct query *query, const struct anchor_keys *keys, const struct anchor *key)
{
	return make_root(query, key->name, &key->tal, keys->value.freshness);
}

const struct path_node *
root_of_tal(struct query *query, const struct tal *tal)
{
	return make_root(query, "", tal, NULL);
}

const struct pubpoint *
root_fresh_pubpoint(struct query *query, const struct path_node *root, struct error *err)
{
	const struct pubpoint *point;

	if (root->fault != NULL) {
		*err = *root->fault;
		return NULL;
	}
	if (root->file->failure != NULL) {
		cert_file_fail(root->file, err);
		return NULL;
	}
	point = query_pubpoint(query, root->file);
	if (point->fault == NULL && point->fallback_cause == NULL)
		return point;
	*err = point->fault != NULL ? *point->fault : *point->fallback_cause;
	return NULL;
}

void
root_start_updates(struct validator *validator, bool never_waits)
{
	struct query query = { 0 };

	query_start(&query, validator, FETCH_USUAL);
	query.session.is_searching = never_waits;
	for (size_t i = 0; i < root_anchor_count(&query); i++)
		root_current_keys(&query, i);
	query_free(&query);
}

void
root_await_updates(struct validator *validator, time_t seconds)
{
	const double deadline = clock_monotonic() + (double)seconds;
	struct query query = { 0 };

	query_start(&query, validator, FETCH_USUAL);
	for (size_t i = 0; i < root_anchor_count(&query); i++)
		memory_await_load(validator->memory, key_of_anchor(&query, i),
		    deadline - clock_monotonic());
	query_free(&query);
}
