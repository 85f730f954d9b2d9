/* The file of the audit log.  It holds only whole lines, and all lines of a request or none. */
#ifndef IRRSIG_SIGNER_AUDIT_FILE_H
#define IRRSIG_SIGNER_AUDIT_FILE_H

#include "base/error.h"
#include "base/span.h"

/*
 * Makes the file if it is missing, and mends a torn last line.  Then it appends the lines, which
 * may be empty, and syncs them.  After a failure it takes them out again.
 */
bool audit_file_append(const char *path, struct span lines, struct error *err);

/* Checks that the file can be written or made, but changes nothing. */
bool audit_file_check(const char *path, struct error *err);

#endif
