#include "rpki/validate/path.h"

#include "base/limits.h"
#include "base/url.h"
#include "rpki/validate/search.h"

/* Certificates that claim to have issued each other, from the target upward. */
struct chain {
	struct tree *tree;
	const struct found *at[MAX_PATH_DEPTH];
	size_t len;
	const struct path_node *best;
};

/* The higher, the more a path says about the certificate.  A doubt beats a path that is dead. */
static int
rank(const struct path_node *node)
{
	if (node == NULL)
		return 0;
	if (node->fault == NULL)
		return 5;
	if (node->anchor == NULL)
		return 1;
	if (node->superseded)
		return 2;
	return reason_is_certain(node->fault->reason) ? 3 : 4;
}

static void
consider(struct chain *chain, const struct path_node *node)
{
	if (rank(node) > rank(chain->best))
		chain->best = node;
}

/* Judges the first `count` certificates of the chain, the last of them under `link`. */
static void
descend(struct chain *chain, const struct path_node *node, size_t count)
{
	while (count > 0)
		node = tree_child(chain->tree, node, chain->at[--count]);
	consider(chain, node);
}

static void
descend_loose(struct chain *chain, const struct error *why)
{
	descend(chain, tree_loose(chain->tree, chain->at[chain->len - 1], why), chain->len - 1);
}

/* Ends the chain at the anchor whose key has issued its last certificate, if there is one. */
static bool
reach_anchor(struct chain *chain)
{
	const struct anchors *anchors = tree_anchors(chain->tree);
	const struct found *top = chain->at[chain->len - 1];

	for (size_t i = 0; i < anchors->len; i++) {
		const struct path_node *anchor;

		if (!key_id_equal(key_id(anchors->at[i].tal.key), &top->cert->issued.authority))
			continue;
		anchor = tree_anchor(chain->tree, &anchors->at[i]);
		if (anchor->cert == NULL)
			descend_loose(chain, anchor->fault);
		else if (!top->cert->is_root)
			descend(chain, anchor, chain->len);
		else if (hash_equal(&anchor->cert->hash, &top->cert->hash))
			consider(chain, anchor);
	}
	return chain->best != NULL;
}

/* Adds the certificate that the last one's AIA names. */
static bool
extend(struct chain *chain, struct error *err)
{
	const struct found *top = chain->at[chain->len - 1], *next;

	if (top->cert->is_root)
		return fail(err, REASON_UNTRUSTED,
		    "%s: the path ends at key %s, which is not a configured trust anchor", top->url,
		    key_id_text(key_id(top->cert->key)).str);
	if (chain->len == MAX_PATH_DEPTH)
		return fail(err, REASON_UNTRUSTED,
		    "%s: the path loops, or has more than %d certificates", top->url,
		    MAX_PATH_DEPTH);
	next = tree_certificate(chain->tree, top->cert->issuer);
	if (next->cert == NULL) {
		/* Whatever lies there is not shown to be the issuer, so it proves nothing. */
		*err = *next->fault;
		return fail_within(err,
		    reason_is_certain(err->reason) ? REASON_FETCH_FAILED : REASON_NONE,
		    "the issuer cannot be had");
	}
	if (!key_id_equal(key_id(next->cert->key), &top->cert->issued.authority))
		return fail(err, REASON_FETCH_FAILED,
		    "the issuer cannot be had: %s does not have key %s (RFC 6487 4.8.7)", next->url,
		    key_id_text(&top->cert->issued.authority).str);
	chain->at[chain->len++] = next;
	return true;
}

/* Returns the best link so far. */
static const struct path_node *
follow_aia(struct chain *chain)
{
	struct error err;

	while (!reach_anchor(chain))
		if (!extend(chain, &err)) {
			descend_loose(chain, &err);
			break;
		}
	return must((void *)chain->best);
}

/* Whether a CA is worth a look: it is on the chain by its key, or holds what the target claims. */
static bool
leads_to_chain(const struct path_node *ca, void *arg)
{
	const struct chain *chain = arg;

	for (size_t i = 0; i < chain->len; i++)
		if (key_id_equal(key_id(ca->cert->key), &chain->at[i]->cert->issued.authority))
			return true;
	return effective_lacks(&ca->resources, &chain->at[0]->cert->resources) == NULL;
}

static bool
join_chain(const struct path_node *ca, void *arg)
{
	struct chain *chain = arg;

	for (size_t i = 0; i < chain->len; i++)
		if (!chain->at[i]->cert->is_root &&
		    key_id_equal(key_id(ca->cert->key), &chain->at[i]->cert->issued.authority))
			descend(chain, ca, i + 1);
	return chain->best->fault == NULL;
}

static void
search_for_chain(struct chain *chain)
{
	struct search search = { .enters = leads_to_chain, .visit = join_chain, .arg = chain };

	for (size_t i = 0; i < chain->len; i++) {
		const struct cert *cert = chain->at[i]->cert;

		if (cert->is_root)
			continue;
		strings_add_once(&search.hints, url_file_name(cert->issuer));
		*PUSH(&search.hints) =
		    xasprintf("%s.cer", key_id_file_name(&cert->issued.authority).str);
	}
	search_run(&search, chain->tree);
	strings_free(&search.hints);
}

/* Its own dates, and its issuer's word, are the same on every path. */
static bool
is_beyond_help(const struct path_node *node)
{
	const enum reason reason = node->own_fault != NULL ? node->own_fault->reason : REASON_NONE;

	return reason == REASON_CERTIFICATE_EXPIRED || reason == REASON_NOT_YET_VALID ||
	    reason == REASON_CERTIFICATE_REVOKED || node->cert->is_root;
}

/* NULL if the anchor can be searched. */
static const struct error *
anchor_fault(struct tree *tree, const struct anchor *anchor)
{
	const struct path_node *root = tree_anchor(tree, anchor);
	const struct pubpoint *point = root->fault == NULL ? tree_point(tree, root->cert) : NULL;

	if (point == NULL)
		return root->fault;
	return point->fault.reason != REASON_NONE ? &point->fault : NULL;
}

/* AIAs still lead to a retired key (RFC 9691 section 5), which proves nothing by itself. */
static void
doubt_retired_root(struct chain *chain)
{
	const struct anchors *anchors = tree_anchors(chain->tree);
	const struct cert *top = chain->at[chain->len - 1]->cert;
	const struct error *doubt = NULL;

	for (size_t i = 0; top->is_root && i < anchors->len; i++) {
		if (!key_ids_have(&anchors->at[i].retired, key_id(top->key)))
			continue;
		doubt = anchor_fault(chain->tree, &anchors->at[i]);
		if (doubt == NULL)
			return;
	}
	if (doubt != NULL) {
		chain->best = NULL;
		descend_loose(chain, doubt);
	}
}

const struct path_node *
path_find(struct tree *tree, const struct found *target)
{
	struct chain chain = { .tree = tree, .at = { target }, .len = 1 };
	const struct path_node *node;

	if (target->cert == NULL)
		return tree_loose(tree, target, target->fault);
	node = follow_aia(&chain);
	if (node->fault != NULL && !is_beyond_help(node))
		search_for_chain(&chain);
	if (rank(chain.best) == 1)
		doubt_retired_root(&chain);
	return chain.best;
}

struct key_quest {
	const struct key_id *id;
	const struct path_node *best;
};

static bool
match_key(const struct path_node *ca, void *arg)
{
	struct key_quest *quest = arg;

	if (key_id_equal(key_id(ca->cert->key), quest->id) && rank(ca) > rank(quest->best))
		quest->best = ca;
	return quest->best != NULL && quest->best->fault == NULL;
}

const struct path_node *
path_find_ca(struct tree *tree, const struct key_id *id)
{
	struct key_quest quest = { .id = id };
	struct search search = { .visit = match_key, .arg = &quest };

	*PUSH(&search.hints) = xasprintf("%s.cer", key_id_file_name(id).str);
	search_run(&search, tree);
	strings_free(&search.hints);
	return quest.best;
}
