#include "rpki/validate/path.h"

#include "base/limits.h"
#include "base/url.h"
#include "rpki/validate/search.h"
#include "rpki/validate/stranded.h"

/*
 * From the worst to the best.  We prefer an indeterminate path to an invalid one, because it may
 * still become valid.
 */
enum path_rank {
	RANK_NONE,
	RANK_LOOSE,
	RANK_SUPERSEDED,
	RANK_INVALID,
	RANK_INDETERMINATE,
	RANK_VALID
};

/* Certificates that claim to have issued each other, from the target upward. */
struct chain {
	struct query *query;
	const struct claims *claims;
	const struct cert_file *at[MAX_PATH_DEPTH];
	size_t len;
	bool is_rsync_down; /* the server of the next AIA could not be asked */

	const struct path_node *by_aia, *best;
	struct search search;
};

/* Covering the first claim counts for more than covering the second. */
static int
rank_coverage(const struct path_node *path, const struct claims *claims)
{
	int rank = 0;

	for (size_t i = 0; i < claims->len; i++)
		rank = 2 * rank + (effective_covers(&path->resources, &claims->at[i]) == COVER_YES);
	return rank;
}

int
path_rank(const struct path_node *path, const struct claims *claims)
{
	if (path == NULL)
		return RANK_NONE;
	if (path->fault == NULL)
		return RANK_VALID + rank_coverage(path, claims);
	if (path->anchor == NULL)
		return RANK_LOOSE;
	if (path->superseded)
		return RANK_SUPERSEDED;
	return reason_is_certain(path->fault->reason) ? RANK_INVALID : RANK_INDETERMINATE;
}

bool
path_covers_all(const struct path_node *path, const struct claims *claims)
{
	return path->fault == NULL && rank_coverage(path, claims) == (1 << claims->len) - 1;
}

static bool
inherits(const struct path_node *path, const struct range *claim)
{
	return path->cert->resources.of[claim->family].inherit;
}

bool
path_is_best(const struct path_node *path, const struct claims *claims)
{
	if (path->fault != NULL)
		return false;
	for (size_t i = 0; i < claims->len; i++)
		if (inherits(path, &claims->at[i]) &&
		    effective_covers(&path->resources, &claims->at[i]) != COVER_YES)
			return false;
	return true;
}

bool
path_fails_by_itself(const struct path_node *path)
{
	const enum reason reason = path->own_fault != NULL ? path->own_fault->reason : REASON_NONE;

	return reason == REASON_CERTIFICATE_EXPIRED || reason == REASON_NOT_YET_VALID ||
	    reason == REASON_CERTIFICATE_REVOKED;
}

static void
consider(struct chain *chain, const struct path_node *path)
{
	if (chain->best == NULL ||
	    path_rank(path, chain->claims) > path_rank(chain->best, chain->claims))
		chain->best = path;
}

/* Judges the first `count` certificates of the chain, the last of them under `node`. */
static void
descend(struct chain *chain, const struct path_node *node, size_t count)
{
	while (count > 0)
		node = query_child(chain->query, node, chain->at[--count]);
	consider(chain, node);
}

static void
descend_loose(struct chain *chain, const struct error *why)
{
	descend(chain, query_loose(chain->query, chain->at[chain->len - 1], why), chain->len - 1);
}

static bool
has_issued_top(const struct chain *chain, const struct anchor *key)
{
	return key_id_equal(key_id(key->tal.key),
	    &chain->at[chain->len - 1]->cert->issued.authority);
}

static void
descend_from_root(struct chain *chain, const struct path_node *root)
{
	const struct cert *top = chain->at[chain->len - 1]->cert;

	if (root->cert == NULL)
		descend_loose(chain, root->fault);
	else if (!top->is_root)
		descend(chain, root, chain->len);
	else if (hash_equal(&root->cert->hash, &top->hash))
		descend(chain, root, chain->len - 1);
}

/*
 * Ends the chain at the anchor whose key has issued its last certificate, if there is one.  We
 * update only that anchor, so that the server of another anchor cannot delay the path.
 */
static bool
reach_anchor(struct chain *chain)
{
	for (size_t i = 0; i < root_anchor_count(chain->query); i++) {
		const struct anchor_keys *keys = root_latest_keys(chain->query, i);
		bool is_ours = false;

		for (size_t j = 0; j < keys->keys.len; j++)
			is_ours = is_ours || has_issued_top(chain, &keys->keys.at[j]);
		keys = is_ours ? root_current_keys(chain->query, i) : NULL;
		for (size_t j = 0; keys != NULL && j < keys->keys.len; j++)
			if (has_issued_top(chain, &keys->keys.at[j]))
				descend_from_root(chain,
				    root_of_key(chain->query, keys, &keys->keys.at[j]));
		if (chain->best != NULL && chain->best->fault == NULL)
			break;
	}
	return chain->best != NULL;
}

static bool
has_issuer_key(const struct cert_file *issuer, const struct cert_file *file)
{
	return issuer->cert != NULL &&
	    key_id_equal(key_id(issuer->cert->key), &file->cert->issued.authority);
}

/* The RRDP server that has a certificate often has its issuer's too, which spares an rsync run. */
static const struct cert_file *
get_issuer(struct chain *chain, const struct cert_file *file)
{
	const char *url = file->cert->issuer;

	if (file->notify != NULL) {
		const struct cert_file *issuer =
		    query_certificate_via(chain->query, url, file->notify);

		if (issuer->failure == NULL && has_issuer_key(issuer, file))
			return issuer;
	}
	return query_certificate(chain->query, url);
}

/* Adds the certificate that the last one's AIA names. */
static bool
extend(struct chain *chain, struct error *err)
{
	const struct cert_file *top = chain->at[chain->len - 1], *next;

	if (top->cert->is_root)
		return fail(err, REASON_UNTRUSTED,
		    "%s: the path ends at key %s, which is not a configured trust anchor", top->url,
		    key_id_text(key_id(top->cert->key)).str);
	if (chain->len == MAX_PATH_DEPTH)
		return fail(err, REASON_UNTRUSTED,
		    "%s: the path loops, or has more than %d certificates", top->url,
		    MAX_PATH_DEPTH);
	next = get_issuer(chain, top);
	chain->is_rsync_down = chain->is_rsync_down || next->may_be_on_rrdp;
	if (next->cert == NULL) {
		/*
		 * Nothing shows that a bad file at this URL is the issuer, so its fault cannot make
		 * the path invalid.
		 */
		cert_file_fail(next, err);
		return fail_within(err,
		    reason_is_certain(err->reason) ? REASON_FETCH_FAILED : REASON_NONE,
		    "the issuer cannot be had");
	}
	if (!has_issuer_key(next, top))
		return fail(err, REASON_FETCH_FAILED,
		    "the issuer cannot be had: %s does not have key %s (RFC 6487 4.8.7)", next->url,
		    key_id_text(&top->cert->issued.authority).str);
	chain->at[chain->len++] = next;
	return true;
}

static void
follow_aia(struct chain *chain)
{
	struct error err;

	while (!reach_anchor(chain))
		if (!extend(chain, &err)) {
			descend_loose(chain, &err);
			break;
		}
	chain->by_aia = must((void *)chain->best);
}

static bool
join_chain(const struct path_node *ca, void *arg)
{
	struct chain *chain = arg;

	for (size_t i = 0; i < chain->len; i++)
		if (!chain->at[i]->cert->is_root && has_issuer_key(ca->file, chain->at[i]))
			descend(chain, ca, i + 1);
	return path_is_best(chain->best, chain->claims);
}

static void
reset_search(void *arg)
{
	struct chain *chain = arg;

	chain->best = chain->by_aia;
	chain->search.obstacle.reason = REASON_NONE;
}

static const struct range *
first_range(const struct resources *resources)
{
	for (size_t family = 0; family < FAMILY_COUNT; family++)
		if (resources->of[family].ranges.len > 0)
			return &resources->of[family].ranges.at[0];
	return NULL;
}

/*
 * If the certificate inherits its resources, the object's claims tell us which CAs to enter.  Each
 * claim gets its own walk, so that the holder of one claim cannot use up the walk for the other.
 */
static bool
search_step(size_t number, void *arg)
{
	struct chain *chain = arg;
	struct search *search = &chain->search;

	for (size_t i = 0; i < chain->claims->len; i++) {
		search->range = &chain->claims->at[i];
		if (!inherits(chain->by_aia, search->range))
			continue;
		if (search_walk(search, (enum search_effort)number))
			return true;
	}
	search->range = first_range(search->resources);
	if (search->range == NULL && chain->claims->len > 0)
		return false;
	return search_walk(search, (enum search_effort)number);
}

/*
 * Indexing a registry's thousands of members is costly, so we do it only if rsync is down, when
 * honest objects need it too.  An outdated AIA still gives the file's name, which we can look up on
 * any manifest.
 */
static void
search_for_chain(struct chain *chain)
{
	const struct search_plan plan = {
		.reset = reset_search,
		.step = search_step,
		.step_count = 1 + (chain->is_rsync_down ? SEARCH_ALL : SEARCH_NEARBY),
		.arg = chain,
	};

	chain->search = (struct search){
		.query = chain->query,
		.resources = &chain->at[0]->cert->resources,
		.nearby = chain->at[0]->cert->crl,
		.visit = join_chain,
		.arg = chain,
	};
	for (size_t i = 0; i < chain->len; i++) {
		const struct cert *cert = chain->at[i]->cert;

		if (cert->is_root)
			continue;
		strings_add_once(&chain->search.hints, url_file_name(cert->issuer));
		search_add_key(&chain->search, &cert->issued.authority);
	}
	search_run(chain->query, &plan);
	search_free(&chain->search);
}

/* Whether the path fails in a way that every other path of the certificate would share. */
static bool
fails_on_every_path(const struct path_node *path)
{
	const enum reason reason = path->own_fault != NULL ? path->own_fault->reason : REASON_NONE;

	if (path->cert->is_root || path_fails_by_itself(path))
		return true;

	/* The issuer is valid, but not its publication point, where this certificate's CRL lies. */
	return (reason == REASON_REPOSITORY_INVALID || reason == REASON_FETCH_REFUSED) &&
	    !path->cert->is_ca && path->issuer != NULL && path->issuer->fault == NULL &&
	    span_starts(span_of(path->cert->crl), path->issuer->cert->repository);
}

/* Returns the fault that keeps us from searching below this anchor key, or NULL. */
static const struct error *
anchor_fault(struct query *query, const struct anchor_keys *keys, const struct anchor *key)
{
	const struct path_node *root = root_of_key(query, keys, key);

	return root->fault != NULL ? root->fault : query_pubpoint(query, root->file)->fault;
}

/*
 * After a key roll, AIAs still lead to the retired key (RFC 9691 section 5).  If we cannot search
 * below the new key, such a path is indeterminate and not untrusted.
 */
static void
doubt_retired_root(struct chain *chain)
{
	const struct cert *top = chain->at[chain->len - 1]->cert;
	const struct error *doubt = NULL;

	for (size_t i = 0; top->is_root && i < root_anchor_count(chain->query); i++) {
		const struct anchor_keys *keys = root_latest_keys(chain->query, i);

		for (size_t j = 0; j < keys->keys.len; j++) {
			if (!key_ids_have(&keys->keys.at[j].retired, key_id(top->key)))
				continue;
			doubt = anchor_fault(chain->query, keys, &keys->keys.at[j]);
			if (doubt == NULL)
				return;
		}
	}
	if (doubt != NULL) {
		chain->best = NULL;
		descend_loose(chain, doubt);
	}
}

/* If rsync is down, the verdict also says why RRDP could not be used instead. */
static void
add_search_failure(struct chain *chain)
{
	const struct path_node *top = chain->best;
	struct error err;

	while (top->issuer != NULL)
		top = top->issuer;
	if (reason_is_certain(top->fault->reason))
		return;
	err = *top->fault;
	error_add_cause(&err, &chain->search.obstacle);
	chain->best = NULL;
	descend_loose(chain, &err);
}

const struct path_node *
path_find(struct query *query, const struct cert_file *target, const struct claims *claims)
{
	struct chain chain = { .query = query, .claims = claims, .at = { target }, .len = 1 };
	const size_t pending = query->session.pending.len;
	struct error err;

	if (target->cert == NULL) {
		cert_file_fail(target, &err);
		return query_loose(query, target, &err);
	}
	follow_aia(&chain);

	/*
	 * A file of this chain is still being fetched, and the caller will ask again when it has
	 * arrived.
	 */
	if (query->session.pending.len > pending)
		return chain.best;
	if (!path_is_best(chain.best, claims) && !fails_on_every_path(chain.best))
		search_for_chain(&chain);
	if (chain.best->anchor != NULL)
		return stranded_doubt_path(query, chain.best);
	if (chain.is_rsync_down && chain.search.obstacle.reason != REASON_NONE)
		add_search_failure(&chain);
	doubt_retired_root(&chain);
	return stranded_doubt_path(query, chain.best);
}

struct ca_search {
	struct search search;
	const struct key_id *id;
	const struct path_node *best;
};

static bool
match_key(const struct path_node *ca, void *arg)
{
	const struct claims none = { 0 };
	struct ca_search *sought = arg;

	if (key_id_equal(key_id(ca->cert->key), sought->id) &&
	    path_rank(ca, &none) > path_rank(sought->best, &none))
		sought->best = ca;
	return sought->best != NULL && sought->best->fault == NULL;
}

static void
reset_ca_search(void *arg)
{
	((struct ca_search *)arg)->best = NULL;
}

static bool
ca_search_step(size_t number, void *arg)
{
	return search_walk(&((struct ca_search *)arg)->search, (enum search_effort)number);
}

const struct path_node *
path_find_ca(struct query *query, const struct key_id *id)
{
	struct ca_search sought = { .id = id };
	const struct search_plan plan = { reset_ca_search, ca_search_step, 1 + SEARCH_ALL, &sought,
		false };

	sought.search = (struct search){ .query = query, .visit = match_key, .arg = &sought };
	search_add_key(&sought.search, id);
	search_run(query, &plan);
	search_free(&sought.search);
	return sought.best;
}
