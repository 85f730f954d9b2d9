/* The XML of the publication protocol (RFC 8181 section 2). */
#ifndef RPKI_PROTOCOL_PUBLICATION_H
#define RPKI_PROTOCOL_PUBLICATION_H

#include "base/buf.h"
#include "base/error.h"
#include "base/hash.h"

#define PUBLICATION_TYPE "application/rpki-publication"

enum pdu_kind { PDU_PUBLISH, PDU_WITHDRAW, PDU_LIST, PDU_SUCCESS, PDU_ERROR };

/* Section 2.5 */
enum publication_error {
	PUBLICATION_XML_ERROR,
	PUBLICATION_PERMISSION_FAILURE,
	PUBLICATION_BAD_CMS_SIGNATURE,
	PUBLICATION_OBJECT_ALREADY_PRESENT,
	PUBLICATION_NO_OBJECT_PRESENT,
	PUBLICATION_NO_OBJECT_MATCHING_HASH,
	PUBLICATION_CONSISTENCY_PROBLEM,
	PUBLICATION_OTHER_ERROR,
};

/* A PDU owns all that it points to.  Fields that its kind does not have are NULL or empty. */
struct pdu {
	enum pdu_kind kind;
	char *tag, *uri;
	char *hash; /* hexadecimal, as it was written */
	struct buf content;

	enum publication_error code;
	char *text;
	struct pdu *failed;
};

/* A zeroed struct is an empty query. */
struct publication {
	bool is_reply;
	ARRAY(struct pdu) pdus;
};

/* On failure the caller still frees `message`. */
bool publication_parse(struct publication *message, struct span xml, struct error *err);
void publication_print(const struct publication *message, struct buf *out);
void publication_free(struct publication *message);

const char *publication_error_name(enum publication_error code);

/* Adds an error to `reply`.  `pdu` is the one at fault, or NULL. */
void publication_report(struct publication *reply, enum publication_error code,
    const struct pdu *pdu, const char *text);

/*
 * Section 2.2: checks the hash in a publish or withdraw PDU.  `present` is the hash of the object
 * at its URI, or NULL if there is none.  On failure, adds an error to `reply`, with the tag and a
 * copy of the PDU.
 */
bool publication_check_hash(const struct pdu *pdu, const struct hash *present,
    struct publication *reply);

#endif
