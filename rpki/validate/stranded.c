#include "rpki/validate/stranded.h"

#include <string.h>

#include "base/limits.h"
#include "rpki/validate/root.h"

static const struct path_node *
top_of(const struct path_node *path)
{
	while (path->issuer != NULL)
		path = path->issuer;
	return path;
}

/* A self-signed certificate counts as issued by its own key. */
static bool
is_from_old_key(const struct anchor *key, const struct cert *cert)
{
	return key_id_equal(key_id(key->tal.key), &cert->issued.authority) ||
	    key_ids_have(&key->retired, &cert->issued.authority);
}

static bool
is_under(const struct anchor *key, const struct path_node *top)
{
	if (top->anchor != NULL)
		return strcmp(top->anchor, key->name) == 0;
	return is_from_old_key(key, top->cert) ||
	    (key->has_successor && key_id_equal(&key->successor, &top->cert->issued.authority));
}

/*
 * A revocation needs no other evidence than its CRL.  But the old key's CRL says nothing about the
 * CA certificates under the successor once that CRL is out of force.
 */
static bool
stays_revoked(const struct path_node *path, const struct anchor *key, time_t now)
{
	for (const struct path_node *node = path; node != NULL; node = node->issuer)
		if (node->own_fault != NULL &&
		    node->own_fault->reason == REASON_CERTIFICATE_REVOKED &&
		    (node == path || !is_from_old_key(key, node->cert) ||
			now <= node->evidence_until))
			return true;
	return false;
}

/*
 * Judges the path again without the CA certificates that the old key has issued, because the
 * successor has its own (RFC 9691 section 5).  A fault of a certificate below them stays.
 */
static const struct path_node *
cut_off(struct query *query, const struct path_node *path, const struct anchor *key,
    const struct error *why)
{
	const struct cert_file *files[MAX_PATH_DEPTH] = { path->file };
	const struct path_node *node = path->issuer;
	size_t count = 1;

	for (; node != NULL && count < COUNT(files) && !is_from_old_key(key, node->cert);
	     node = node->issuer)
		files[count++] = node->file;
	node = query_loose(query, files[--count], why);
	while (count > 0)
		node = query_child(query, node, files[--count]);
	return node;
}

/* Whether old copies of the key's files still carry the path, so that its fault lies elsewhere. */
static bool
is_carried_by_old_copies(struct query *query, const struct path_node *path)
{
	const struct path_node *top = top_of(path);

	return top->anchor != NULL && top->fault == NULL &&
	    query_pubpoint(query, top->file)->fault == NULL;
}

/* Returns NULL if this anchor gives no reason to change the path. */
static const struct path_node *
doubt_for(struct query *query, const struct path_node *path, const struct anchor_keys *keys,
    const struct anchor *key)
{
	const bool is_certain = reason_is_certain(path->fault->reason);
	struct error why;

	if (!key->has_successor || stays_revoked(path, key, query_time(query)) ||
	    (!is_certain && is_carried_by_old_copies(query, path)) ||
	    root_fresh_pubpoint(query, root_of_key(query, keys, key), &why) != NULL)
		return NULL;
	if (!is_certain)
		why = *path->fault;
	error_wrap(&why, reason_is_certain(why.reason) ? REASON_REPOSITORY_INVALID : REASON_NONE,
	    "the current key of trust anchor %s cannot be validated; if it is retired, "
	    "\"irrsig anchor accept %s\" switches to successor key %s",
	    key->name, key->name, key_id_text(&key->successor).str);
	return cut_off(query, path, key, &why);
}

/* Returns the anchor key under which the path ends and sets `keys`, or returns NULL. */
static const struct anchor *
find_anchor(struct query *query, const struct path_node *top, const struct anchor_keys **keys)
{
	for (size_t i = 0; i < root_anchor_count(query); i++) {
		*keys = root_latest_keys(query, i);
		for (size_t j = 0; j < (*keys)->keys.len; j++)
			if (is_under(&(*keys)->keys.at[j], top))
				return &(*keys)->keys.at[j];
	}
	return NULL;
}

const struct path_node *
stranded_doubt_path(struct query *query, const struct path_node *path)
{
	const struct path_node *doubted = NULL;
	const struct anchor_keys *keys;
	const struct anchor *key;

	if (path->fault == NULL)
		return path;
	key = find_anchor(query, top_of(path), &keys);
	if (key != NULL) {
		doubted = doubt_for(query, path, keys, key);
	} else if (!reason_is_certain(path->fault->reason)) {
		/* An AIA that names a withdrawn file does not show which anchor the path had. */
		for (size_t i = 0; doubted == NULL && i < root_anchor_count(query); i++) {
			keys = root_latest_keys(query, i);
			if (keys->keys.len > 0)
				doubted = doubt_for(query, path, keys, &keys->keys.at[0]);
		}
	}
	return doubted != NULL ? doubted : path;
}
