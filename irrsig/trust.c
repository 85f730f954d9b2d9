#include "irrsig/trust.h"

#include <pthread.h>
#include <stdatomic.h>

#include "base/file.h"
#include "base/limits.h"
#include "base/memo.h"
#include "rpki/fetch/mirror.h"

#define VIEW_LIFETIME (10 * MINUTE)

struct view {
	atomic_size_t holders;
	time_t made;
	struct tree *tree;
	struct memo *paths; /* URL -> link */
};

struct trust {
	const struct trust_config *config;
	struct clock clock;
	struct anchors anchors;
	struct fetcher *fetcher;

	pthread_mutex_t lock;
	struct view *view;
};

static bool
load_anchors(struct trust *trust, struct error *err)
{
	static const char *const defaults[] = { SYSCONFDIR "/irrsig/tals", "/etc/tals" };
	const struct trust_config *config = trust->config;
	struct anchors *anchors = &trust->anchors;

	for (size_t i = 0; i < config->tals.len; i++) {
		const size_t before = anchors->len;

		if (!anchors_load(anchors, config->tals.at[i], err))
			return false;
		if (anchors->len == before)
			return fail(err, REASON_USAGE, "%s: holds no *.tal file",
			    config->tals.at[i]);
	}
	for (size_t i = 0; anchors->len == 0 && i < COUNT(defaults); i++)
		if (file_exists(defaults[i]) && !anchors_load(anchors, defaults[i], err))
			return false;

	/* Signatures can still be checked against their certificates, which helps in debugging. */
	return anchors->len > 0 || config->offline || config->mirror != NULL ||
	    fail(err, REASON_USAGE, NO_ANCHORS);
}

static bool
check_mirror(const char *mirror, struct error *err)
{
	struct strings names = { 0 };
	const bool ok = mirror == NULL || folder_list(mirror, &names, err) ||
	    fail_within(err, REASON_NONE, "cannot use the mirror");

	strings_free(&names);
	return ok;
}

struct trust *
trust_new(const struct trust_config *config, struct fetcher *fetcher, struct clock clock,
    struct error *err)
{
	struct trust *trust = xcalloc(1, sizeof(*trust));

	trust->config = config;
	trust->clock = clock;
	trust->fetcher = fetcher != NULL ? fetcher : mirror_new(config->mirror);
	pthread_mutex_init(&trust->lock, NULL);
	if (check_mirror(config->mirror, err) && load_anchors(trust, err))
		return trust;
	trust_free(trust);
	return NULL;
}

void
trust_free(struct trust *trust)
{
	if (trust == NULL)
		return;
	view_release(trust->view);
	trust->fetcher->free(trust->fetcher);
	anchors_free(&trust->anchors);
	pthread_mutex_destroy(&trust->lock);
	free(trust);
}

bool
trust_has_anchors(const struct trust *trust)
{
	return trust->anchors.len > 0;
}

time_t
trust_now(const struct trust *trust)
{
	return trust->config->at.is_set ? trust->config->at.seconds : clock_now(trust->clock);
}

/* The tree owns the links. */
static void
keep_link(void *link)
{
	(void)link;
}

static struct view *
view_new(struct trust *trust)
{
	struct view *view = xcalloc(1, sizeof(*view));

	view->holders = 1;
	view->made = clock_now(trust->clock);
	view->tree = tree_new(&trust->anchors, trust->fetcher, trust_now(trust));
	view->paths = memo_new(keep_link);
	return view;
}

static bool
is_usable(const struct view *view, time_t now)
{
	return view != NULL && now >= view->made && now - view->made < VIEW_LIFETIME &&
	    memo_size(view->paths) < MAX_CACHED_PATHS;
}

struct view *
trust_view(struct trust *trust, const struct view *outdated)
{
	struct view *view, *old = NULL;

	pthread_mutex_lock(&trust->lock);
	if (trust->view == outdated || !is_usable(trust->view, clock_now(trust->clock))) {
		old = trust->view;
		trust->view = view_new(trust);
	}
	view = trust->view;
	view->holders++;
	pthread_mutex_unlock(&trust->lock);
	view_release(old);
	return view;
}

void
view_release(struct view *view)
{
	if (view == NULL || --view->holders > 0)
		return;
	memo_free(view->paths);
	tree_free(view->tree);
	free(view);
}

struct tree *
view_tree(const struct view *view)
{
	return view->tree;
}

const struct link *
view_path(struct view *view, struct span url)
{
	const struct link *link = memo_claim(view->paths, url);

	if (link == NULL) {
		char *text = span_dup(url);

		link = path_find(view->tree, tree_certificate(view->tree, text));
		memo_fill(view->paths, url, (void *)link);
		free(text);
	}
	return link;
}
