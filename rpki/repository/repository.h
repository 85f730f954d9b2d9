/* A publication server (RFC 8181), without HTTP.  Threads and processes may share one folder. */
#ifndef RPKI_REPOSITORY_REPOSITORY_H
#define RPKI_REPOSITORY_REPOSITORY_H

#include "base/notice.h"
#include "base/time.h"
#include "rpki/protocol/message.h"
#include "rpki/protocol/setup.h"

struct repository_settings {
	const char *folder;
	const char *rsync_url, *rrdp_url; /* NULL keeps the URL that the store has */
	struct clock clock;
	struct notices notices;
};

struct repository;

/* Creates the store if it is missing, and completes a commit that a crash interrupted. */
struct repository *repository_open(const struct repository_settings *plan, struct error *err);
void repository_free(struct repository *repository);

/*
 * Adds a publisher, and fills in the response (RFC 8183 section 5.2.4) except for its service URI.
 * A request may be repeated with the same identity.  The caller always frees `response`.
 */
bool repository_add(struct repository *repository, const struct setup *request,
    struct setup *response, struct error *err);

/* Removes the publisher, and withdraws all its objects. */
bool repository_remove(struct repository *repository, const char *handle, struct error *err);

/* Appends one line for each publisher: handle, base URI, objects and bytes, separated by tabs. */
bool repository_list(struct repository *repository, struct buf *out, struct error *err);

enum answer {
	ANSWER_GIVEN, /* a signed reply, which may report errors */
	ANSWER_NO_PUBLISHER,
	ANSWER_UNREADABLE,
	ANSWER_FAILED,
};

/* A change is on disk before this returns. */
enum answer repository_answer(struct repository *repository, const char *handle, struct span query,
    struct buf *reply, struct error *err);

/* Lets the next server continue the RRDP session.  Call it after the last query. */
bool repository_stop(struct repository *repository, struct error *err);

/* Repairs damage, removes old files, and publishes a change whose output failed earlier.  Call it
 * every minute. */
bool repository_tidy(struct repository *repository, struct error *err);

#endif
