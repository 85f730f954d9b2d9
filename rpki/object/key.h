/* The RSA keys of RFC 7935: 2048 bits, exponent 65537, PKCS #1 v1.5 over SHA-256. */
#ifndef RPKI_OBJECT_KEY_H
#define RPKI_OBJECT_KEY_H

#include <openssl/x509.h>

#include "base/buf.h"
#include "base/error.h"
#include "base/hash.h"
#include "base/json.h"

#define KEY_ID_SIZE ((size_t)20)

/* RFC 6487 section 4.8.2 */
struct key_id {
	uint8_t bytes[KEY_ID_SIZE];
};

struct key_id_text {
	char str[2 * KEY_ID_SIZE + 1];
};

bool key_id_equal(const struct key_id *a, const struct key_id *b);
struct key_id_text key_id_text(const struct key_id *id);      /* upper-case hexadecimal */
struct key_id_text key_id_file_name(const struct key_id *id); /* RFC 6481 section 2.2 */

/* A set of key identifiers.  A zeroed struct is an empty set.  The owner frees `at`. */
struct key_ids {
	struct key_id *at;
	size_t len, cap;
};

bool key_ids_have(const struct key_ids *set, const struct key_id *id);
void key_ids_add(struct key_ids *set, const struct key_id *id);
void key_ids_remove(struct key_ids *set, const struct key_id *id);

/* A public key, or a pair.  Threads may share one. */
struct key;

/* Asks for the passphrase of an encrypted key.  Fills `passphrase`, or returns false. */
typedef bool key_prompt(const char *key_name, char *passphrase, size_t size, void *arg);

/* From a SubjectPublicKeyInfo: its decoded form, or its DER. */
struct key *key_from_spki(const X509_PUBKEY *spki, struct error *err);
struct key *key_from_der(struct span spki, struct error *err);

/* Takes ownership of `pair`, even on failure. */
struct key *key_from_pair(EVP_PKEY *pair, struct error *err);
struct key *key_generate(struct error *err);

/* Loads a private key from a file or an OSSL_STORE URI.  `prompt` may be NULL. */
struct key *key_load(const char *name, key_prompt *prompt, void *arg, struct error *err);

/* Writes the private key durably, as PEM with mode 0600. */
bool key_save(const struct key *key, const char *path, struct error *err);
struct key *key_copy(const struct key *key);
void key_free(struct key *key);

const struct key_id *key_id(const struct key *key);
bool key_equal(const struct key *a, const struct key *b);
EVP_PKEY *key_pkey(const struct key *key);

/* Appends the SubjectPublicKeyInfo in DER. */
void key_print_spki(const struct key *key, struct buf *out);

/*
 * State files hold the SubjectPublicKeyInfo in base64.  key_from_json() returns NULL for any other
 * value.
 */
json_t *key_to_json(const struct key *key);
struct key *key_from_json(const json_t *json);

bool key_verify(struct key *key, const struct hash *of_message, struct span signature);
bool key_sign(struct key *key, struct span message, struct buf *signature, struct error *err);

#endif
