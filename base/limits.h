/* Every bound on what strangers can make us read, hold or do.  docs/limits.md lists them. */
#ifndef BASE_LIMITS_H
#define BASE_LIMITS_H

#include <stddef.h>
#include <time.h>

#define KIB ((size_t)1024)
#define MIB (1024 * KIB)

#define MINUTE ((time_t)60)
#define HOUR (60 * MINUTE)
#define DAY (24 * HOUR)

/* RPSL */
#define MAX_OBJECT_SIZE (16 * MIB)
#define MAX_SIGNATURES 8
#define MAX_CLOCK_SKEW (5 * MINUTE)
#define NEWLINE_PROBE_SIZE (64 * KIB)

/* RPKI */
#define MAX_URL_SIZE 2048
#define MAX_RPKI_FILE_SIZE (16 * MIB)
#define MAX_PATH_DEPTH 16      /* certificates, anchor and signer included */
#define MAX_SEARCH_CAS 256     /* CAs that one search from the top may enter */
#define MAX_CACHED_PATHS 50000 /* paths kept in memory before we start afresh */

#define MAX_JOBS 256

#endif
