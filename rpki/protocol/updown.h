/* The XML of the provisioning protocol (RFC 6492 section 3.2 to 3.7). */
#ifndef RPKI_PROTOCOL_UPDOWN_H
#define RPKI_PROTOCOL_UPDOWN_H

#include "rpki/object/key.h"
#include "rpki/object/resources.h"

#define UPDOWN_TYPE "application/rpki-updown"

enum updown_type {
	UPDOWN_LIST,
	UPDOWN_LIST_RESPONSE,
	UPDOWN_ISSUE,
	UPDOWN_ISSUE_RESPONSE,
	UPDOWN_REVOKE,
	UPDOWN_REVOKE_RESPONSE,
	UPDOWN_ERROR_RESPONSE,
};

/* Section 3.6 */
enum updown_status {
	UPDOWN_BUSY = 1101,
	UPDOWN_BAD_VERSION = 1102,
	UPDOWN_BAD_TYPE = 1103,
	UPDOWN_SCHEDULED = 1104,
	UPDOWN_NO_SUCH_CLASS = 1201,
	UPDOWN_NO_RESOURCES = 1202,
	UPDOWN_BAD_REQUEST = 1203,
	UPDOWN_KEY_IN_USE = 1204,
	UPDOWN_REVOKE_NO_SUCH_CLASS = 1301,
	UPDOWN_REVOKE_NO_SUCH_KEY = 1302,
	UPDOWN_INTERNAL_ERROR = 2001,
};

/*
 * In `requested`, a family has `inherit` set if its req_resource_set attribute is absent.  The
 * child then asks for all that it may have of that family.
 */
struct updown_cert {
	char *url; /* the rsync one */
	struct resources requested;
	struct buf der;
};

struct updown_class {
	char *name;
	char *issuer_url; /* the rsync one */
	struct resources resources;
	time_t not_after;
	ARRAY(struct updown_cert) certs;
	struct buf issuer; /* in DER */
};

/* A zeroed struct is an empty message.  A message owns all that it points to. */
struct updown {
	enum updown_type type;
	char *sender, *recipient;

	ARRAY(struct updown_class) classes; /* of a list response; an issue response has one */

	char *class_name;           /* of an issue, a revoke, and the response to a revoke */
	struct resources requested; /* of an issue */
	struct buf request;         /* of an issue: PKCS #10 in DER */
	struct key_id key;          /* of a revoke and its response */

	int status; /* of an error response */
	char *description;
};

/*
 * On failure the caller still frees `message`.  Where only the version or the type is unknown,
 * sender and recipient are then set, and `status` is the error to answer with.
 */
bool updown_parse(struct updown *message, struct span xml, struct error *err);
void updown_print(const struct updown *message, struct buf *out);
void updown_free(struct updown *message);

#endif
