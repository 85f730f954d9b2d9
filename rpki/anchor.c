#include "rpki/anchor.h"

#include <string.h>
#include <sys/stat.h>

#include "base/file.h"
#include "base/limits.h"
#include "base/url.h"

static bool
load_file(struct anchors *anchors, const char *path, struct error *err)
{
	struct span name = span_of(url_file_name(path));
	struct buf text = { 0 };
	struct tal tal = { 0 };
	const bool ok = file_read(path, MAX_RPKI_FILE_SIZE, &text, err) &&
	    (tal_parse(&tal, buf_span(&text), err) || fail_within(err, REASON_USAGE, "%s", path));

	if (span_ends(name, ".tal"))
		name.len -= strlen(".tal");
	if (ok)
		*PUSH(anchors) = (struct anchor){ span_dup(name), tal };
	else
		tal_free(&tal);
	buf_free(&text);
	return ok;
}

bool
anchors_load(struct anchors *anchors, const char *path, struct error *err)
{
	struct strings names = { 0 };
	struct stat info;
	bool ok;

	if (stat(path, &info) != 0 || !S_ISDIR(info.st_mode))
		return load_file(anchors, path, err);
	ok = folder_list(path, &names, err);
	for (size_t i = 0; ok && i < names.len; i++) {
		char *file = xasprintf("%s/%s", path, names.at[i]);

		ok = !span_ends(span_of(file), ".tal") || load_file(anchors, file, err);
		free(file);
	}
	strings_free(&names);
	return ok;
}

void
anchors_free(struct anchors *anchors)
{
	for (size_t i = 0; i < anchors->len; i++) {
		free(anchors->at[i].name);
		tal_free(&anchors->at[i].tal);
	}
	free(anchors->at);
	*anchors = (struct anchors){ 0 };
}
