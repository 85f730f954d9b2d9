#include "irrsig/db/chain.h"

#include <stdlib.h>

#include "base/url.h"
#include "rpki/validate/root.h"

static bool
starts_lineage(const struct cert *ca, struct span lineage)
{
	struct hash name;

	if (!ca->is_ca)
		return false;
	name = pubpoint_cache_name(key_id(ca->key), ca->manifest);
	return span_equal(span_head(hash_span(&name), LINEAGE_NAME_SIZE),
	    span_head(lineage, LINEAGE_NAME_SIZE));
}

static const struct path_node *
find_anchor(struct query *query, struct span lineage)
{
	for (size_t i = 0; i < root_anchor_count(query); i++) {
		const struct anchor_keys *keys = root_latest_keys(query, i);

		for (size_t j = 0; j < keys->keys.len; j++) {
			const struct path_node *root = root_of_key(query, keys, &keys->keys.at[j]);

			if (root->fault == NULL && starts_lineage(root->cert, lineage))
				return root;
		}
	}
	return NULL;
}

static bool
may_hold_a_claim(const struct path_node *ca, const struct claims *claims)
{
	for (size_t i = 0; i < claims->len; i++)
		if (effective_covers(&ca->resources, &claims->at[i]) != COVER_NO)
			return true;
	return claims->len == 0;
}

/* Goes from `*ca` to its child at `url`, unless the chain ends there. */
static enum chain_state
step_down(struct query *query, const struct stored_chain *chain, const struct pubpoint *point,
    const char *url, const struct path_node **ca)
{
	const struct manifest_entry *entry =
	    manifest_find(point->current->manifest, url_file_name(url));
	const struct cert_file *file = entry != NULL ? query_listed(query, point, entry) : NULL;
	const struct path_node *child;

	if (file == NULL)
		return CHAIN_BROKEN;
	if (file->cert == NULL)
		return CHAIN_UNKNOWN;
	if (!starts_lineage(file->cert,
		span_skip(chain->lineage, (*ca)->depth * LINEAGE_NAME_SIZE)))
		return CHAIN_BROKEN;
	child = query_child(query, *ca, file);
	if (child->fault != NULL)
		return reason_is_certain(child->fault->reason) ? CHAIN_BROKEN : CHAIN_UNKNOWN;
	if (!may_hold_a_claim(child, &chain->claims))
		return CHAIN_BROKEN;
	*ca = child;
	return CHAIN_WHOLE;
}

enum chain_state
chain_follow(struct query *query, const struct stored_chain *chain, const struct path_node **last,
    const struct pubpoint **point)
{
	struct span rest = span_of(chain->issuers), url;
	struct strings urls = { 0 };
	enum chain_state state;

	while (span_next(&rest, '\n', &url) && url.len > 0)
		strings_add(&urls, url);
	*last = find_anchor(query, chain->lineage);
	state = *last != NULL ? CHAIN_WHOLE : CHAIN_UNKNOWN;
	for (size_t below = urls.len; state == CHAIN_WHOLE && below-- > 0;) {
		*point = chain->fetches || query_pubpoint_in_memory(query, (*last)->cert) != NULL
		    ? query_pubpoint(query, (*last)->file)
		    : NULL;
		if (*point == NULL || (*point)->fault != NULL)
			state = CHAIN_UNKNOWN;
		else if (below > 0)
			state = step_down(query, chain, *point, urls.at[below - 1], last);
	}
	strings_free(&urls);
	return state;
}
