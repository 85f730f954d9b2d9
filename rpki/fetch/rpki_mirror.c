#include "rpki/fetch/rpki_mirror.h"

#include <errno.h>
#include <stdlib.h>

#include "base/file.h"
#include "base/limits.h"
#include "base/url.h"

struct rpki_mirror {
	struct fetcher fetcher;
	char *folder;
};

char *
rpki_mirror_path(const char *folder, const char *url, struct error *err)
{
	struct buf path = { 0 };
	struct url parts;
	const char *fault = url_parse(span_of(url), &parts);

	if (fault != NULL) {
		error_set(err, REASON_FETCH_REFUSED, "%s %s", url, fault);
		return NULL;
	}
	buf_printf(&path, "%s/", folder);
	url_local_path(&parts, &path);
	return buf_take(&path);
}

static bool
mirror_get(struct fetcher *self, const struct wanted *wanted, struct buf *out,
    struct fetch_report *report, struct error *err)
{
	const struct rpki_mirror *mirror = (struct rpki_mirror *)self;
	char *path;
	bool ok;

	*report = (struct fetch_report){ .provenance = FROM_MIRROR, .has_failed = true };
	if (mirror->folder == NULL)
		return fail(err, REASON_FETCH_FAILED, "%s: there is no mirror to take it from",
		    wanted->url);
	path = rpki_mirror_path(mirror->folder, wanted->url, err);
	if (path == NULL)
		return false;
	ok = file_read_regular(path, MAX_RPKI_FILE_SIZE, out, err);
	report->has_failed = !ok;
	if (!ok && errno == ENOENT)
		error_set(err, REASON_FETCH_FAILED, "%s: not in the mirror", wanted->url);
	else if (!ok)
		error_wrap(err, REASON_FETCH_FAILED, "%s", wanted->url);
	free(path);
	return ok;
}

static void
mirror_free(struct fetcher *self)
{
	free(((struct rpki_mirror *)self)->folder);
	free(self);
}

struct fetcher *
rpki_mirror_new(const char *folder)
{
	struct rpki_mirror *mirror = xcalloc(1, sizeof(*mirror));

	mirror->fetcher = (struct fetcher){ .get = mirror_get, .free = mirror_free };
	mirror->folder = xstrdup_or_null(folder);
	return &mirror->fetcher;
}
