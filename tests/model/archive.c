#include "tests/model/archive.h"

#include <unistd.h>

#include "base/file.h"
#include "rpki/fetch/rpki_mirror.h"
#include "tests/support/require.h"

struct blob *
archive_blob(struct archive *archive, struct span bytes)
{
	const struct hash hash = hash_of(bytes);
	struct blob *blob;
	struct error ignored;

	for (size_t i = 0; i < archive->blobs.len; i++)
		if (hash_equal(&archive->blobs.at[i]->hash, &hash))
			return archive->blobs.at[i];
	blob = *PUSH(&archive->blobs) = xcalloc(1, sizeof(*blob));
	buf_set(&blob->bytes, bytes);
	blob->hash = hash;
	blob->cert = cert_parse(bytes, &ignored);
	if (blob->cert == NULL)
		blob->crl = crl_parse(bytes, &ignored);
	if (blob->cert == NULL && blob->crl == NULL)
		blob->manifest = manifest_parse(bytes, &ignored);
	return blob;
}

static bool
is_same_place(const struct file *a, const struct file *b)
{
	return a->notify == b->notify && strcmp(a->url, b->url) == 0;
}

struct file *
archive_file(struct archive *archive, struct file wanted)
{
	struct file *file;

	for (size_t i = 0; i < archive->files.len; i++) {
		file = archive->files.at[i];
		if (file->blob == wanted.blob && file->owner == wanted.owner &&
		    is_same_place(file, &wanted))
			return file;
	}
	file = *PUSH(&archive->files) = xcalloc(1, sizeof(*file));
	*file = (struct file){
		.url = xstrdup(wanted.url),
		.notify = wanted.notify,
		.blob = wanted.blob,
		.owner = wanted.owner,
	};
	return file;
}

void
archive_offer(struct archive *archive, struct file *file)
{
	for (size_t i = 0; i < archive->files.len; i++)
		if (archive->files.at[i]->is_offered && is_same_place(archive->files.at[i], file))
			archive->files.at[i]->is_offered = false;
	file->is_offered = true;
}

static void
update_mirror(struct file *file, const char *mirror)
{
	struct error err;
	char *path = must(rpki_mirror_path(mirror, file->url, &err));

	if (file->is_offered)
		require(file_write(path, buf_span(&file->blob->bytes), 0644, FILE_ATOMIC, &err),
		    path);
	else
		require(unlink(path) == 0, path);
	file->is_written = file->is_offered;
	free(path);
}

/* Removals come first, since a new file may have the URL of an old one. */
void
archive_write(struct archive *archive, const char *mirror)
{
	for (size_t i = 0; i < archive->files.len; i++)
		if (archive->files.at[i]->is_written && !archive->files.at[i]->is_offered)
			update_mirror(archive->files.at[i], mirror);
	for (size_t i = 0; i < archive->files.len; i++) {
		struct file *file = archive->files.at[i];

		if (file->notify == NULL && file->is_offered && !file->is_written)
			update_mirror(file, mirror);
	}
}

void
archive_truncate(struct archive *archive, size_t blobs, size_t files)
{
	while (archive->files.len > files) {
		struct file *file = archive->files.at[--archive->files.len];

		free(file->url);
		free(file);
	}
	while (archive->blobs.len > blobs) {
		struct blob *blob = archive->blobs.at[--archive->blobs.len];

		cert_free(blob->cert);
		crl_free(blob->crl);
		manifest_free(blob->manifest);
		buf_free(&blob->bytes);
		free(blob);
	}
}

void
archive_free(struct archive *archive)
{
	archive_truncate(archive, 0, 0);
	free(archive->blobs.at);
	free(archive->files.at);
	*archive = (struct archive){ 0 };
}
