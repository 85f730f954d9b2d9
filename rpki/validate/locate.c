#include "rpki/validate/locate.h"

#include <stdlib.h>
#include <string.h>

#include "base/url.h"
#include "rpki/validate/search.h"

/*
 * A search for the RRDP server that has the certificate.  It cannot trust the first answer, because
 * any CA can name any folder as its repository.
 */
struct rrdp_search {
	struct query *query;
	const struct signer_request *request;
	const char *url;
	struct search search;
	bool needs_earlier_copy;

	const struct path_node *best;
	bool best_has_signed;

	/* The failed fetch from the CA whose repository URL matches the most closely. */
	const struct cert_file *failure;
	size_t failed_folder_len;
};

static bool
has_signed(const struct signer_request *request, const struct path_node *path)
{
	return path->cert != NULL &&
	    (request->has_signed == NULL || request->has_signed(path->cert, request->arg));
}

/*
 * We believe an RRDP server only if the issuer of the certificate is valid, names that server, and
 * has a repository that contains the URL.
 */
static bool
is_from_its_issuer(const struct path_node *path)
{
	const struct path_node *issuer = path->issuer;
	struct error ignored;

	if (issuer == NULL || issuer->fault != NULL || issuer->cert->notify == NULL)
		return false;
	return strcmp(issuer->cert->notify, path->file->notify) == 0 &&
	    span_starts(span_of(path->url), issuer->cert->repository) &&
	    cert_file_check_issued(issuer->file, path->file, &ignored);
}

static bool
is_on_anchors_server(const struct anchor *key, const char *url)
{
	for (size_t i = 0; i < key->tal.uris.len; i++)
		if (span_equal(url_server(key->tal.uris.at[i]), url_server(url)))
			return true;
	return false;
}

static bool
ask_anchors_server(struct rrdp_search *sought, const struct path_node *root)
{
	const size_t pending = sought->query->session.pending.len;
	struct fetcher *fetcher = query_fetcher(sought->query);
	const struct cert_file *file;
	const struct path_node *path;

	if (root->fault != NULL || root->cert->notify == NULL)
		return false;
	if (sought->needs_earlier_copy &&
	    !fetcher->cache->has_certificate_via(fetcher, sought->url, root->cert->notify))
		return false;
	file = query_certificate_via(sought->query, sought->url, root->cert->notify);
	if (file->cert == NULL)
		return false;
	path = path_find(sought->query, file, &sought->request->claims);
	if (!is_from_its_issuer(path))
		return false;
	if (sought->query->session.pending.len > pending &&
	    !path_is_best(path, &sought->request->claims))
		return false;
	sought->best = path;
	sought->best_has_signed = has_signed(sought->request, path);
	return true;
}

/*
 * A registry hosts most of its members on the anchor's own server, and gives no two of them the
 * same folder.  So that server's file for the URL is the right one, and we need not look at any
 * member CA.
 */
static bool
ask_registries(struct rrdp_search *sought)
{
	struct query *query = sought->query;

	for (size_t i = 0; i < root_anchor_count(query); i++) {
		const struct anchor_keys *keys = root_latest_keys(query, i);

		for (size_t j = 0; j < keys->keys.len; j++) {
			const struct anchor *key = &keys->keys.at[j];

			if (is_on_anchors_server(key, sought->url) &&
			    ask_anchors_server(sought, root_of_tal(query, &key->tal)))
				return true;
		}
	}
	return false;
}

static void
consider(struct rrdp_search *sought, const struct path_node *path)
{
	const struct claims *claims = &sought->request->claims;
	const bool is_signer = has_signed(sought->request, path);

	if (sought->best != NULL && is_signer != sought->best_has_signed) {
		if (!is_signer)
			return;
	} else if (path_rank(path, claims) <= path_rank(sought->best, claims)) {
		return;
	}
	sought->best = path;
	sought->best_has_signed = is_signer;
}

static bool
covers_enough(const struct signer_request *request, const struct path_node *path)
{
	if (request->wants_most_coverage)
		return path_covers_all(path, &request->claims);
	return path_is_best(path, &request->claims);
}

/*
 * Any CA can certify the signer's key, and then revoke that certificate.  So a failure ends the
 * search only if the issuer holds the object's first resource.  Such a CA could make the object
 * invalid in any case.
 */
static bool
ends_search(const struct rrdp_search *sought)
{
	const struct path_node *best = sought->best;

	if (!sought->best_has_signed)
		return false;
	if (covers_enough(sought->request, best))
		return true;
	return path_fails_by_itself(best) &&
	    effective_covers(&best->issuer->resources, &sought->request->claims.at[0]) == COVER_YES;
}

static bool
ask_ca(const struct path_node *ca, void *arg)
{
	struct rrdp_search *sought = arg;
	const struct cert *cert = ca->cert;
	const struct cert_file *file;
	const struct path_node *path;

	if (ca->fault != NULL || cert->notify == NULL ||
	    !span_starts(span_of(sought->url), cert->repository))
		return false;
	file = query_certificate_via(sought->query, sought->url, cert->notify);
	if (file->cert == NULL) {
		if (strlen(cert->repository) > sought->failed_folder_len) {
			sought->failure = file;
			sought->failed_folder_len = strlen(cert->repository);
		}
		return false;
	}
	if (!key_id_equal(key_id(cert->key), &file->cert->issued.authority))
		return false;
	path = query_child(sought->query, ca, file);
	if (!is_from_its_issuer(path))
		return false;
	consider(sought, path);
	return ends_search(sought);
}

static void
reset(void *arg)
{
	struct rrdp_search *sought = arg;

	sought->best = NULL;
	sought->failure = NULL;
	sought->failed_folder_len = 0;
	sought->search.obstacle.reason = REASON_NONE;
}

/*
 * Step 0 asks the registries' RRDP servers.  Steps 1 and 2 ask the servers of the CAs that hold one
 * of the object's resources, first with a cheap walk and then with a full one.
 */
static bool
take_step(size_t number, void *arg)
{
	struct rrdp_search *sought = arg;
	const struct claims *claims = &sought->request->claims;

	if (number == 0)
		return ask_registries(sought);
	for (size_t i = 0; i < claims->len; i++) {
		sought->search.range = &claims->at[i];
		if (search_walk(&sought->search, number == 1 ? SEARCH_SMALL : SEARCH_ALL))
			return true;
	}
	return false;
}

static const struct path_node *
find_at_registry(struct query *query, const struct signer_request *request, const char *url,
    bool needs_earlier_copy)
{
	struct rrdp_search sought = { .query = query,
		.request = request,
		.url = url,
		.needs_earlier_copy = needs_earlier_copy };
	const struct search_plan plan = { reset, take_step, 1, &sought, true };

	return search_run(query, &plan) ? sought.best : NULL;
}

/*
 * A certificate whose key has not made the signature may be a stranger's.  Use it only if we could
 * fetch from every CA whose repository URL matches as closely.
 */
static bool
is_convincing(const struct rrdp_search *sought)
{
	if (sought->best == NULL)
		return false;
	return sought->best_has_signed ||
	    sought->failed_folder_len < strlen(sought->best->issuer->cert->repository);
}

/* `direct` is the result from the URL itself, which has no certificate or only an old copy. */
static const struct path_node *
find_by_rrdp(struct query *query, const struct signer_request *request,
    const struct path_node *direct)
{
	struct rrdp_search sought = { .query = query, .request = request, .url = direct->url };
	const struct search_plan plan = { reset, take_step, 3, &sought, false };
	struct error err, cause;

	sought.search = (struct search){ .query = query, .visit = ask_ca, .arg = &sought };
	search_run(query, &plan);
	if (is_convincing(&sought) && (sought.best_has_signed || !has_signed(request, direct)))
		return sought.best;
	cause = sought.search.obstacle;
	if (sought.failure != NULL)
		cert_file_fail(sought.failure, &cause);
	if (direct->cert != NULL || cause.reason == REASON_NONE)
		return direct;
	err = *direct->fault;
	error_add_cause(&err, &cause);
	return query_loose(query, direct->file, &err);
}

/* Whether no other certificate for this URL could give the object a better verdict. */
static bool
is_good_enough(const struct signer_request *request, const struct path_node *path)
{
	if (path->file->notify == NULL && !path->file->may_be_on_rrdp)
		return path_is_best(path, &request->claims);
	return covers_enough(request, path) && has_signed(request, path);
}

/*
 * If many certificates lie on one rsync server, one RRDP fetch is cheaper than an rsync run for
 * each.  A failure here is not final, because the URL itself decides on a certificate that fails.
 */
static const struct path_node *
find_at_registry_to_spare_rsync(struct query *query, const struct signer_request *request,
    const char *url)
{
	struct fetcher *fetcher = query_fetcher(query);
	const struct path_node *path;

	if (fetcher->network == NULL || !fetcher->network->is_rsync_busy(fetcher, url))
		return NULL;
	path = find_at_registry(query, request, url, false);
	return path != NULL && path->file->failure == NULL && is_good_enough(request, path) ? path
											    : NULL;
}

/* `direct` is the result from the URL itself. */
static const struct path_node *
find_by_rrdp_if_rsync_is_down(struct query *query, const struct signer_request *request,
    const struct path_node *direct)
{
	if (!direct->file->may_be_on_rrdp || is_good_enough(request, direct))
		return NULL;
	return find_by_rrdp(query, request, direct);
}

/* If the file is gone from its URL, an earlier copy from RRDP can show that it is revoked. */
static const struct path_node *
find_earlier_copy_if_gone(struct query *query, const struct signer_request *request,
    const struct path_node *direct)
{
	if (direct->cert != NULL || direct->file->may_be_on_rrdp ||
	    query_fetcher(query)->network == NULL)
		return NULL;
	return find_at_registry(query, request, direct->url, true);
}

/* Tries each place that can have the certificate, in order. */
static const struct path_node *
find_at_servers(struct query *query, const struct signer_request *request, const char *url)
{
	const struct path_node *path = find_at_registry_to_spare_rsync(query, request, url);
	const struct path_node *direct;

	if (path != NULL)
		return path;
	direct = path_find(query, query_certificate(query, url), &request->claims);
	path = find_by_rrdp_if_rsync_is_down(query, request, direct);
	if (path == NULL)
		path = find_earlier_copy_if_gone(query, request, direct);
	return path != NULL ? path : direct;
}

/*
 * A CA may reissue a certificate and revoke the old one in one publication.  A revocation therefore
 * counts only against a certificate that was fetched after the CRL.
 */
static const struct path_node *
find_again_if_revoked_since(struct query *query, const struct signer_request *request,
    const char *url, const struct path_node *path)
{
	const enum fetch_mode mode = query->session.mode;

	if (path->own_fault == NULL || path->own_fault->reason != REASON_CERTIFICATE_REVOKED ||
	    !memory_reload_after(path->file->value.freshness, path->issuer_freshness))
		return path;
	query->session.mode = FETCH_AGAIN;
	path = find_at_servers(query, request, url);
	query->session.mode = mode;
	return path;
}

static struct span
key_of_path(struct query *query, struct span url)
{
	struct buf *key = query_start_key(query, KEY_OF_PATH);

	buf_add(key, url);
	return buf_span(key);
}

/* Takes over the caller's hold on the path. */
static void
set_last_path(struct query *query, const struct path_node *path)
{
	query_keep(query, query->last_path);
	query->last_path = path;
}

/*
 * Returns the valid path that an earlier object had for this URL, but only if it is good enough for
 * this object too.  Otherwise one object could change the verdict on another.
 */
static const struct path_node *
find_in_memory(struct query *query, const struct signer_request *request)
{
	const struct path_node *path = query->last_path;

	if (query->session.mode != FETCH_USUAL)
		return NULL;
	if (path == NULL || !span_equal(request->url, span_of(path->url)) ||
	    !query_is_current(query, path)) {
		path = (const struct path_node *)memory_peek(query->validator->memory,
		    key_of_path(query, request->url));
		set_last_path(query, path);
		if (path == NULL || !query_is_current(query, path))
			return NULL;
	}
	return is_good_enough(request, path) ? path : NULL;
}

static void
remember_if_valid(struct query *query, struct span url, const struct path_node *path)
{
	if (!query_is_current(query, path))
		return;
	memory_put(query->validator->memory, key_of_path(query, url), &path->value);
	set_last_path(query, counted_hold(path));
}

const struct path_node *
locate_signer(struct query *query, const struct signer_request *request)
{
	const struct path_node *path = find_in_memory(query, request);
	char *url;

	if (path != NULL)
		return path;
	url = span_dup(request->url);
	path = find_at_servers(query, request, url);
	path = find_again_if_revoked_since(query, request, url, path);
	remember_if_valid(query, request->url, path);
	free(url);
	return path;
}
