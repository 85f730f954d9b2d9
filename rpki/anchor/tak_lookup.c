#include "rpki/anchor/tak_lookup.h"

/* Returns how many TAK objects the manifest lists, and gives one of them. */
static size_t
count_taks(const struct manifest *manifest, const struct manifest_entry **file)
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
check_tak(struct tree *tree, const struct path_node *root, const char *url, const struct tak *tak,
    struct error *err)
{
	const struct path_node *node =
	    tree_child(tree, root, tree_adopt(tree, url, buf_span(&tak->cms->cert_der)));

	if (node->fault != NULL) {
		*err = *node->fault;
		return false;
	}
	return tak->format == TAK_DRAFT_05 || key_equal(tak->current.key, root->cert->key) ||
	    refuse(err, "%s: its current key is not its anchor's (RFC 9691 2.3)", url);
}

static enum tak_result
look_up(struct tree *tree, const struct tal *tal, bool multi_key, struct tak *tak,
    struct buf *bytes, struct error *err)
{
	const struct path_node *root = tree_root(tree, "", tal);
	const struct pubpoint *point;
	const struct manifest_entry *file = NULL;
	size_t count;
	char *url;
	bool ok;

	if (root->fault != NULL) {
		*err = *root->fault;
		return TAK_FAILED;
	}
	point = tree_point(tree, root->cert);
	if (point->fault.reason != REASON_NONE) {
		*err = point->fault;
		return TAK_FAILED;
	}
	count = count_taks(point->manifest, &file);
	if (count != 1) {
		refuse(err, "%s: lists %zu TAK objects, not one (RFC 9691 2.3)",
		    root->cert->manifest, count);
		return count == 0 ? TAK_NONE : TAK_INVALID;
	}
	if (!pubpoint_get(point, file, tree_fetcher(tree), bytes, err))
		return TAK_FAILED;
	url = pubpoint_url(point, file);
	ok = (tak_parse(tak, buf_span(bytes), multi_key, err) ||
		 fail_within(err, REASON_NONE, "%s", url)) &&
	    check_tak(tree, root, url, tak, err);
	free(url);
	return ok ? TAK_FOUND : TAK_INVALID;
}

enum tak_result
tak_lookup(struct tree *tree, const struct tal *tal, bool multi_key, struct tak *tak,
    struct error *err)
{
	struct buf bytes = { 0 };
	const enum tak_result result = look_up(tree, tal, multi_key, tak, &bytes, err);

	buf_free(&bytes);
	return result;
}

bool
tak_check_published(struct tree *tree, const struct tal *tal, bool multi_key, struct span bytes,
    struct error *err)
{
	struct buf published = { 0 };
	struct tak tak = { 0 };
	const bool ok = look_up(tree, tal, multi_key, &tak, &published, err) == TAK_FOUND &&
	    (span_equal(bytes, buf_span(&published)) ||
		fail(err, REASON_REPOSITORY_INVALID,
		    "not the TAK that its anchor's manifest lists (RFC 9691 2.3)"));

	tak_free(&tak);
	buf_free(&published);
	return ok;
}
