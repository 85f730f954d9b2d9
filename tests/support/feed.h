/* RRDP from a world, at /notify.xml, /snapshot-SERIAL.xml and /delta-SERIAL.xml of a server. */
#ifndef TESTS_SUPPORT_FEED_H
#define TESTS_SUPPORT_FEED_H

#include "base/hash.h"
#include "tests/support/server.h"
#include "tests/support/world.h"

#define FEED_SERIALS 16

struct feed_file {
	char *uri;
	struct buf bytes;
};

struct feed_files {
	ARRAY(struct feed_file) list;
};

/* Start with zeroes and a server.  A test may change the numbers and hashes, and announce them. */
struct feed {
	struct server *server;
	unsigned int session, serial;
	unsigned int forgotten;   /* no delta up to this serial is announced */
	const char *link_address; /* in the links, if not the server's own */
	struct hash snapshot, deltas[FEED_SERIALS];
	struct feed_files held, next;
};

void feed_close(struct feed *feed);

/* Adds a file to the next serial alone. */
void feed_add(struct feed *feed, const char *uri, struct span bytes);

/* Makes and announces the next serial, with the products of all CAs that name this server. */
void feed_publish(struct feed *feed, const struct world *world);
void feed_announce(const struct feed *feed);

#endif
