#include "rpki/repository/base_urls.h"

#include <stdlib.h>
#include <string.h>

#include "base/url.h"
#include "rpki/repository/publishers.h"

/* Replaces *base, unless `given` is NULL or the same. */
static bool
set_base_url(const char *given, enum scheme scheme, char **base, bool *changed, struct error *err)
{
	struct url url;
	char *wanted, *sample;
	bool ok;

	if (given == NULL)
		return true;
	wanted = xasprintf("%s%s", given, span_ends(span_of(given), "/") ? "" : "/");
	sample = xasprintf("%sname", wanted);
	ok = url_parse(span_of(sample), &url) == NULL && url.scheme == scheme && url.query.len == 0;
	*changed = *base == NULL || strcmp(*base, wanted) != 0;
	free(sample);
	free(*base);
	*base = wanted;
	if (!ok)
		return fail(err, REASON_USAGE, "\"%s\" is not an %s URL of a folder", given,
		    scheme == SCHEME_RSYNC ? "rsync" : "https");
	return true;
}

/* Publishers hold URIs below rsync-url, and their objects are listed only in store.json. */
static bool
check_publishers(const struct pubstore *store, bool rsync_changed, struct error *err)
{
	struct strings handles = { 0 };
	const bool ok = publishers_list(store->folder, &handles, err);
	const bool has_publishers = handles.len > 0;

	strings_free(&handles);
	if (!ok)
		return false;
	if (has_publishers && store->generation == 0)
		return pubstore_fail_missing(store, err);
	if (has_publishers && rsync_changed)
		return fail(err, REASON_USAGE,
		    "rsync-url cannot change while the store has publishers");
	return true;
}

bool
base_urls_set(struct pubstore *store, const char *rsync_url, const char *rrdp_url, bool *changed,
    struct error *err)
{
	bool rsync_changed = false, rrdp_changed = false;

	if (!set_base_url(rsync_url, SCHEME_RSYNC, &store->rsync_url, &rsync_changed, err) ||
	    !set_base_url(rrdp_url, SCHEME_HTTPS, &store->rrdp_url, &rrdp_changed, err))
		return false;
	if (store->rsync_url == NULL)
		return fail(err, REASON_USAGE, "a new store needs rsync-url");
	if (!check_publishers(store, rsync_changed, err))
		return false;
	*changed = rsync_changed || rrdp_changed;
	return true;
}
