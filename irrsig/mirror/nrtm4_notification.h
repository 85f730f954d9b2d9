/* The payload of an NRTM 4 Update Notification File (section 6.3 of the draft). */
#ifndef IRRSIG_MIRROR_NRTM4_NOTIFICATION_H
#define IRRSIG_MIRROR_NRTM4_NOTIFICATION_H

#include <time.h>

#include "base/buf.h"
#include "base/error.h"
#include "base/hash.h"

/* A snapshot or a delta. */
struct nrtm4_file {
	bool is_delta;
	int64_t version;
	char *url; /* relative, and it cannot lead out of the notification's folder */
	struct hash hash;
};

struct nrtm4_notification {
	char *session_id; /* in lower case */
	int64_t version;
	time_t timestamp;
	char *next_key; /* as from nrtm4_key_parse(), or NULL */
	struct nrtm4_file snapshot;
	ARRAY(struct nrtm4_file) deltas; /* in the order of their versions, without a gap */
};

/* Start with all zeroes, and free the notification even after a failure. */
bool nrtm4_notification_parse(struct span payload, const char *source,
    struct nrtm4_notification *notification, struct error *err);
void nrtm4_notification_free(struct nrtm4_notification *notification);

/* "snapshot" or "delta" */
const char *nrtm4_file_type(const struct nrtm4_file *file);

/* The URL or path of a file, given that of the notification.  The caller frees it. */
char *nrtm4_file_location(const struct nrtm4_file *file, const char *base);

#endif
