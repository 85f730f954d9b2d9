/* Publishes the source TEST by NRTM 4, into a folder and, if asked to, over https. */
#ifndef TESTS_SUPPORT_NRTM4_SERVER_H
#define TESTS_SUPPORT_NRTM4_SERVER_H

#include <openssl/evp.h>

#include "base/json.h"
#include "tests/support/server.h"

#define NRTM4_NOTIFICATION "update-notification-file.jose"

struct nrtm4_server {
	char *folder;
	struct server *web; /* or NULL; it has the files below /nrtm/ */
	EVP_PKEY *key;      /* signs the notification; the caller owns it */
	json_t *payload;    /* of the next notification; a test may change it */
	bool compresses;
};

/* Forgets all files.  The next one is normally snapshot 1. */
void nrtm4_server_start_session(struct nrtm4_server *server, const char *session_id, time_t now);

void nrtm4_server_put(const struct nrtm4_server *server, const char *name, struct span content);

/* A right header for a "snapshot" or "delta". */
json_t *nrtm4_server_header(const struct nrtm4_server *server, const char *type, int version);

/* Writes the file "TYPE.VERSION", and lists it in the payload. */
void nrtm4_server_add_raw(struct nrtm4_server *server, const char *type, int version,
    struct span content);

/* Like nrtm4_server_add_raw(), but puts a right header before the records. */
void nrtm4_server_add(struct nrtm4_server *server, const char *type, int version,
    const char *records);

/* Signs with OpenSSL alone, so that libjose is not tested against itself. */
void nrtm4_server_sign(const struct nrtm4_server *server, const char *header, const char *digest,
    struct buf *jws);

/* Writes the notification, signed with ES256. */
void nrtm4_server_notify(const struct nrtm4_server *server);

json_t *public_pem(EVP_PKEY *key);

#endif
