/* A world that is served on loopback, and a relying party that has nothing but its TAL. */
#ifndef TESTS_SUPPORT_SITE_H
#define TESTS_SUPPORT_SITE_H

#include <sys/types.h>

#include "rpki/fetch/cache_layout.h"
#include "tests/support/feed.h"
#include "tests/support/signing.h"
#include "tests/support/unit.h"

#define PAST_REFRESH (11 * MINUTE)

enum transports {
	BY_RSYNC, /* no CA names an RRDP server */
	BY_RRDP,  /* the TAL names https, and rsync is down */
	BY_BOTH,
};

struct site {
	struct world *world;        /* it starts at the real time, so the program agrees with it */
	struct server *rsync, *web; /* the world's */
	struct server *other;       /* for the test's own use */
	struct feed feed;           /* on `web` */
	struct judge judge;         /* its settings may change between verdicts */
	struct buf text;            /* a signed route */
	struct buf notices, output; /* of the last verdict, and of the last program */
	struct strings scratch;
};

/* The site of the test that is running. */
extern struct site site;

/* SITE_TEST(name, transports) { ... }, listed as site_test(name). */
#define SITE_TEST(name, transports)                                                                \
	static int name##_set_up(void **state __attribute__((unused)))                             \
	{                                                                                          \
		site_open(transports);                                                             \
		return 0;                                                                          \
	}                                                                                          \
	TEST(name)
#define site_test(name) cmocka_unit_test_setup_teardown(name, name##_set_up, site_close)

void site_open(enum transports transports);
int site_close(void **state);

/* These strings last until the site closes. */
char *site_printf(const char *format, ...) PRINTF_LIKE(1, 2);
char *site_url(const char *scheme, const struct server *server, const char *path);

/* Publishes the world by both transports. */
void site_publish(void);

/* Replaces `text` with a route that the signer has signed, naming this URL. */
void site_sign(const char *url);

/*
 * Moves the clock, and judges `text` as a new process would.  `words` must be in the verdict's
 * detail or in a notice.
 */
void site_expect(time_t seconds_on, enum reason reason, const char *words);

/* The same, but with the verifier of the last verdict, as in a daemon. */
void site_expect_still(time_t seconds_on, enum reason reason, const char *words);

/* Starts `$IRRSIG verify` on `text`, with one option more.  site_wait() gives its exit status. */
pid_t site_start(const char *option);
int site_wait(pid_t pid);
int site_run(const char *option);

/* Appends the paths of all files below a folder of the cache. */
void site_cached(const char *folder, struct strings *paths);

/* These take the folder of one of the cache's stores: "records", or that of site_replica(). */
struct store_row *site_rows(const char *folder, enum cache_kind kind, size_t *count);
size_t site_count_entries(const char *folder, enum cache_kind kind);

/* Adds one to the first byte of each entry of this kind. */
void site_alter_entries(const char *folder, enum cache_kind kind);

/* The folder of the store of the world's RRDP server. */
const char *site_replica(void);

#endif
