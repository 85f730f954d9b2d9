#include "rpki/validate/query.h"

#include <stdatomic.h>

#include "base/memo.h"

/* Each memo's values are computed from those above it alone, so threads cannot wait in a circle. */
struct tree {
	const struct anchors *anchors;
	struct fetcher *fetcher;
	struct clock clock;
	atomic_size_t size;

	struct memo *by_url;  /* URL -> found */
	struct memo *points;  /* hash of the CA certificate -> point */
	struct memo *by_hash; /* point and hash -> found */
	struct memo *links;   /* issuer and found -> link */
};

static void
release_found(void *value)
{
	struct found *found = value;

	cert_free(found->cert);
	free(found->fault);
	free(found->url);
	free(found);
}

static void
release_point(void *value)
{
	pubpoint_free(value);
}

static void
release_link(void *value)
{
	path_node_free(value);
}

struct tree *
tree_new(const struct anchors *anchors, struct fetcher *fetcher, struct clock clock)
{
	struct tree *tree = xcalloc(1, sizeof(*tree));

	tree->anchors = anchors;
	tree->fetcher = fetcher;
	tree->clock = clock;
	tree->by_url = memo_new(release_found);
	tree->points = memo_new(release_point);
	tree->by_hash = memo_new(release_found);
	tree->links = memo_new(release_link);
	return tree;
}

void
tree_free(struct tree *tree)
{
	if (tree == NULL)
		return;
	memo_free(tree->links);
	memo_free(tree->by_hash);
	memo_free(tree->points);
	memo_free(tree->by_url);
	free(tree);
}

time_t
tree_time(const struct tree *tree)
{
	return clock_now(tree->clock);
}

const struct anchors *
tree_anchors(const struct tree *tree)
{
	return tree->anchors;
}

struct fetcher *
tree_fetcher(const struct tree *tree)
{
	return tree->fetcher;
}

size_t
tree_size(const struct tree *tree)
{
	return tree->size;
}

/* Parses the bytes.  Without any, `err` says why they could not be had. */
static struct found *
found_new(struct tree *tree, const char *url, const struct buf *bytes, struct error *err)
{
	struct found *found = xcalloc(1, sizeof(*found));

	found->url = xstrdup(url);
	if (bytes != NULL && (found->cert = cert_parse(buf_span(bytes), err)) == NULL)
		error_wrap(err, REASON_NONE, "%s", url);
	else if (bytes != NULL)
		tree->size += bytes->len;
	if (found->cert == NULL) {
		found->fault = xcalloc(1, sizeof(*err));
		*found->fault = *err;
		tree->size += sizeof(*err);
	}
	return found;
}

static const struct found *
fetch_once(struct tree *tree, struct span key, const struct wanted *wanted)
{
	struct found *found = memo_claim(tree->by_url, key);
	struct buf bytes = { 0 };
	struct error err;

	if (found != NULL)
		return found;
	found = found_new(tree, wanted->url,
	    tree->fetcher->get(tree->fetcher, wanted, &bytes, &err) ? &bytes : NULL, &err);
	memo_fill(tree->by_url, key, found);
	buf_free(&bytes);
	return found;
}

const struct found *
tree_certificate(struct tree *tree, const char *url)
{
	return fetch_once(tree, span_of(url), &(struct wanted){ .url = url });
}

const struct found *
tree_certificate_via(struct tree *tree, const char *url, const char *notify)
{
	char *key = xasprintf("%s %s", url, notify);
	const struct found *found =
	    fetch_once(tree, span_of(key), &(struct wanted){ .url = url, .notify = notify });

	free(key);
	return found;
}

const struct found *
tree_adopt(struct tree *tree, const char *name, struct span der)
{
	const struct hash hash = hash_of(der);
	struct found *found = memo_claim(tree->by_hash, hash_span(&hash));
	struct buf bytes = { 0 };
	struct error err;

	if (found != NULL)
		return found;
	buf_add(&bytes, der);
	found = found_new(tree, name, &bytes, &err);
	memo_fill(tree->by_hash, hash_span(&hash), found);
	buf_free(&bytes);
	return found;
}

const struct pubpoint *
tree_point(struct tree *tree, const struct cert *ca)
{
	struct pubpoint *point = memo_claim(tree->points, hash_span(&ca->hash));

	if (point == NULL) {
		point = pubpoint_load(ca, tree->fetcher, tree->clock);
		tree->size += point->size;
		memo_fill(tree->points, hash_span(&ca->hash), point);
	}
	return point;
}

/* The certificate that an AIA has already led to, if it is the listed one. */
static const struct found *
find_fetched(struct tree *tree, const char *url, const struct manifest_entry *file)
{
	const struct found *found;

	if (!memo_knows(tree->by_url, span_of(url)))
		return NULL;
	found = tree_certificate(tree, url);
	return found->cert != NULL && hash_equal(&found->cert->hash, &file->hash) ? found : NULL;
}

static const struct found *
fetch_listed(struct tree *tree, const struct pubpoint *point, const struct manifest_entry *file,
    const char *url)
{
	const void *const key[] = { file };
	struct found *found = memo_claim(tree->by_hash, span_bytes(key, sizeof(key)));
	struct buf bytes = { 0 };
	struct error err;

	if (found != NULL)
		return found;
	found = found_new(tree, url,
	    pubpoint_get(point, file, tree->fetcher, &bytes, &err) ? &bytes : NULL, &err);
	memo_fill(tree->by_hash, span_bytes(key, sizeof(key)), found);
	buf_free(&bytes);
	return found;
}

const struct found *
tree_listed(struct tree *tree, const struct pubpoint *point, const struct manifest_entry *file)
{
	char *url = pubpoint_url(point, file);
	const struct found *found = find_fetched(tree, url, file);

	if (found == NULL)
		found = fetch_listed(tree, point, file, url);
	free(url);
	return found;
}

/* Tries the URIs in order, and settles for a certificate that is out of date only in the end. */
static struct path_node *
load_root(struct tree *tree, const char *name, const struct tal *tal)
{
	const struct found *best = NULL, *found = NULL;
	struct error err = { REASON_FETCH_FAILED, "its TAL has no URI" }, dates;

	for (size_t i = 0; i < tal->uris.len; i++) {
		found = tree_certificate(tree, tal->uris.at[i]);
		if (found->cert == NULL) {
			err = *found->fault;
		} else if (!found->cert->is_root || !key_equal(found->cert->key, tal->key)) {
			error_set(&err, REASON_FETCH_FAILED,
			    "%s: not a self-signed certificate with the TAL's key (RFC 8630 3)",
			    found->url);
		} else {
			best = found;
			if (cert_check_dates(found->cert, tree_time(tree), &dates))
				break;
		}
	}
	if (best != NULL)
		return path_node_new_anchor(name, best->url, best->cert, tree_time(tree));
	if (err.reason != REASON_FETCH_REFUSED)
		err.reason = REASON_FETCH_FAILED;
	if (name[0] != '\0')
		error_wrap(&err, REASON_NONE, "trust anchor %s", name);
	return path_node_new_loose(found != NULL ? found->url : "", NULL, &err, tree_time(tree));
}

const struct path_node *
tree_root(struct tree *tree, const char *name, const struct tal *tal)
{
	struct buf key = { 0 };
	struct path_node *node;

	buf_printf(&key, "%s/%s", name, key_id_text(key_id(tal->key)).str);
	for (size_t i = 0; i < tal->uris.len; i++)
		buf_printf(&key, " %s", tal->uris.at[i]);
	node = memo_claim(tree->links, buf_span(&key));
	if (node == NULL) {
		node = load_root(tree, name, tal);
		memo_fill(tree->links, buf_span(&key), node);
	}
	buf_free(&key);
	return node;
}

const struct path_node *
tree_anchor(struct tree *tree, const struct anchor *anchor)
{
	return tree_root(tree, anchor->name, &anchor->tal);
}

const struct path_node *
tree_child(struct tree *tree, const struct path_node *issuer, const struct found *child)
{
	const void *const key[] = { issuer, child };
	struct path_node *node = memo_claim(tree->links, span_bytes(key, sizeof(key)));

	if (node == NULL) {
		/* Nobody vouches for the repositories of a CA that leads to no anchor. */
		const bool trusted = issuer->anchor != NULL &&
		    (issuer->fault == NULL || !reason_is_certain(issuer->fault->reason));
		const struct pubpoint *point = trusted ? tree_point(tree, issuer->cert) : NULL;

		node = path_node_new(issuer, point, child->url, child->cert, tree_time(tree));
		memo_fill(tree->links, span_bytes(key, sizeof(key)), node);
	}
	return node;
}

const struct path_node *
tree_loose(struct tree *tree, const struct found *top, const struct error *why)
{
	const struct hash cause = hash_of(span_of(why->text));
	const void *const found[] = { top };
	struct buf key = { 0 };
	struct path_node *node;

	buf_add(&key, span_bytes(found, sizeof(found)));
	buf_add(&key, hash_span(&cause));
	node = memo_claim(tree->links, buf_span(&key));
	if (node == NULL) {
		node = path_node_new_loose(top->url, top->cert, why, tree_time(tree));
		memo_fill(tree->links, buf_span(&key), node);
	}
	buf_free(&key);
	return node;
}
