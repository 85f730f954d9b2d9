#include "rpki/validate/search.h"

#include "base/limits.h"

struct walk {
	const struct search *search;
	struct tree *tree;
	bool hints_only;
	ARRAY(const struct path_node *) queue;
};

static bool
offer(struct walk *walk, const struct path_node *ca)
{
	const struct search *search = walk->search;

	if (ca->cert == NULL || (search->enters != NULL && !search->enters(ca, search->arg)))
		return false;
	if (ca->fault == NULL && ca->depth < MAX_PATH_DEPTH && walk->queue.len < MAX_SEARCH_CAS)
		*PUSH(&walk->queue) = ca;
	return search->visit(ca, search->arg);
}

static bool
offer_file(struct walk *walk, const struct path_node *ca, const struct pubpoint *point,
    const struct manifest_entry *file)
{
	const struct found *child;

	if (file == NULL || !span_ends(span_of(file->name), ".cer"))
		return false;
	child = tree_listed(walk->tree, point, file);
	return child->cert != NULL && child->cert->is_ca &&
	    !path_node_has_key(ca, key_id(child->cert->key)) &&
	    offer(walk, tree_child(walk->tree, ca, child));
}

static bool
expand(struct walk *walk, const struct path_node *ca)
{
	const struct pubpoint *point = tree_point(walk->tree, ca->cert);
	const struct strings *hints = &walk->search->hints;

	if (point->manifest == NULL)
		return false;
	for (size_t i = 0; walk->hints_only && i < hints->len; i++)
		if (offer_file(walk, ca, point, manifest_find(point->manifest, hints->at[i])))
			return true;
	for (size_t i = 0; !walk->hints_only && i < point->manifest->files.len; i++)
		if (offer_file(walk, ca, point, &point->manifest->files.at[i]))
			return true;
	return false;
}

/* Breadth first, so that no CA can use up the bound before its betters have been seen. */
static bool
walk_down(const struct search *search, struct tree *tree, bool hints_only)
{
	const struct anchors *anchors = tree_anchors(tree);
	struct walk walk = { .search = search, .tree = tree, .hints_only = hints_only };
	bool done = false;

	for (size_t i = 0; !done && i < anchors->len; i++)
		done = offer(&walk, tree_anchor(tree, &anchors->at[i]));
	for (size_t i = 0; !done && i < walk.queue.len; i++)
		done = expand(&walk, walk.queue.at[i]);
	free(walk.queue.at);
	return done;
}

bool
search_run(const struct search *search, struct tree *tree)
{
	return walk_down(search, tree, true) || walk_down(search, tree, false);
}
