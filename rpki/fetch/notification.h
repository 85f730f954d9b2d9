/* RRDP's notification file, and what it asks of a client that has some version already. */
#ifndef RPKI_FETCH_NOTIFICATION_H
#define RPKI_FETCH_NOTIFICATION_H

#include "rpki/fetch/rrdp_xml.h"

struct rrdp_link {
	uint64_t serial;
	char *uri;
	struct hash hash;
};

/* All zeroes is an empty one. */
struct notification {
	struct rrdp_version version;
	struct rrdp_link snapshot;
	ARRAY(struct rrdp_link) deltas; /* by rising serial */
};

/* `url` is where it came from.  On failure the caller still frees it. */
bool notification_parse(struct notification *notification, struct span xml, const char *url,
    struct error *err);
void notification_free(struct notification *notification);

enum rrdp_step {
	RRDP_UP_TO_DATE,
	RRDP_TAKE_DELTAS, /* the last so many as the serials differ */
	RRDP_TAKE_SNAPSHOT,
	RRDP_RESYNC,    /* the snapshot too: the server has changed a delta (RFC 9697) */
	RRDP_WENT_BACK, /* it is older than what we have */
};

/* `held` is the notification that our copy matches; its URIs are not needed. */
enum rrdp_step notification_plan(const struct notification *held,
    const struct notification *offered);

#endif
