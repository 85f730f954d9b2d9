/* Gets a location that the operator has named: the path of a file, or an https, http or ftp URL. */
#ifndef IRRSIG_MIRROR_DOWNLOAD_H
#define IRRSIG_MIRROR_DOWNLOAD_H

#include "base/hash.h"
#include "irrsig/mirror/target.h"
#include "rpki/fetch/http.h"

struct download {
	const char *location;
	uint64_t limit; /* in bytes */

	/* If set: makes the download conditional, and is replaced on TRANSFER_DONE. */
	struct validators *validators;

	/* If set: receives the hash of the content on TRANSFER_DONE. */
	struct hash *hash;

	/*
	 * If set, with `validators`: receives the time of the last change on TRANSFER_DONE, or -1
	 * if a server does not give it.
	 */
	time_t *changed_at;

	/*
	 * Whether the network's guard applies to the first host too, and a password is refused.
	 * Otherwise that host may be private.  A redirect from a public host never may.
	 */
	bool is_guarded;
};

struct network download_network(const struct target *target);

/*
 * On TRANSFER_DONE, *fd reads a temporary copy from its start, and the caller closes it.  Otherwise
 * *fd is -1.  The limits on time are those of a large transfer.  Errors start with the location,
 * as url_without_login() gives it.
 */
enum transfer download_to_file(const struct network *network, const struct download *download,
    int *fd, struct error *err);

/* Replaces what `out` holds.  The whole transfer must end within the network's time-out. */
enum transfer download_to_buf(const struct network *network, const struct download *download,
    struct buf *out, struct error *err);

#endif
