#include "rpki/anchor/tak_lookup.h"

/* Returns how many TAK objects the manifest lists, and gives one of them. */
static size_t
count_taks(const struct manifest *manifest, const struct listed **file)
{
	size_t count = 0;

	for (size_t i = 0; i < manifest->files.len; i++)
		if (span_ends(span_of(manifest->files.at[i].name), ".tak")) {
			*file = &manifest->files.at[i];
			count++;
		}
	return count;
}

static bool
check_tak(struct tree *tree, const struct link *root, const char *url, const struct tak *tak,
    struct error *err)
{
	const struct link *link =
	    tree_child(tree, root, tree_adopt(tree, url, buf_span(&tak->cms->cert_der)));

	if (link->fault != NULL) {
		*err = *link->fault;
		return false;
	}
	return tak->format == TAK_DRAFT_05 || key_equal(tak->current.key, root->cert->key) ||
	    refuse(err, "%s: its current key is not its anchor's (RFC 9691 2.3)", url);
}

static enum sighting
sight(struct tree *tree, const struct tal *tal, bool multi_key, struct tak *tak, struct buf *bytes,
    struct error *err)
{
	const struct link *root = tree_root(tree, "", tal);
	const struct point *point;
	const struct listed *file = NULL;
	size_t count;
	char *url;
	bool ok;

	if (root->fault != NULL) {
		*err = *root->fault;
		return SIGHTING_FAILED;
	}
	point = tree_point(tree, root->cert);
	if (point->fault.reason != REASON_NONE) {
		*err = point->fault;
		return SIGHTING_FAILED;
	}
	count = count_taks(point->manifest, &file);
	if (count != 1) {
		refuse(err, "%s: lists %zu TAK objects, not one (RFC 9691 2.3)",
		    root->cert->manifest, count);
		return count == 0 ? SIGHTING_NONE : SIGHTING_INVALID;
	}
	if (!point_get(point, file, tree_fetcher(tree), bytes, err))
		return SIGHTING_FAILED;
	url = point_url(point, file);
	ok = (tak_parse(tak, buf_span(bytes), multi_key, err) ||
		 fail_within(err, REASON_NONE, "%s", url)) &&
	    check_tak(tree, root, url, tak, err);
	free(url);
	return ok ? SIGHTING_TAK : SIGHTING_INVALID;
}

enum sighting
sight_tak(struct tree *tree, const struct tal *tal, bool multi_key, struct tak *tak,
    struct error *err)
{
	struct buf bytes = { 0 };
	const enum sighting sighting = sight(tree, tal, multi_key, tak, &bytes, err);

	buf_free(&bytes);
	return sighting;
}

bool
sight_this_tak(struct tree *tree, const struct tal *tal, bool multi_key, struct span bytes,
    struct error *err)
{
	struct buf published = { 0 };
	struct tak tak = { 0 };
	const bool ok = sight(tree, tal, multi_key, &tak, &published, err) == SIGHTING_TAK &&
	    (span_equal(bytes, buf_span(&published)) ||
		fail(err, REASON_REPOSITORY_INVALID,
		    "not the TAK that its anchor's manifest lists (RFC 9691 2.3)"));

	tak_free(&tak);
	buf_free(&published);
	return ok;
}
