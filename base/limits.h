/*
 * Every bound on what strangers can make us read, hold or do.  docs/limits.md lists those that
 * an operator can meet.
 */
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
/* How far irrsig looks for the first LF of a file.  Beyond the limit, a CR alone may end a line. */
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
/*
 * The CAs that a search enters, for each anchor and each of the object's resources.  Beyond the
 * limit, the best path found so far decides.
 */
#define MAX_SEARCH_CAS 256
/*
 * How often a search starts again because a file has arrived.  Beyond the limit, the search waits
 * for each file in turn.
 */
#define MAX_SEARCH_PASSES 1024
/*
 * The certificates on a manifest that a search reads one by one.  Beyond the limit, the search
 * needs an index.
 */
#define MAX_SINGLY_READ_CHILDREN 16
/*
 * The certificates that are indexed for a CA without an RRDP server.  Beyond the limit, only likely
 * file names are tried.
 */
#define MAX_RSYNC_INDEXED_CHILDREN 64
/*
 * The certificates on a manifest that are indexed while rsync works.  Beyond the limit, only likely
 * file names are tried.
 */
#define MAX_CHEAPLY_INDEXED_CHILDREN 1024

/* Threads that wait for servers */
/*
 * The threads that fetch files in advance during a long run.  Beyond the limit, the verifying
 * threads fetch their own files.
 */
#define MAX_PREFETCH_THREADS 128
/*
 * The threads that renew paths in irrsigd.  Beyond the limit, a path is renewed when an object
 * needs it.
 */
#define MAX_RENEWING_THREADS 64
/* The threads that fetch for searches.  Beyond the limit, a search fetches its own files. */
#define MAX_SEARCHING_THREADS 128
#define MAX_PROVEN_PATH_THREADS 1024 /* for the paths that stored valid verdicts rest on */
/*
 * The threads for proven paths for one CA directly below an anchor.  Each level below gets a
 * quarter, but at least
 * 2.  Beyond the limit, further fetches for that CA wait.
 */
#define MAX_THREADS_PER_TOP_CA 768
/*
 * The threads in each of the two pools that fetch for other stored objects.  Beyond the limit,
 * further fetches wait.
 */
#define MAX_NEW_PATH_THREADS 256
#define MAX_THREADS_PER_SERVER 2 /* in each pool */
/*
 * The stack of each thread above, and of those for --jobs and --workers.  A thread is started
 * only when it is needed.
 */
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
/*
 * The most seconds between two checks of the proven paths by irrsigd.  With few paths it is one.
 */
#define MAX_WATCH_PAUSE 5
/*
 * The pause between two checks whether awaited files have arrived, plus 1 ms for each 1,000 waiting
 * paths and objects.
 */
#define ARRIVAL_CHECK_MS 10
/*
 * The object text that a reverify run holds at one time.  Beyond the limit, the other objects stay
 * in the queue.
 */
#define MAX_CLAIM_TEXT_SIZE (64 * MIB)
/*
 * The attempts to validate a path whose first files become too old before its last files arrive.
 * Beyond the limit, the reason is fetch-failed.
 */
#define MAX_VERIFY_ATTEMPTS 3

/* Provisioning and publication */
#define MAX_MESSAGE_SIZE (64 * MIB)
#define MAX_MESSAGE_TAGS 500000    /* opening and closing ones */
#define MAX_REQUESTS_A_SECOND 1000 /* of one peer, by their signing time */
#define MAX_PUBLISHER_OBJECTS 100000
#define MAX_PUBLISHER_SIZE (256 * MIB)
#define MAX_PUBLISHER_DEPTH 8 /* names in a path below the publisher's base */
/* The errors in one reply of irrsig-pubd.  Beyond the limit, the others are not reported. */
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
/* The size of a child's certificate request.  Beyond the limit, the child gets error 1203. */
#define MAX_CERT_REQUEST_SIZE MIB
/*
 * The size of an RFC 8183 file, also for irrsig-pubd add.  Beyond the limit, the file is refused.
 */
#define MAX_SETUP_FILE_SIZE MIB
/* Bytes of text in an error response to a child.  Beyond the limit, the rest is cut off. */
#define MAX_ERROR_DESCRIPTION 1000

/* The HTTP server and the daemon */
/* The size of the headers of one request.  Beyond the limit, the reply is 400. */
#define MAX_HEADERS_SIZE (16 * KIB)
#define MAX_CLOSING_SOCKETS 64 /* of refused clients, whose input is still read */
#define MAX_CLOSING_TIME 1     /* seconds for which that input is read */
/*
 * Seconds from SIGTERM or SIGINT until irrsigd, irrsig-pubd or irrsig ca child serve exits.
 * Beyond the limit, the program exits with 0, and leaves the remaining requests unanswered.
 */
#define MAX_STOP_TIME 20
#define MAX_BIND_WAIT 5         /* seconds for which a server waits for an address that is in use */
#define CLIENT_CHECK_MS 100     /* between checks that the client of a request is still there */
#define MAX_LOOKUP_RESULTS 1000 /* in a reply of /v1/objects */
#define MAX_SEARCH_RESULTS 200  /* in a reply of /v1/search */
#define MAX_SEARCH_EVENTS 20    /* in the history of each of them */
#define MAX_SEARCH_MATCHES 100000       /* that /v1/search counts and pages through */
#define MAX_SEARCH_TEXT_SIZE (64 * KIB) /* of an object whose text /v1/search gives */
#define MAX_LISTED_ALERTS 100           /* in a reply of /v1/overview */
/*
 * The size of a message between the verifier and the signer, without its body.  Beyond the limit,
 * the reply is 503.
 */
#define MAX_LINK_HEAD_SIZE MIB
/* The length of a class, key or signer in the audit log.  Beyond the limit, the rest is cut off. */
#define MAX_AUDIT_NAME_SIZE 256
/*
 * The part of a refused request that is searched for its first object.  Beyond the limit, the rest
 * is not read.
 */
#define MAX_AUDIT_SCAN_SIZE (64 * KIB)
#define IRRD_TIMEOUT (5 * MINUTE)

/* Replies and reports */
#define MAX_REPLY_SIZE (128 * MIB)    /* of the daemon, and of IRRd to the gate */
#define MAX_SHOWN_TEXT_SIZE (4 * MIB) /* of one object in `details`, and in `explain` */
#define MAX_SHOWN_ATTRIBUTES 50000    /* of one object or one a= list, in JSON */
/*
 * The notes about the attributes of one object that is signed.  Beyond the limit, a further note
 * says how many are left out.
 */
#define MAX_OBJECT_NOTES 50000
/*
 * The JSON values in one request to the gate.  An empty list or object counts twice.  Beyond the
 * limit, the reply is 413.
 */
#define MAX_SUBMISSION_VALUES 1000000

/* The whois port */
#define MAX_WHOIS_LINE 1024
#define MAX_WHOIS_CONNECTIONS 128
#define WHOIS_IDLE_TIME 30 /* seconds, until the client asks for another time */
#define MAX_WHOIS_IDLE_TIME 1000
/*
 * The origins of a set whose routes an explanation loads one by one.  Beyond the limit, it loads
 * all routes, as the port does at its start.
 */
#define MAX_EXCERPT_ORIGINS 5000
#define MAX_EXPLAIN_ITEMS 10000
/*
 * The members that a report reads to find a set's largest members.  Beyond the limit, the report
 * says how many it has not measured.
 */
#define MAX_EXPLAIN_STEPS 50000000
#define MAX_WHOIS_DEPTH 200      /* of sets within sets; a cycle with "^-" takes up to 129 */
#define MAX_WHOIS_ITEMS 8000000  /* members and routes that one query reads */
#define SMALL_WHOIS_ITEMS 250000 /* a query that reads more is a large one */
/*
 * The large queries that are worked on at one time.  A large query reads more than 250,000 members
 * and routes (SMALL_WHOIS_ITEMS).  Beyond the limit, further large queries wait.
 */
#define MAX_LARGE_WHOIS_QUERIES 2
#define MAX_WHOIS_OBJECTS 100000 /* that one query looks up in the database */
#define MAX_WHOIS_ANSWER_SIZE (64 * MIB)
#define SMALL_WHOIS_ANSWER_SIZE (4 * MIB)
/*
 * The total size of the large answers that clients have not yet read.  A large answer has more than
 * 4 MiB (SMALL_WHOIS_ANSWER_SIZE).  Beyond the limit, the port gives F in place of further large
 * answers.
 */
#define MAX_WHOIS_UNSENT_SIZE (512 * MIB)
#define MAX_LOGGED_DROPS 100       /* routes that the log names in one minute */
#define MAX_WHOIS_LAG (5 * MINUTE) /* of the copy in memory behind the database */
/* NRTM 4.  A snapshot may have MAX_DUMP_SIZE, before and after decompression. */
/* The size of a notification.  Beyond the limit, the notification is rejected. */
#define MAX_NRTM4_NOTIFICATION_SIZE (16 * MIB)
/* The size of a notification's JWS header.  Beyond the limit, the notification is rejected. */
#define MAX_NRTM4_JWS_HEADER_SIZE (16 * KIB)
/* The size of a public key in PEM.  Beyond the limit, the sync fails. */
#define MAX_NRTM4_KEY_SIZE (16 * KIB)
#define MAX_NRTM4_DELTAS 20000                     /* in a notification; a day has 1,440 */
#define MAX_NRTM4_DELTA_SIZE ((uint64_t)512 * MIB) /* before and after decompression */
/*
 * The warnings about single objects in one load or batch of changes.  Beyond the limit, the others
 * are only counted.
 */
#define MAX_SYNC_NOTES 20
/* The size of one record of a snapshot or delta.  Beyond the limit, the file is rejected. */
#define MAX_NRTM4_RECORD_SIZE (2 * MAX_OBJECT_SIZE)
/*
 * The downloads of one snapshot or delta in one sync.  The pauses between them are 2 s and 4 s.
 * Beyond the limit, the file counts as rejected.
 */
#define MAX_NRTM4_ATTEMPTS 3
/*
 * The retired keys of one source.  Beyond the limit, you must put each further key into nrtm4-key.
 */
#define MAX_NRTM4_ROTATIONS 1000
/*
 * The warnings about objects of other sources in one file.  Beyond the limit, the others are only
 * counted.
 */
#define MAX_NRTM4_NOTICES 20

/* Trust anchors */
#define MAX_ANCHOR_KEYS 16 /* current at one time, under the multi-key model */
#define MAX_ANCHOR_URIS 16 /* of one key in a TAK object */

/* Fetching */
#define MAX_REFRESH DAY /* RFC 6489 section 3 */
#define MAX_REDIRECTS 5
/*
 * The connections to one host, apart from those for snapshots and deltas.  A host gets only one
 * until it has answered.  Beyond the limit, further requests wait.
 */
#define MAX_HOST_CONNECTIONS 4
#define MAX_SNAPSHOT_SIZE ((uint64_t)4096 * MIB) /* or a delta's, after decompression */
#define MAX_LARGE_TRANSFER_TIME (30 * MINUTE)
#define MIN_TRANSFER_RATE KIB /* bytes a second */
/*
 * The deltas that a client applies before it takes the snapshot instead, and the deltas that the
 * notification of irrsig-pubd lists.
 */
#define MAX_DELTAS 100
/*
 * The files that are fetched by rsync from one repository in a minute.  Beyond the limit, irrsig
 * tries RRDP first.
 */
#define RSYNC_FILES_BEFORE_RRDP 32
/*
 * The servers whose last answer is kept in memory.  Beyond the limit, the least recently used is
 * forgotten.
 */
#define MAX_LOGGED_SERVERS 4096
/*
 * The URLs that wait to be fetched in advance.  Beyond the limit, the verifying threads fetch their
 * own files.
 */
#define MAX_PREFETCH_QUEUE 4096
/* The list of URLs that were fetched in advance.  Beyond the limit, the list is emptied. */
#define MAX_PREFETCHED_URLS 100000
/* The deltas whose hashes are kept for RFC 9697.  Beyond the limit, the oldest is forgotten. */
#define MAX_REMEMBERED_DELTAS 500
#define MAX_MARKUP_SIZE (64 * KIB) /* in RRDP; libxml2 takes quadratic time on more */
/*
 * The addresses of an rsync host that are tried.  Beyond the limit, the other addresses are not
 * tried.
 */
#define MAX_RSYNC_ADDRESSES 3
/* Bytes of error messages from rsync.  Beyond the limit, the rest is dropped. */
#define MAX_SUBPROCESS_OUTPUT 4096
/*
 * The warnings that are remembered, so that they are not repeated within an hour.  Beyond the
 * limit, a warning may be repeated.
 */
#define MAX_REMEMBERED_NOTICES 10000
/* How long an unused entry stays in the cache.  Beyond the limit, the entry is dropped. */
#define MAX_UNUSED_TIME (30 * DAY)
/*
 * How long a host or URL is not asked after a time-out.  Beyond the limit, irrsig tries it again.
 */
#define TIMEOUT_MEMORY (10 * MINUTE)
/*
 * The size of one XML attribute, as it is written.  Beyond the limit, the rest is not read.  A file
 * with such a URI is skipped.
 */
#define MAX_RRDP_VALUE_SIZE (16 * KIB)
/* The time to catch up with a server.  Beyond the limit, irrsig polls the server once more. */
#define MAX_CATCH_UP_TIME MINUTE
/*
 * The servers whose stores stay open between two reads, with two file descriptors each.  Beyond the
 * limit, the least recently used is closed.
 */
#define MAX_OPEN_REPLICAS 64
/*
 * The wait for a host to answer the probe after a time-out.  Beyond the limit, the host counts as
 * down.
 */
#define MAX_PROBE_TIME ((time_t)5)
/*
 * The idle hosts whose state is kept in memory.  Beyond the limit, the least recently used is
 * forgotten.
 */
#define MAX_KNOWN_HOSTS 4096
#define CANCEL_CHECK_MS 50 /* between two checks whether a wait is cancelled */

/* Mirroring by dumps and NRTM 3 */
/* The size of a source's serial file.  Beyond the limit, the sync fails. */
#define MAX_SERIAL_FILE_SIZE KIB
/*
 * How long irrsig keeps checking a dump after its serial file has changed.  Beyond the limit, the
 * dump is checked when the serial changes again.
 */
#define DUMP_SETTLE_TIME HOUR
#define MAX_NRTM3_ANSWER_SIZE ((uint64_t)4096 * MIB)
#define MAX_NRTM3_OVERLAY_SIZE (256 * MIB) /* of the changes that are loaded with a dump */
#define MAX_NRTM3_BATCH 10000              /* operations in one transaction */
#define MAX_NRTM3_BATCH_SIZE (16 * MIB)    /* after which a batch is committed */
#define MAX_NRTM3_BATCH_TIME 1             /* seconds, after which a batch is committed */

/* ROAs */
#define MAX_VRP_FILE_SIZE ((uint64_t)4096 * MIB) /* before and after decompression */
/* The size of one string or number in the file of VRPs.  Beyond the limit, the sync fails. */
#define MAX_VRP_TOKEN_SIZE MIB
/* How deeply arrays and objects are nested in that file.  Beyond the limit, the sync fails. */
#define MAX_VRP_FILE_DEPTH 64
#define MAX_VRPS 10000000
#define MAX_SLURM_SIZE (16 * MIB)

/* Long runs and large requests */
#define MAX_DUMP_SIZE ((uint64_t)64 * 1024 * MIB) /* that is fetched from a URL */
#define MAX_REQUEST_OBJECTS 100000                /* in one request to the daemon */
/* The value of --jobs.  Beyond the limit, it is a usage error. */
#define MAX_JOBS 256
/*
 * What a command with --socket sends or receives at one time.  Beyond the limit, the command fails.
 */
#define MAX_CLIENT_TRANSFER_SIZE (1024 * MIB)

/* The database */
#define MAX_DB_CONNECTIONS 8 /* for the daemon's look-ups, and as many for its gate */
/*
 * Each wait for the database while the daemon reverifies or counts verdicts.  Beyond the limit, the
 * task fails, and starts again.
 */
#define BACKGROUND_DB_TIMEOUT (10 * MINUTE)
/*
 * How often the pause after a failed sync is doubled.  Beyond the limit, the pause stays at 32
 * minutes, or at 32 times interval if that is less.
 */
#define MAX_SYNC_DOUBLINGS 5
/*
 * How often db reverify goes back to paths that other writers have stored during its run.  Beyond
 * the limit, the command exits with 1.
 */
#define MAX_REVERIFY_ROUNDS 20
/*
 * The wait for PostgreSQL to end a statement that has timed out or was cancelled.  Beyond the
 * limit, the connection is closed anyway.
 */
#define MAX_DB_HANG_UP_MS 500

/*
 * A source, class or key is cut to this size.  An index entry must fit in a third of a PostgreSQL
 * page, even after Latin-1 has been converted to UTF-8.
 */
#define MAX_DB_NAME_SIZE 1000

#endif
