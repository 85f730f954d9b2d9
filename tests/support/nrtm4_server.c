#include "tests/support/nrtm4_server.h"

#include <openssl/ec.h>
#include <openssl/pem.h>
#include <zlib.h>

#include "base/encoding.h"
#include "base/file.h"
#include "base/hash.h"
#include "tests/support/require.h"

void
nrtm4_server_start_session(struct nrtm4_server *server, const char *session_id, time_t now)
{
	json_decref(server->payload);
	server->payload = must(json_pack("{si ss ss ss so s[]}", "nrtm_version", 4, "type",
	    "notification", "source", "TEST", "session_id", session_id, "timestamp",
	    json_from_time(now), "deltas"));
}

void
nrtm4_server_put(const struct nrtm4_server *server, const char *name, struct span content)
{
	char *path = xasprintf("%s/%s", server->folder, name);
	char *url_path = xasprintf("/nrtm/%s", name);
	struct error err;

	require(file_write(path, content, 0600, FILE_ATOMIC, &err), path);
	if (server->web != NULL)
		server_put(server->web, url_path, content);
	free(url_path);
	free(path);
}

json_t *
nrtm4_server_header(const struct nrtm4_server *server, const char *type, int version)
{
	return must(json_pack("{si ss ss sO si}", "nrtm_version", 4, "type", type, "source", "TEST",
	    "session_id", json_object_get(server->payload, "session_id"), "version", version));
}

void
nrtm4_server_add_raw(struct nrtm4_server *server, const char *type, int version,
    struct span content)
{
	const struct hash hash = hash_of(content);
	char *name = xasprintf("%s.%d", type, version);
	json_t *entry = must(json_pack("{si ss ss}", "version", version, "url", name, "hash",
	    hash_text(&hash).str));

	nrtm4_server_put(server, name, content);
	if (strcmp(type, "snapshot") == 0)
		json_object_set_new(server->payload, "snapshot", entry);
	else
		json_array_append_new(json_object_get(server->payload, "deltas"), entry);
	if (version > json_integer_value(json_object_get(server->payload, "version")))
		json_object_set_new(server->payload, "version", json_integer(version));
	free(name);
}

static void
gzip(struct buf *content)
{
	z_stream zlib = { .next_in = (Bytef *)content->ptr, .avail_in = (uInt)content->len };
	struct buf packed = { 0 };

	require(deflateInit2(&zlib, 1, Z_DEFLATED, 16 + MAX_WBITS, 8, Z_DEFAULT_STRATEGY) == Z_OK,
	    "deflateInit2");
	zlib.avail_out = (uInt)deflateBound(&zlib, content->len);
	zlib.next_out = (Bytef *)buf_room(&packed, zlib.avail_out);
	require(deflate(&zlib, Z_FINISH) == Z_STREAM_END, "deflate");
	packed.len = zlib.total_out;
	deflateEnd(&zlib);
	buf_free(content);
	*content = packed;
}

void
nrtm4_server_add(struct nrtm4_server *server, const char *type, int version, const char *records)
{
	struct buf content = { 0 };

	buf_add_char(&content, '\x1e');
	json_print(nrtm4_server_header(server, type, version), &content);
	buf_printf(&content, "\n%s", records);
	if (server->compresses)
		gzip(&content);
	nrtm4_server_add_raw(server, type, version, buf_span(&content));
	buf_free(&content);
}

/* A JWS has the two numbers of an ECDSA signature side by side (RFC 7518 section 3.4). */
static size_t
unwrap_ecdsa(const EVP_PKEY *key, unsigned char *signature, size_t len)
{
	const unsigned char *der = signature;
	ECDSA_SIG *pair = must(d2i_ECDSA_SIG(NULL, &der, (long)len));
	const int size = (EVP_PKEY_get_bits(key) + 7) / 8;

	BN_bn2binpad(ECDSA_SIG_get0_r(pair), signature, size);
	BN_bn2binpad(ECDSA_SIG_get0_s(pair), signature + size, size);
	ECDSA_SIG_free(pair);
	return 2 * (size_t)size;
}

void
nrtm4_server_sign(const struct nrtm4_server *server, const char *header, const char *digest,
    struct buf *jws)
{
	EVP_MD_CTX *context = must(EVP_MD_CTX_new());
	struct buf payload = { 0 };
	unsigned char signature[512];
	size_t len = sizeof(signature);

	jws->len = 0;
	json_print(json_incref(server->payload), &payload);
	base64url_encode(span_of(header), jws);
	buf_add_char(jws, '.');
	base64url_encode(buf_span(&payload), jws);
	require(EVP_DigestSignInit_ex(context, NULL, digest, NULL, NULL, server->key, NULL) == 1,
	    "EVP_DigestSignInit_ex");
	require(EVP_DigestSign(context, signature, &len, (unsigned char *)jws->ptr, jws->len) == 1,
	    "EVP_DigestSign");
	if (EVP_PKEY_is_a(server->key, "EC"))
		len = unwrap_ecdsa(server->key, signature, len);
	buf_add_char(jws, '.');
	base64url_encode(span_bytes(signature, len), jws);
	buf_free(&payload);
	EVP_MD_CTX_free(context);
}

void
nrtm4_server_notify(const struct nrtm4_server *server)
{
	struct buf jws = { 0 };

	nrtm4_server_sign(server, "{\"alg\":\"ES256\"}", "SHA256", &jws);
	nrtm4_server_put(server, NRTM4_NOTIFICATION, buf_span(&jws));
	buf_free(&jws);
}

json_t *
public_pem(EVP_PKEY *key)
{
	BIO *bio = must(BIO_new(BIO_s_mem()));
	json_t *pem;
	char *text;
	long len;

	require(PEM_write_bio_PUBKEY(bio, key) == 1, "PEM_write_bio_PUBKEY");
	len = BIO_get_mem_data(bio, &text);
	pem = json_from_span(span_bytes(text, (size_t)len));
	BIO_free(bio);
	return pem;
}
