#include "rpki/validate/locate.h"

#include "rpki/validate/search.h"

struct quest {
	struct tree *tree;
	const char *url;
	const struct range *ranges;
	size_t count;
	const struct found *found;
};

static bool
holds_a_range(const struct path_node *ca, void *arg)
{
	const struct quest *quest = arg;

	for (size_t i = 0; i < quest->count; i++)
		if (effective_covers(&ca->resources, &quest->ranges[i]) == COVER_YES)
			return true;
	return false;
}

/* Any CA can claim any folder, so its server is believed only about what that CA has signed. */
static bool
publishes_it(const struct path_node *ca, void *arg)
{
	struct quest *quest = arg;
	const struct found *found;
	struct error ignored;

	if (ca->fault != NULL || ca->cert->notify == NULL ||
	    !span_starts(span_of(quest->url), ca->cert->repository))
		return false;
	found = tree_certificate_via(quest->tree, quest->url, ca->cert->notify);
	if (found->cert != NULL && cert_check_issued(ca->cert, &found->cert->issued, &ignored))
		quest->found = found;
	return quest->found != NULL;
}

const struct found *
locate(struct tree *tree, const char *url, const struct range *ranges, size_t count)
{
	struct quest quest = { tree, url, ranges, count, NULL };
	const struct search search = {
		.enters = holds_a_range, .visit = publishes_it, .arg = &quest
	};

	search_run(&search, tree);
	return quest.found;
}
