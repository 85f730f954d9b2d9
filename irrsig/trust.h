/* The RPKI as a running program knows it: anchors, a fetcher, and a view that is renewed. */
#ifndef IRRSIG_TRUST_H
#define IRRSIG_TRUST_H

#include "base/time.h"
#include "irrsig/config.h"
#include "rpki/path.h"

#define NO_ANCHORS                                                                                 \
	"no trust anchors: name TAL files with --tal, or put them in " SYSCONFDIR "/irrsig/tals. " \
	"Each regional registry publishes its own; Debian's package rpki-trust-anchors has all "   \
	"but ARIN's"

/* Threads may share one. */
struct trust;

/* What has been validated so far.  It stays as it is for as long as anyone holds it. */
struct view;

/* Takes the fetcher over; NULL makes one to the settings.  These must outlive the result. */
struct trust *trust_new(const struct trust_config *config, struct fetcher *fetcher,
    struct clock clock, struct error *err);
void trust_free(struct trust *trust);

bool trust_has_anchors(const struct trust *trust);

/* The time to judge by. */
time_t trust_now(const struct trust *trust);

/* The current view, for the caller to release.  It is a new one if `outdated` is still current. */
struct view *trust_view(struct trust *trust, const struct view *outdated);
void view_release(struct view *view);

struct tree *view_tree(const struct view *view);

/* The path of the certificate at a URL, which is found once for all who ask. */
const struct link *view_path(struct view *view, struct span url);

#endif
