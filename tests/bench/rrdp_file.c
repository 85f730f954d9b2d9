#include "tests/bench/rrdp_file.h"

#include <openssl/evp.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/encoding.h"
#include "base/file.h"
#include "rpki/object/der.h"
#include "tests/bench/common.h"

#define SESSION "5b1f3c0e-7a42-4d96-8c15-2e9d60b7a4f3"

struct rrdp_file {
	const char *kind;
	char *path;
	FILE *stream; /* its lock guards `digest` too */
	EVP_MD_CTX *digest;
};

/* Writes the text, and frees it. */
static void
append(struct rrdp_file *file, struct buf *xml)
{
	struct error err;

	flockfile(file->stream);
	if (fwrite(xml->ptr, 1, xml->len, file->stream) != xml->len)
		require(fail_errno(&err, "%s", file->path), &err);
	if (EVP_DigestUpdate(file->digest, xml->ptr, xml->len) != 1)
		require(openssl_fail(&err, "cannot compute a hash"), &err);
	funlockfile(file->stream);
	buf_free(xml);
}

struct rrdp_file *
rrdp_file_open(const char *folder, const char *kind, unsigned int serial)
{
	struct rrdp_file *file = xcalloc(1, sizeof(*file));
	struct buf xml = { 0 };
	struct error err;

	require(folder_make(folder, 0755, &err), &err);
	file->kind = kind;
	file->path = xasprintf("%s/%s-%u.xml", folder, kind, serial);
	file->stream = fopen(file->path, "we");
	if (file->stream == NULL)
		require(fail_errno(&err, "%s", file->path), &err);
	file->digest = must(EVP_MD_CTX_new());
	if (EVP_DigestInit(file->digest, hash_algorithm()) != 1)
		require(openssl_fail(&err, "cannot compute a hash"), &err);
	buf_printf(&xml,
	    "<%s xmlns=\"http://www.ripe.net/rpki/rrdp\" version=\"1\" session_id=\"%s\" "
	    "serial=\"%u\">\n",
	    kind, SESSION, serial);
	append(file, &xml);
	return file;
}

void
rrdp_file_publish(struct rrdp_file *file, const char *url, struct span bytes,
    const struct hash *replaced)
{
	struct buf xml = { 0 };

	buf_printf(&xml, "<publish uri=\"%s\"", url);
	if (replaced != NULL)
		buf_printf(&xml, " hash=\"%s\"", hash_text(replaced).str);
	buf_add_char(&xml, '>');
	base64_encode(bytes, &xml);
	buf_add_str(&xml, "</publish>\n");
	append(file, &xml);
}

struct hash
rrdp_file_close(struct rrdp_file *file)
{
	struct buf xml = { 0 };
	struct error err;
	struct hash hash;

	buf_printf(&xml, "</%s>\n", file->kind);
	append(file, &xml);
	if (fclose(file->stream) != 0)
		require(fail_errno(&err, "%s", file->path), &err);
	if (EVP_DigestFinal(file->digest, hash.bytes, NULL) != 1)
		require(openssl_fail(&err, "cannot compute a hash"), &err);
	EVP_MD_CTX_free(file->digest);
	free(file->path);
	free(file);
	return hash;
}

void
rrdp_write_notification(const char *folder, const char *base, unsigned int serial,
    const struct hash *snapshot, const struct hash *delta)
{
	struct rrdp_file *file = rrdp_file_open(folder, "notification", serial);
	struct buf xml = { 0 };

	buf_printf(&xml, "<snapshot uri=\"%ssnapshot-%u.xml\" hash=\"%s\"/>\n", base, serial,
	    hash_text(snapshot).str);
	if (delta != NULL)
		buf_printf(&xml, "<delta serial=\"%u\" uri=\"%sdelta-%u.xml\" hash=\"%s\"/>\n",
		    serial, base, serial, hash_text(delta).str);
	append(file, &xml);
	rrdp_file_close(file);
}
