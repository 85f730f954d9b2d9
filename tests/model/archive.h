/* Every file that a test RPKI has ever published, whether or not it is still on offer. */
#ifndef TESTS_MODEL_ARCHIVE_H
#define TESTS_MODEL_ARCHIVE_H

#include "rpki/object/crl.h"
#include "rpki/object/manifest.h"

/* The archive keeps equal bytes once, so their addresses can be compared. */
struct blob {
	struct buf bytes;
	struct hash hash;

	/* At most one of these is set, according to what the bytes are. */
	struct cert *cert;
	struct crl *crl;
	struct manifest *manifest;

	unsigned int known_to; /* a mask of the verifiers that have certainly read it */
};

struct file {
	char *url;
	const char *notify; /* the RRDP server that has it, or NULL if it is at the URL itself */
	struct blob *blob;

	size_t owner;      /* the number of the party that has published it */
	uint64_t editions; /* a mask of the owner's editions that include it */

	bool is_offered;
	bool is_written;    /* to the mirror */
	bool was_reachable; /* at an earlier time, so a verifier may have a copy */
};

/* All zeroes is an empty one. */
struct archive {
	ARRAY(struct blob *) blobs;
	ARRAY(struct file *) files;
};

struct blob *archive_blob(struct archive *archive, struct span bytes);

/* Finds or adds the file with the URL, server, blob and owner of `wanted`. */
struct file *archive_file(struct archive *archive, struct file wanted);

/* Offers the file, in place of any other that the same server has under its URL. */
void archive_offer(struct archive *archive, struct file *file);

/* Makes the folder a mirror of the files that are offered at their own URLs. */
void archive_write(struct archive *archive, const char *mirror);

/* Forgets all but the first so many blobs and files. */
void archive_truncate(struct archive *archive, size_t blobs, size_t files);
void archive_free(struct archive *archive);

#endif
