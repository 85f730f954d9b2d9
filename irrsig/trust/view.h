/*
 * The RPKI as it has been seen in one round of fetching.  A path, once found, stays as it is for as
 * long as anyone holds the view.  Threads may share one.
 */
#ifndef IRRSIG_TRUST_VIEW_H
#define IRRSIG_TRUST_VIEW_H

#include "rpki/fetch/sources.h"
#include "rpki/validate/path.h"

struct view;

/* It has one holder and no anchors.  With a `fetcher`, all files come from that alone. */
struct view *view_new(const struct sources *sources, struct fetcher *fetcher, struct clock clock,
    uint64_t number);
struct view *view_hold(struct view *view);
void view_release(struct view *view);

/* What its maker has given it, to tell it from all its other views. */
uint64_t view_number(const struct view *view);

/* To be filled before any path is asked for. */
struct anchors *view_anchors(struct view *view);

struct tree *view_tree(const struct view *view, enum temper temper);

/* Whether an eager tree might know more than the usual one. */
bool view_can_refetch(const struct view *view);

/* Whether it holds all that one view should, so that the next object needs a new one. */
bool view_is_full(const struct view *view);

/* A certificate that a signature names, and the resources of the object, which help to find it. */
struct lead {
	struct span url;
	struct range ranges[2];
	size_t count;
};

/* The certificate's path, which is found once for all who ask.  `temper` is usual or eager. */
const struct path_node *view_path(struct view *view, const struct lead *lead, enum temper temper);

/* Returns true once for each URL. */
bool view_announce(struct view *view, struct span url);
bool view_knows(struct view *view, struct span url);

/* Gives the URLs that had a valid path in the old view, and that objects have named of late. */
void view_inherit(struct view *view, struct view *old, struct strings *urls);

#endif
