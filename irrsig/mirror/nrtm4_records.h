/* Reads an NRTM 4 snapshot or delta (sections 7.3 and 8.3), with one record at a time in memory. */
#ifndef IRRSIG_MIRROR_NRTM4_RECORDS_H
#define IRRSIG_MIRROR_NRTM4_RECORDS_H

#include "canon/input/stream.h"
#include "irrsig/mirror/nrtm4_notification.h"

/* The spans are valid during the handler's call. */
struct nrtm4_record {
	size_t number; /* the header is record 1 */
	bool is_delete;
	struct span object;          /* unless it is a deletion */
	struct span class_name, key; /* of a deletion */
};

struct nrtm4_reading {
	/* What the header must say. */
	const struct nrtm4_file *file;
	const char *source, *session_id;

	uint64_t max_size; /* after decompression */

	/* Gets each record after the header.  If it fails, the reading ends with its error. */
	bool (*handler)(const struct nrtm4_record *record, void *arg, struct error *err);
	void *arg;
};

/* After a failure, the caller must undo what the handler has done. */
bool nrtm4_records_read(struct stream *input, const struct nrtm4_reading *reading,
    struct error *err);

#endif
