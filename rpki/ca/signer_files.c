#include "rpki/ca/signer_files.h"

#include <string.h>
#include <unistd.h>

#include "base/file.h"
#include "base/limits.h"
#include "rpki/ca/products.h"

#define FOLDER "signer-certs"

/* The first resource class gives NAME.cer.  Each other class adds the name of its own folder. */
static char *
path_in_class(const struct ca *ca, const struct ca_signer *signer, const char *url, size_t len)
{
	const size_t base = strlen(ca->base);

	if (len <= base)
		return xasprintf("%s/" FOLDER "/%s.cer", ca->folder, signer->name);
	return xasprintf("%s/" FOLDER "/%s.%.*s.cer", ca->folder, signer->name,
	    (int)(len - base - 1), url + base);
}

char *
signer_file_path(const struct ca *ca, const struct ca_signer *signer,
    const struct credential *credential)
{
	char *name = signer_file_name(signer->key);
	const size_t len = strlen(credential->url) - strlen(name);

	free(name);
	return path_in_class(ca, signer, credential->url, len);
}

static bool
write_if_changed(const char *path, struct span content, struct error *err)
{
	struct buf old = { 0 };
	const bool is_same =
	    file_read(path, MAX_RPKI_FILE_SIZE, &old, err) && span_equal(buf_span(&old), content);

	buf_free(&old);
	return is_same || file_write(path, content, 0644, FILE_ATOMIC, err);
}

static bool
write_copies(const struct ca *ca, const struct ca_signer *signer, struct strings *paths,
    struct error *err)
{
	char *name = signer_file_name(signer->key);
	bool ok = true;

	for (size_t i = 0; ok && i < ca->branches.len; i++) {
		const struct instance *instance = &ca->branches.at[i].instance;
		const struct product *product = instance_find(instance, name);
		char *path;

		if (product == NULL || product->serial == 0 ||
		    !branch_issues(ca, &ca->branches.at[i]))
			continue;
		path =
		    path_in_class(ca, signer, instance->repository, strlen(instance->repository));
		ok = write_if_changed(path, buf_span(&product->bytes), err);
		*PUSH(paths) = path;
	}
	free(name);
	return ok;
}

static bool
remove_others(const struct ca *ca, const struct strings *paths, struct error *err)
{
	char *folder = xasprintf("%s/" FOLDER, ca->folder);
	struct strings names = { 0 };
	bool ok = !file_exists(folder) || folder_list(folder, &names, err);

	for (size_t i = 0; ok && i < names.len; i++) {
		char *path = xasprintf("%s/%s", folder, names.at[i]);

		if (span_ends(span_of(path), ".cer") && !strings_have(paths, path) &&
		    unlink(path) != 0)
			ok = fail_errno(err, "cannot remove %s", path);
		free(path);
	}
	strings_free(&names);
	free(folder);
	return ok;
}

bool
signer_files_update(const struct ca *ca, struct error *err)
{
	struct strings paths = { 0 };
	bool ok = true;

	for (size_t i = 0; ok && i < ca->signers.len; i++)
		if (ca->signers.at[i].is_external)
			ok = write_copies(ca, &ca->signers.at[i], &paths, err);
	ok = ok && remove_others(ca, &paths, err);
	strings_free(&paths);
	return ok;
}
