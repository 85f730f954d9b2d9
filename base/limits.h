/* Every bound on what strangers can make us read, hold or do.  docs/limits.md lists them. */
#ifndef BASE_LIMITS_H
#define BASE_LIMITS_H

#include <stddef.h>
#include <stdint.h>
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
#define MAX_DECOMPRESSION_WINDOW (128 * MIB)
#define MAX_PATTERN_STEPS 1000000 /* of PCRE2 in one match */
#define MAX_PATTERN_HEAP_KIB 8192 /* for one match, where PCRE2 has no JIT compiler */

/* RPKI */
#define MAX_URL_SIZE 2048
#define MAX_RPKI_FILE_SIZE (16 * MIB)
#define MAX_X509_NAME_SIZE MIB           /* OpenSSL's X509_NAME decodes no more than this */
#define MAX_PATH_DEPTH 16                /* certificates, anchor and signer included */
#define MAX_VALIDATOR_MEMORY (512 * MIB) /* beyond which the least recently used is dropped */

/* Searching down from the anchors */
#define MAX_SEARCH_CAS 256            /* CAs that one search may enter under one anchor */
#define MAX_SEARCH_PASSES 1024        /* after which a search waits for each file in turn */
#define MAX_SINGLY_READ_CHILDREN 16   /* of a CA; with more, the search needs an index of them */
#define MAX_RSYNC_INDEXED_CHILDREN 64 /* of a CA that has no RRDP server */
#define MAX_CHEAPLY_INDEXED_CHILDREN 1024 /* with more, only if rsync cannot be reached */

/* Threads that wait for servers */
#define MAX_PREFETCH_THREADS 128
#define MAX_RENEWING_THREADS 64
#define MAX_SEARCHING_THREADS 128
#define MAX_PROVEN_PATH_THREADS 1024 /* for the paths that stored valid verdicts rest on */
#define MAX_THREADS_PER_TOP_CA 768   /* of those, for one CA directly below an anchor */
#define MAX_NEW_PATH_THREADS 256     /* for other stored paths: at known servers, and at others */
#define MAX_THREADS_PER_SERVER 2     /* in each pool */
#define WORKER_STACK_SIZE (512 * KIB)

/* The least time between two polls of a server (RFC 8182 3.4.4), or two reads of a mirror's file.
 */
#define RETRY_INTERVAL MINUTE

/*
 * Evidence may be used for so many seconds past its time while irrsigd renews it, and as long again
 * while an object waits for the rest of its path.  docs/security.md states the sum.
 */
#define FRESHNESS_MARGIN ((time_t)10)

/* Renewing and reverifying */
#define RENEW_UNUSED_TIME HOUR /* for which irrsigd renews a path that no object names */
#define SLOW_SERVER_TIME 3     /* seconds, after which a result is stored without the server */
#define MAX_WATCH_PAUSE 5 /* seconds between two comparisons of the proven paths with the RPKI */
#define ARRIVAL_CHECK_MS                                                                           \
	10 /* between two checks whether the files of a stored verdict are there                   \
	    */
#define MAX_CLAIM_TEXT_SIZE (64 * MIB) /* of the objects that a reverify run holds at once */
#define MAX_VERIFY_ATTEMPTS 3          /* of an object whose evidence ages while a server is slow */

/* Provisioning and publication */
#define MAX_MESSAGE_SIZE (64 * MIB)
#define MAX_MESSAGE_TAGS 500000    /* opening and closing ones */
#define MAX_REQUESTS_A_SECOND 1000 /* of one peer, by their signing time */
#define MAX_PUBLISHER_OBJECTS 100000
#define MAX_PUBLISHER_SIZE (256 * MIB)
#define MAX_PUBLISHER_DEPTH 8 /* names in a path below the publisher's base */
#define MAX_REPORTED_ERRORS 100

/* Characters in XML values, from the schemas: RFC 6492 3.7, RFC 8181 2.6, RFC 8183 appendix A */
#define MAX_UPDOWN_LABEL 1024
#define MAX_UPDOWN_URLS 4096  /* one cert_url list */
#define MAX_UPDOWN_SET 512000 /* one resource set */
#define MAX_PUBLICATION_TAG 1024
#define MAX_PUBLICATION_URI 4096
#define MAX_PUBLICATION_TEXT 512000 /* an error_text that we write */
#define MAX_SETUP_HANDLE 255
#define MAX_SETUP_TAG 1024
#define MAX_SETUP_URI 4096

/* A CA */
#define MAX_GRANTS 64                /* keys of one child */
#define MAX_EXCHANGE_SIZE (64 * MIB) /* of a parent's or repository's reply */
#define EXCHANGE_TIMEOUT MINUTE
#define MAX_CERT_REQUEST_SIZE MIB  /* of a child's PKCS #10 request */
#define MAX_SETUP_FILE_SIZE MIB    /* of an RFC 8183 file that a ca command reads */
#define MAX_ERROR_DESCRIPTION 1000 /* bytes of text in a parent's error response */

/* The HTTP server and the daemon */
#define MAX_HEADERS_SIZE (16 * KIB) /* of one request */
#define MAX_CLOSING_SOCKETS 64      /* of refused clients, whose input is still read */
#define MAX_CLOSING_TIME 1          /* seconds for which that input is read */
#define MAX_STOP_TIME 20            /* seconds from SIGTERM to the exit */
#define CLIENT_CHECK_MS 100         /* between checks that the client of a request is still there */
#define MAX_LOOKUP_RESULTS 1000     /* in a reply of /v1/objects */
#define MAX_SEARCH_RESULTS 200      /* in a reply of /v1/search */
#define MAX_SEARCH_MATCHES 100000   /* that /v1/search counts and pages through */
#define MAX_SEARCH_EVENTS 20        /* in the history of each of them */
#define MAX_SEARCH_TEXT_SIZE (64 * KIB) /* of an object whose text /v1/search gives */
#define MAX_LISTED_ALERTS 100           /* in a reply of /v1/overview */
#define MAX_LINK_HEAD_SIZE MIB
#define MAX_AUDIT_NAME_SIZE 256         /* of a class, key or signer in the audit log */
#define MAX_AUDIT_SCAN_SIZE (64 * KIB)  /* of a refused body, to find its first object */
#define IRRD_TIMEOUT (5 * MINUTE)

/* Replies and reports */
#define MAX_REPLY_SIZE (128 * MIB)    /* of the daemon, and of IRRd to the gate */
#define MAX_SHOWN_TEXT_SIZE (4 * MIB) /* of one object in `details`, and in `explain` */
#define MAX_SHOWN_ATTRIBUTES 50000    /* of one object or one a= list, in JSON */
#define MAX_OBJECT_NOTES 50000        /* about the attributes of one object that is signed */
#define MAX_SUBMISSION_VALUES 1000000 /* in the JSON of one request to the gate */

/* The whois port */
#define MAX_WHOIS_LINE 1024
#define MAX_WHOIS_CONNECTIONS 128
#define WHOIS_IDLE_TIME 30 /* seconds, until the client asks for another time */
#define MAX_WHOIS_IDLE_TIME 1000
#define MAX_EXCERPT_ORIGINS 5000
#define MAX_EXPLAIN_ITEMS 10000
#define MAX_EXPLAIN_STEPS 200000000
#define MAX_WHOIS_DEPTH 200       /* of sets within sets; a cycle with "^-" takes up to 129 */
#define MAX_WHOIS_ITEMS 8000000   /* members and routes that one query reads */
#define SMALL_WHOIS_ITEMS 250000  /* a query that reads more is a large one */
#define MAX_LARGE_WHOIS_QUERIES 2 /* that are worked on at one time */
#define MAX_WHOIS_OBJECTS 100000  /* that one query looks up in the database */
#define MAX_WHOIS_ANSWER_SIZE (64 * MIB)
#define SMALL_WHOIS_ANSWER_SIZE (4 * MIB)
#define MAX_WHOIS_UNSENT_SIZE (512 * MIB) /* of all answers that are not small */
#define MAX_LOGGED_DROPS 100              /* routes that the log names in one minute */
#define MAX_WHOIS_LAG (5 * MINUTE)        /* of the copy in memory behind the database */
/* NRTM 4.  A snapshot may have MAX_DUMP_SIZE, before and after decompression. */
#define MAX_NRTM4_NOTIFICATION_SIZE (16 * MIB)
#define MAX_NRTM4_JWS_HEADER_SIZE (16 * KIB)
#define MAX_NRTM4_KEY_SIZE (16 * KIB)
#define MAX_NRTM4_DELTAS 20000                     /* in a notification; a day has 1,440 */
#define MAX_NRTM4_DELTA_SIZE ((uint64_t)512 * MIB) /* before and after decompression */
#define MAX_SYNC_NOTES 20 /* about single objects, in one load or batch of changes */
#define MAX_NRTM4_RECORD_SIZE (2 * MAX_OBJECT_SIZE)
#define MAX_NRTM4_ATTEMPTS 3 /* to download one snapshot or delta */
#define MAX_NRTM4_ROTATIONS 1000
#define MAX_NRTM4_NOTICES 20 /* about the objects of one file */

/* Trust anchors */
#define MAX_ANCHOR_KEYS 16 /* current at one time, under the multi-key model */
#define MAX_ANCHOR_URIS 16 /* of one key in a TAK object */

/* Fetching */
#define MAX_REFRESH DAY /* RFC 6489 section 3 */
#define MAX_REDIRECTS 5
#define MAX_HOST_CONNECTIONS 4
#define MAX_SNAPSHOT_SIZE ((uint64_t)4096 * MIB) /* or a delta's, after decompression */
#define MAX_LARGE_TRANSFER_TIME (30 * MINUTE)
#define MIN_TRANSFER_RATE KIB      /* bytes a second */
#define MAX_DELTAS 100             /* beyond which the snapshot is taken */
#define RSYNC_FILES_BEFORE_RRDP 32 /* from one repository in a minute */
#define MAX_LOGGED_SERVERS 4096
#define MAX_PREFETCH_QUEUE 4096      /* URLs that wait to be fetched ahead */
#define MAX_PREFETCHED_URLS 100000   /* that are not fetched ahead again */
#define MAX_REMEMBERED_DELTAS 500    /* whose hashes are kept (RFC 9697) */
#define MAX_MARKUP_SIZE (64 * KIB)   /* in RRDP; libxml2 takes quadratic time on more */
#define MAX_RSYNC_ADDRESSES 3        /* of one host, that are tried */
#define MAX_SUBPROCESS_OUTPUT 4096   /* of rsync's errors, that is kept */
#define MAX_REMEMBERED_NOTICES 10000 /* that are not repeated */
#define MAX_UNUSED_TIME (30 * DAY)
#define TIMEOUT_MEMORY (10 * MINUTE)
#define MAX_RRDP_VALUE_SIZE (16 * KIB) /* of an XML attribute as written; the rest is not read */
#define MAX_CATCH_UP_TIME MINUTE       /* after which an RRDP server is polled once more */
#define MAX_OPEN_REPLICAS 64           /* copies of RRDP servers whose files stay open */
#define MAX_PROBE_TIME ((time_t)5)     /* for a host to show that it still answers */
#define MAX_KNOWN_HOSTS 4096           /* whose state is kept in memory */
#define CANCEL_CHECK_MS 50             /* between two checks whether a wait is cancelled */

/* Mirroring by dumps and NRTM 3 */
#define MAX_SERIAL_FILE_SIZE KIB
#define DUMP_SETTLE_TIME HOUR /* for which a dump may lag behind its serial file */
#define MAX_NRTM3_ANSWER_SIZE ((uint64_t)4096 * MIB)
#define MAX_NRTM3_OVERLAY_SIZE (256 * MIB) /* of the changes that are loaded with a dump */
#define MAX_NRTM3_BATCH 10000              /* operations in one transaction */
#define MAX_NRTM3_BATCH_SIZE (16 * MIB)    /* after which a batch is committed */
#define MAX_NRTM3_BATCH_TIME 1             /* seconds, after which a batch is committed */

/* ROAs */
#define MAX_VRP_FILE_SIZE ((uint64_t)4096 * MIB) /* before and after decompression */
#define MAX_VRP_TOKEN_SIZE MIB                   /* of one string or number in that file */
#define MAX_VRP_FILE_DEPTH 64
#define MAX_VRPS 10000000
#define MAX_SLURM_SIZE (16 * MIB)

/* Long runs and large requests */
#define MAX_DUMP_SIZE ((uint64_t)64 * 1024 * MIB) /* that is fetched from a URL */
#define MAX_REQUEST_OBJECTS 100000                /* in one request to the daemon */
#define MAX_JOBS 256
#define MAX_CLIENT_TRANSFER_SIZE (1024 * MIB) /* that --socket sends or receives at one time */

/* The database */
#define MAX_DB_CONNECTIONS 8 /* for the daemon's look-ups, and as many for its gate */
#define BACKGROUND_DB_TIMEOUT (10 * MINUTE) /* for one statement of the daemon's own tasks */
#define MAX_SYNC_DOUBLINGS 5                /* of the pause after a mirror has failed */
#define MAX_REVERIFY_ROUNDS 20              /* over the paths that other writers store meanwhile */
#define MAX_DB_HANG_UP_MS 500 /* for the server to end a statement that we have given up */

/*
 * A source, class or key is cut to this size.  An index entry must fit in a third of a PostgreSQL
 * page, even after Latin-1 has been converted to UTF-8.
 */
#define MAX_DB_NAME_SIZE 1000

#endif
