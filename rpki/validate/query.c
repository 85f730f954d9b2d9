#include "rpki/validate/query.h"

#include <stdlib.h>
#include <string.h>

#include "base/limits.h"

static void
release_answers(struct query *query)
{
	for (size_t i = 0; i < query->held.len; i++)
		counted_release(query->held.at[i]);
	query->held.len = 0;
	if (query->validator != NULL)
		memory_forget_pending(query->validator->memory, &query->session.pending);
}

static void
take_up_question(struct query *query, struct question *question)
{
	if (question->first_load == 0) {
		question->first_load = query->session.first_load;
		question->started_at = clock_now(query->validator->setup.clock);
	}
	query->session.first_load = question->first_load;
	query->session.is_background = true;
	query->session.lineage = question->lineage;
}

void
query_start(struct query *query, struct validator *validator, enum fetch_mode mode)
{
	release_answers(query);
	if (query->validator != validator) {
		counted_release(query->last_path);
		query->last_path = NULL;
	}
	query->validator = validator;
	memory_start_session(validator->memory, &query->session, mode);
	if (query->question != NULL)
		take_up_question(query, query->question);
}

/*
 * A later try may get the file from another server.  So the question is due again after a growing
 * pause, even if none of its loads has ended.
 */
bool
query_end_try(struct query *query)
{
	struct question *question = query->question;

	if (question == NULL || query->session.missing_count == 0)
		return true;
	memory_forget_pending(query->validator->memory, &question->pending);
	question->pending = query->session.pending;
	query->session.pending = (struct pending_loads){ 0 };
	if (question->waits_since == 0)
		question->waits_since = clock_monotonic();
	if (!query->session.has_stalled || !question_is_overdue(question))
		question->pause = SLOW_SERVER_TIME;
	else if (question->pause < RETRY_INTERVAL)
		question->pause = 2 * question->pause + 1;
	question->retry_at = clock_monotonic() + question->pause;
	return false;
}

bool
question_is_due(const struct question *question)
{
	return memory_has_a_load_ended(&question->pending) ||
	    clock_monotonic() >= question->retry_at;
}

bool
question_is_overdue(const struct question *question)
{
	return question->waits_since != 0 &&
	    clock_monotonic() - question->waits_since >= SLOW_SERVER_TIME;
}

void
question_free(struct question *question, struct validator *validator)
{
	memory_forget_pending(validator->memory, &question->pending);
	*question = (struct question){ 0 };
}

void
query_free(struct query *query)
{
	release_answers(query);
	counted_release(query->last_path);
	free(query->held.at);
	buf_free(&query->key);
	*query = (struct query){ 0 };
}

const void *
query_keep(struct query *query, const void *shared)
{
	if (shared != NULL)
		*PUSH(&query->held) = shared;
	return shared;
}

struct buf *
query_start_key(struct query *query, enum memory_key_kind kind)
{
	query->key.len = 0;
	buf_add_char(&query->key, (char)kind);
	return &query->key;
}

time_t
query_time(const struct query *query)
{
	return clock_now(query->validator->setup.judging_clock);
}

struct fetcher *
query_fetcher(const struct query *query)
{
	return query->validator->setup.fetcher;
}

bool
query_is_cancelled(const struct query *query)
{
	return query->validator->is_closing;
}

/* Looks up `query->key`.  NULL if the load is pending. */
static const void *
get(struct query *query, const struct loader *loader, const void *subject)
{
	const struct load_request request = { loader, buf_span(&query->key), subject };

	return query_keep(query, memory_get(query->validator->memory, &query->session, &request));
}

static struct error
pending_error(const char *url)
{
	struct error err;

	error_set(&err, REASON_FETCH_FAILED, "%s: is still being fetched", url);
	return err;
}

static void
add_string(struct buf *key, const char *text)
{
	if (text != NULL)
		buf_add_str(key, text);
	buf_add_char(key, '\0');
}

/* A certificate's key has its URL, its RRDP server, and its hash if that is given. */
static void
make_certificate_key(struct query *query, const char *url, const char *notify,
    const struct hash *hash)
{
	struct buf *key = query_start_key(query, KEY_OF_CERTIFICATE);

	add_string(key, url);
	add_string(key, notify);
	if (hash != NULL)
		buf_add(key, hash_span(hash));
}

static struct wanted
locate_certificate(const struct load_request *request)
{
	const char *url = request->key.ptr + 1, *notify = url + strlen(url) + 1;
	const char *hash = notify + strlen(notify) + 1;
	const bool has_hash = hash < request->key.ptr + request->key.len;

	return (struct wanted){
		.url = url,
		.notify = notify[0] != '\0' ? notify : NULL,
		.hash = has_hash ? (const struct hash *)hash : NULL,
		.is_rrdp_only = notify[0] != '\0' && !has_hash,
	};
}

static struct value *
load_certificate(void *context, const struct load_request *request, enum fetch_mode mode,
    const struct value *previous, struct fetch_report *report)
{
	const struct validator *validator = context;
	struct wanted wanted = locate_certificate(request);

	wanted.mode = mode;
	return &cert_file_load(validator->setup.fetcher, &wanted,
	    (const struct cert_file *)previous, report)
		    ->value;
}

/* Returns the certificate of `query->key` from memory or from the cache, however old it is. */
static const struct cert_file *
get_old_copy(struct query *query)
{
	struct memory *memory = query->validator->memory;
	const struct load_request request = { .key = buf_span(&query->key) };
	const struct cert_file *file = query_keep(query, memory_peek(memory, request.key));
	struct wanted wanted = locate_certificate(&request);
	struct fetch_report ignored;

	if (file != NULL)
		return file;
	query->key.ptr[0] = KEY_OF_OLD_COPY;
	file = query_keep(query, memory_peek(memory, request.key));
	if (file != NULL)
		return file;
	wanted.mode = FETCH_NEVER;
	file = query_keep(query, cert_file_load(query_fetcher(query), &wanted, NULL, &ignored));
	memory_put(memory, request.key, &file->value);
	return file;
}

/*
 * While the certificate's server stalls, background work goes on with an old copy.  The answer
 * stays incomplete, but it can show a revocation, which that server would otherwise hide.
 */
static const struct cert_file *
get_certificate(struct query *query, const char *url, const char *notify, const struct hash *hash)
{
	static const struct loader loader = { .load = load_certificate,
		.locate = locate_certificate };
	const struct cert_file *file;
	struct error err;

	make_certificate_key(query, url, notify, hash);
	file = get(query, &loader, NULL);
	if (file != NULL)
		return file;
	if (query->session.has_stalled && !query->session.is_searching) {
		file = get_old_copy(query);
		if (file->cert != NULL)
			return file;
	}
	err = pending_error(url);
	return query_keep(query, cert_file_from_error(url, &err));
}

const struct cert_file *
query_certificate(struct query *query, const char *url)
{
	return get_certificate(query, url, NULL, NULL);
}

const struct cert_file *
query_certificate_via(struct query *query, const char *url, const char *notify)
{
	return get_certificate(query, url, notify, NULL);
}

/* Returns the certificate that an AIA has led to already, if it is the wanted one. */
static const struct cert_file *
find_fetched(struct query *query, const char *url, const char *notify, const struct hash *hash)
{
	struct memory *memory = query->validator->memory;
	const struct cert_file *file;

	make_certificate_key(query, url, notify, NULL);
	file = query_keep(query, memory_peek(memory, buf_span(&query->key)));
	if (file == NULL || file->failure != NULL || !hash_equal(&file->cert->hash, hash))
		return NULL;
	if (!memory_is_current(memory, file->value.freshness,
		clock_now(query->validator->setup.clock)))
		return NULL;
	return file;
}

const struct cert_file *
query_certificate_with_hash(struct query *query, const char *url, const char *notify,
    const struct hash *hash)
{
	const struct cert_file *file = find_fetched(query, url, NULL, hash);

	if (file == NULL && notify != NULL)
		file = find_fetched(query, url, notify, hash);
	return file != NULL ? file : get_certificate(query, url, notify, hash);
}

const struct cert_file *
query_listed(struct query *query, const struct pubpoint *point, const struct manifest_entry *entry)
{
	char *url = manifest_entry_url(entry, point->ca);
	const struct cert_file *file =
	    query_certificate_with_hash(query, url, point->ca->notify, &entry->hash);

	free(url);
	return file;
}

const struct cert_file *
query_adopt(struct query *query, const char *name, struct span der)
{
	return query_keep(query, cert_file_from_der(name, der));
}

/*
 * The key contains each field of the CA's certificate that the publication point depends on.  So
 * the point stays in memory when the certificate is renewed, and no other CA can get the same key.
 */
static void
make_ca_key(struct query *query, enum memory_key_kind kind, const struct cert *ca)
{
	struct buf *key = &query->key;
	struct hash hash;

	buf_set(key, span_bytes(key_id(ca->key)->bytes, KEY_ID_SIZE));
	add_string(key, ca->repository);
	add_string(key, ca->manifest);
	add_string(key, ca->notify);
	buf_add(key, buf_span(&ca->subject.der));
	hash = hash_of(buf_span(key));
	buf_add(query_start_key(query, kind), hash_span(&hash));
}

static struct wanted
locate_pubpoint(const struct load_request *request)
{
	const struct cert *ca = ((const struct cert_file *)request->subject)->cert;

	return (struct wanted){ .url = ca->manifest, .notify = ca->notify };
}

static struct value *
load_pubpoint(void *context, const struct load_request *request, enum fetch_mode mode,
    const struct value *previous, struct fetch_report *report)
{
	const struct validator *validator = context;
	const struct validator_setup *setup = &validator->setup;
	struct pubpoint *point = pubpoint_load((const struct cert_file *)request->subject,
	    setup->fetcher, mode, setup->judging_clock, (const struct pubpoint *)previous, report);

	if (point->fault == NULL && !report->has_failed)
		memory_note_valid_server(validator->memory, point->ca->manifest);
	return &point->value;
}

/* A manifest or CRL can go stale while the value is still fresh. */
static bool
pubpoint_fits(void *context, const struct load_request *request, const struct value *value)
{
	const struct pubpoint *point = (const struct pubpoint *)value;
	const time_t now = clock_now(((const struct validator *)context)->setup.judging_clock);

	(void)request;
	return point->fault != NULL || (now >= point->from && now <= point->until);
}

const struct pubpoint *
query_pubpoint(struct query *query, const struct cert_file *ca)
{
	static const struct loader loader = {
		.load = load_pubpoint, .locate = locate_pubpoint, .fits = pubpoint_fits
	};
	const struct pubpoint *point;
	struct error err;

	make_ca_key(query, KEY_OF_PUBPOINT, ca->cert);
	point = get(query, &loader, ca);
	if (point != NULL)
		return point;
	err = pending_error(ca->cert->manifest);
	return query_keep(query, pubpoint_from_error(ca, &err));
}

const struct pubpoint *
query_pubpoint_in_memory(struct query *query, const struct cert *ca)
{
	make_ca_key(query, KEY_OF_PUBPOINT, ca);
	return query_keep(query, memory_peek(query->validator->memory, buf_span(&query->key)));
}

static struct wanted
locate_index(const struct load_request *request)
{
	const struct cert *ca = ((const struct pubpoint *)request->subject)->ca;

	return (struct wanted){ .url = ca->manifest, .notify = ca->notify };
}

static struct value *
load_index(void *context, const struct load_request *request, enum fetch_mode mode,
    const struct value *previous, struct fetch_report *report)
{
	struct child_index *index = child_index_load((const struct pubpoint *)request->subject,
	    ((const struct validator *)context)->setup.fetcher, mode,
	    (const struct child_index *)previous, report);

	return &index->value;
}

static bool
index_fits(void *context, const struct load_request *request, const struct value *value)
{
	const struct pubpoint *point = (const struct pubpoint *)request->subject;

	(void)context;
	return hash_equal(&((const struct child_index *)value)->manifest, &point->current->hash);
}

const struct child_index *
query_child_index(struct query *query, const struct pubpoint *point)
{
	static const struct loader loader = {
		.load = load_index, .locate = locate_index, .fits = index_fits
	};

	make_ca_key(query, KEY_OF_INDEX, point->ca);
	return get(query, &loader, point);
}

/* Returns the valid node that was last made of the CA certificate, if it is valid still. */
static const struct path_node *
find_ca_node(struct query *query, const struct cert_file *file)
{
	struct buf *key = query_start_key(query, KEY_OF_NODE);
	const struct path_node *node;

	buf_add(key, span_bytes(&file->original->id, sizeof(file->original->id)));
	node = query_keep(query, memory_peek(query->validator->memory, buf_span(key)));
	if (node == NULL || node->file != file || !path_node_is_valid_at(node, query_time(query)))
		return NULL;
	return node;
}

/*
 * Call this after find_ca_node(), which leaves the key in the query.  Only a valid node whose
 * issuer we can renew is stored.
 */
static const struct path_node *
keep_ca_node(struct query *query, const struct path_node *node)
{
	if (node->fault == NULL && node->issuer_freshness != NULL)
		memory_put(query->validator->memory, buf_span(&query->key), &node->value);
	return query_keep(query, node);
}

const struct path_node *
query_top(struct query *query, const char *anchor, const struct cert_file *file,
    struct freshness *keys)
{
	const struct path_node *node = find_ca_node(query, file);

	if (node != NULL && node->issuer == NULL && node->issuer_freshness == keys)
		return node;
	return keep_ca_node(query, path_node_new_anchor(anchor, file, keys, query_time(query)));
}

/*
 * We do not fetch from the repository of a CA that is invalid or reaches no anchor, because anyone
 * could have named that server.
 */
static bool
may_ask_repository(const struct path_node *issuer)
{
	if (issuer->anchor == NULL || !issuer->cert->is_ca)
		return false;
	return issuer->fault == NULL || !reason_is_certain(issuer->fault->reason);
}

const struct path_node *
query_child(struct query *query, const struct path_node *issuer, const struct cert_file *child)
{
	const struct pubpoint *point =
	    may_ask_repository(issuer) ? query_pubpoint(query, issuer->file) : NULL;
	const struct path_node *node;

	if (point == NULL || !child->cert->is_ca)
		return query_keep(query, path_node_new(issuer, point, child, query_time(query)));
	node = find_ca_node(query, child);
	if (node != NULL && node->issuer == issuer &&
	    node->issuer_freshness == point->value.freshness)
		return node;
	return keep_ca_node(query, path_node_new(issuer, point, child, query_time(query)));
}

const struct path_node *
query_loose(struct query *query, const struct cert_file *top, const struct error *why)
{
	return query_keep(query, path_node_new_loose(top, why, query_time(query)));
}

bool
query_is_current(const struct query *query, const struct path_node *path)
{
	const struct memory *memory = query->validator->memory;
	const time_t now = clock_now(query->validator->setup.clock);

	if (!path_node_is_valid_at(path, query_time(query)))
		return false;
	for (const struct path_node *node = path; node != NULL; node = node->issuer)
		if (node->issuer_freshness == NULL ||
		    !memory_is_current(memory, node->issuer_freshness, now) ||
		    !memory_is_current(memory, node->file->value.freshness, now))
			return false;
	for (const struct path_node *node = path; node != NULL; node = node->issuer) {
		memory_mark_needed(memory, node->value.freshness, now);
		memory_mark_needed(memory, node->issuer_freshness, now);
		memory_mark_needed(memory, node->file->value.freshness, now);
	}
	return true;
}
