#include "rpki/ca/lab_repository.h"

#include <sys/stat.h>
#include <unistd.h>

#include "base/file.h"
#include "base/limits.h"
#include "rpki/fetch/rpki_mirror.h"

static char *
path_of(const struct ca *ca, const char *url, struct error *err)
{
	char *mirror = xasprintf("%s/%s", ca->folder, ca->repository.folder);
	char *path = rpki_mirror_path(mirror, url, err);

	free(mirror);
	return path;
}

static bool
hash_file(const struct ca *ca, const char *url, struct hash *hash)
{
	struct buf bytes = { 0 };
	struct error ignored;
	char *path = path_of(ca, url, &ignored);
	const bool exists =
	    path != NULL && file_read_regular(path, MAX_RPKI_FILE_SIZE, &bytes, &ignored);

	*hash = hash_of(buf_span(&bytes));
	buf_free(&bytes);
	free(path);
	return exists;
}

/* Adds the files in a folder to the reply, and the folders in it to the list. */
static void
list_folder(const struct ca *ca, const char *folder, struct strings *folders,
    struct publication *reply)
{
	struct strings names = { 0 };
	struct error ignored;
	char *path = path_of(ca, folder, &ignored);

	if (path != NULL)
		folder_list(path, &names, &ignored);
	for (size_t i = 0; i < names.len; i++) {
		char *url = xasprintf("%s%s", folder, names.at[i]),
		     *inner = xasprintf("%s%s", path, names.at[i]);
		struct stat info;
		struct hash hash;

		if (lstat(inner, &info) == 0 && S_ISDIR(info.st_mode))
			*PUSH(folders) = xasprintf("%s/", url);
		else if (hash_file(ca, url, &hash))
			*PUSH(&reply->pdus) = (struct pdu){ .kind = PDU_LIST,
				.uri = xstrdup(url),
				.hash = xstrdup(hash_text(&hash).str) };
		free(inner);
		free(url);
	}
	strings_free(&names);
	free(path);
}

static void
list_files(const struct ca *ca, struct publication *reply)
{
	struct strings folders = { 0 };

	strings_add(&folders, span_of(ca->base));
	for (size_t i = 0; i < folders.len; i++)
		list_folder(ca, folders.at[i], &folders, reply);
	strings_free(&folders);
}

static bool
apply(const struct ca *ca, const struct pdu *pdu, struct error *err)
{
	char *path = path_of(ca, pdu->uri, err);
	bool ok = true;

	if (path == NULL)
		return false;
	if (pdu->kind == PDU_PUBLISH)
		ok = file_write(path, buf_span(&pdu->content), 0644, FILE_ATOMIC, err);
	else if (unlink(path) != 0)
		ok = fail_errno(err, "cannot remove %s", path);
	free(path);
	return ok;
}

/*
 * Files are written before the manifest that lists them, and are removed only after the new
 * manifest is in place.  A reader then never finds that a listed file is missing.
 */
enum pass { PASS_FILES, PASS_MANIFESTS, PASS_WITHDRAWALS };

static enum pass
pass_of(const struct pdu *pdu)
{
	if (pdu->kind == PDU_WITHDRAW)
		return PASS_WITHDRAWALS;
	return span_ends(span_of(pdu->uri), ".mft") ? PASS_MANIFESTS : PASS_FILES;
}

bool
lab_repository_answer(const struct ca *ca, const struct publication *query,
    struct publication *reply, struct error *err)
{
	reply->is_reply = true;
	if (query->pdus.len == 1 && query->pdus.at[0].kind == PDU_LIST) {
		list_files(ca, reply);
		return true;
	}
	for (size_t i = 0; i < query->pdus.len; i++) {
		struct hash hash;

		if (!publication_check_hash(&query->pdus.at[i],
			hash_file(ca, query->pdus.at[i].uri, &hash) ? &hash : NULL, reply))
			return true;
	}
	for (enum pass pass = PASS_FILES; pass <= PASS_WITHDRAWALS; pass++)
		for (size_t i = 0; i < query->pdus.len; i++)
			if (pass_of(&query->pdus.at[i]) == pass &&
			    !apply(ca, &query->pdus.at[i], err))
				return false;
	PUSH(&reply->pdus)->kind = PDU_SUCCESS;
	return true;
}
