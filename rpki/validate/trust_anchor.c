#include "rpki/validate/trust_anchor.h"

#include <string.h>
#include <sys/stat.h>

#include "base/file.h"
#include "base/limits.h"
#include "base/url.h"

/* Takes the locator over. */
static void
add(struct anchors *anchors, const char *path, struct tal tal)
{
	struct span stem = span_of(url_file_name(path));
	struct stat info = { 0 };
	bool is_taken = false;

	if (span_ends(stem, ".tal"))
		stem.len -= strlen(".tal");
	for (size_t i = 0; i < anchors->len; i++) {
		if (!span_equal(stem, span_of(anchors->at[i].name)))
			continue;
		if (key_equal(tal.key, anchors->at[i].tal.key)) {
			tal_free(&tal);
			return;
		}
		is_taken = true;
	}
	stat(path, &info);
	*PUSH(anchors) = (struct anchor){
		.name = is_taken
		    ? xasprintf("%.*s-%.8s", QUOTE(stem), key_id_text(key_id(tal.key)).str)
		    : span_dup(stem),
		.tal = tal,
		.stamp =
		    xasprintf("%lld.%09ld", (long long)info.st_mtim.tv_sec, info.st_mtim.tv_nsec),
	};
}

static bool
load_file(struct anchors *anchors, const char *path, struct error *err)
{
	struct buf text = { 0 };
	struct tal tal = { 0 };
	bool ok = file_read(path, MAX_RPKI_FILE_SIZE, &text, err);

	if (ok && !tal_parse(&tal, buf_span(&text), err))
		ok = fail_within(err, REASON_USAGE, "%s", path);
	for (size_t i = 0; ok && i < tal.warnings.len; i++)
		*PUSH(&anchors->warnings) = xasprintf("%s: warning: %s", path, tal.warnings.at[i]);
	if (ok)
		add(anchors, path, tal);
	else
		tal_free(&tal);
	buf_free(&text);
	return ok;
}

bool
anchors_load(struct anchors *anchors, const char *path, bool may_be_empty, struct error *err)
{
	struct strings names = { 0 };
	struct stat info;
	size_t count = 0;
	bool ok;

	if (stat(path, &info) != 0 || !S_ISDIR(info.st_mode))
		return load_file(anchors, path, err);
	ok = folder_list(path, &names, err);
	for (size_t i = 0; ok && i < names.len; i++) {
		char *file = xasprintf("%s/%s", path, names.at[i]);

		if (span_ends(span_of(file), ".tal")) {
			ok = load_file(anchors, file, err);
			count++;
		}
		free(file);
	}
	strings_free(&names);
	if (ok && count == 0 && !may_be_empty)
		return fail(err, REASON_USAGE, "%s: holds no *.tal file", path);
	return ok;
}

void
anchors_free(struct anchors *anchors)
{
	for (size_t i = 0; i < anchors->len; i++) {
		free(anchors->at[i].name);
		free(anchors->at[i].stamp);
		free(anchors->at[i].retired.at);
		tal_free(&anchors->at[i].tal);
	}
	free(anchors->at);
	strings_free(&anchors->warnings);
	*anchors = (struct anchors){ 0 };
}
