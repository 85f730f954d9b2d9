#include "irrsig/trust/view.h"

#include <pthread.h>
#include <stdatomic.h>

#include "base/limits.h"
#include "base/memo.h"
#include "rpki/validate/locate.h"

#define MAX_IDLE_VIEWS 120

/* What is known of one URL, under the usual and the eager temper. */
struct trail {
	atomic_bool is_announced;
	atomic_uint
	    idle_views; /* through which it has been inherited without an object naming it */
	struct pursuit {
		pthread_mutex_t lock;
		_Atomic(const struct path_node *) settled; /* once nothing more is to be tried */
		const struct path_node *best;
		size_t attempts;
	} pursuits[2];
};

struct view {
	atomic_size_t holders;
	uint64_t number;
	bool can_refetch;
	struct anchors anchors;
	struct round *round;
	struct tree *trees[TEMPER_COUNT];
	struct memo *trails; /* URL -> trail */
};

static void
release_trail(void *value)
{
	struct trail *trail = value;

	for (size_t i = 0; i < COUNT(trail->pursuits); i++)
		pthread_mutex_destroy(&trail->pursuits[i].lock);
	free(trail);
}

struct view *
view_new(const struct sources *sources, struct fetcher *fetcher, struct clock clock,
    uint64_t number)
{
	struct view *view = xcalloc(1, sizeof(*view));

	view->holders = 1;
	view->number = number;
	view->can_refetch = fetcher == NULL && !sources->offline;
	view->round = round_new(sources);
	view->trails = memo_new(release_trail);
	for (enum temper temper = 0; temper < TEMPER_COUNT; temper++)
		view->trees[temper] = tree_new(&view->anchors,
		    fetcher != NULL ? fetcher : round_fetcher(view->round, temper), clock);
	return view;
}

struct view *
view_hold(struct view *view)
{
	view->holders++;
	return view;
}

void
view_release(struct view *view)
{
	if (view == NULL || --view->holders > 0)
		return;
	memo_free(view->trails);
	for (enum temper temper = 0; temper < TEMPER_COUNT; temper++)
		tree_free(view->trees[temper]);
	round_free(view->round);
	anchors_free(&view->anchors);
	free(view);
}

uint64_t
view_number(const struct view *view)
{
	return view->number;
}

struct anchors *
view_anchors(struct view *view)
{
	return &view->anchors;
}

struct tree *
view_tree(const struct view *view, enum temper temper)
{
	return view->trees[temper];
}

bool
view_can_refetch(const struct view *view)
{
	return view->can_refetch;
}

bool
view_is_full(const struct view *view)
{
	size_t size = 0;

	for (enum temper temper = 0; temper < TEMPER_COUNT; temper++)
		size += tree_size(view->trees[temper]);
	return memo_size(view->trails) >= MAX_CACHED_PATHS || size >= MAX_CACHED_SIZE;
}

static struct trail *
trail_of(struct view *view, struct span url)
{
	struct trail *trail = memo_claim(view->trails, url);

	if (trail == NULL) {
		trail = xcalloc(1, sizeof(*trail));
		for (size_t i = 0; i < COUNT(trail->pursuits); i++)
			pthread_mutex_init(&trail->pursuits[i].lock, NULL);
		memo_fill(view->trails, url, trail);
	}
	return trail;
}

bool
view_announce(struct view *view, struct span url)
{
	return !atomic_exchange(&trail_of(view, url)->is_announced, true);
}

bool
view_knows(struct view *view, struct span url)
{
	return memo_knows(view->trails, url);
}

/*
 * Whether RRDP should stand in for rsync: there is no certificate, or only an old copy that fails
 * and that rsync cannot renew.
 */
static bool
is_astray(const struct view *view, enum temper temper, const struct path_node *link)
{
	const struct found *fresh;

	if (link->fault == NULL || !url_is_rsync(span_of(link->url)))
		return false;
	if (link->cert == NULL)
		return !reason_is_certain(link->fault->reason);
	if (temper != TEMPER_EAGER)
		return false;
	fresh = tree_certificate(view->trees[TEMPER_EAGER_STRICT], link->url);
	return fresh->cert == NULL && !reason_is_certain(fresh->fault->reason);
}

/* Another object may give better leads than the first, so a few of them get a try. */
static void
pursue(const struct view *view, enum temper temper, const struct lead *lead,
    struct pursuit *pursuit)
{
	struct tree *tree = view->trees[temper];
	char *url = span_dup(lead->url);
	bool astray;

	if (pursuit->best == NULL)
		pursuit->best = path_find(tree, tree_certificate(tree, url));
	astray = is_astray(view, temper, pursuit->best);
	if (astray && lead->count > 0) {
		const struct found *found = locate(tree, url, lead->ranges, lead->count);

		if (found != NULL)
			pursuit->best = path_find(tree, found);
		astray = found == NULL;
		pursuit->attempts++;
	}
	if (!astray || pursuit->attempts == MAX_LOCATE_ATTEMPTS)
		pursuit->settled = pursuit->best;
	free(url);
}

const struct path_node *
view_path(struct view *view, const struct lead *lead, enum temper temper)
{
	struct trail *trail = trail_of(view, lead->url);
	struct pursuit *pursuit = &trail->pursuits[temper == TEMPER_EAGER];
	const struct path_node *link = pursuit->settled;

	if (lead->count > 0 && trail->idle_views > 0)
		trail->idle_views = 0;

	if (link != NULL)
		return link;
	pthread_mutex_lock(&pursuit->lock);
	if (pursuit->settled == NULL)
		pursue(view, temper, lead, pursuit);
	link = pursuit->best;
	pthread_mutex_unlock(&pursuit->lock);
	return link;
}

struct heir {
	struct view *view;
	struct strings *urls;
};

static void
inherit_trail(struct span url, void *value, void *arg)
{
	const struct trail *trail = value;
	const struct path_node *link = trail->pursuits[0].settled;
	const struct heir *heir = arg;

	if (link == NULL || link->fault != NULL || trail->idle_views >= MAX_IDLE_VIEWS ||
	    heir->urls->len >= MAX_CACHED_PATHS / 2)
		return;
	trail_of(heir->view, url)->idle_views = trail->idle_views + 1;
	strings_add(heir->urls, url);
}

void
view_inherit(struct view *view, struct view *old, struct strings *urls)
{
	memo_each(old->trails, inherit_trail, &(struct heir){ view, urls });
}
