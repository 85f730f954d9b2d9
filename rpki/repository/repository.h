/* A publication server above its transport.  Threads and processes may share one folder. */
#ifndef RPKI_REPOSITORY_REPOSITORY_H
#define RPKI_REPOSITORY_REPOSITORY_H

#include "base/notice.h"
#include "base/time.h"
#include "rpki/protocol/message.h"
#include "rpki/protocol/setup.h"

struct repository_plan {
	const char *folder;
	const char *rsync_url, *rrdp_url; /* NULL for what the store was last given */
	struct clock clock;
	struct notices notices;
};

struct repository;

/* Makes the store if need be, and completes what a crash has cut short. */
struct repository *repository_open(const struct repository_plan *plan, struct error *err);
void repository_free(struct repository *repository);

/*
 * Answers a publisher request (RFC 8183 section 5.2.4), but for the service URI.  It may be
 * repeated with the same identity.  The caller always frees `response`.
 */
bool repository_add(struct repository *repository, const struct setup *request,
    struct setup *response, struct error *err);

/* Withdraws all that the publisher has, too. */
bool repository_remove(struct repository *repository, const char *handle, struct error *err);

/* Appends a line a publisher: handle, base URI, objects and bytes, with tabs between. */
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

/* Prunes, and shows a change that could not be shown at once.  Call it every minute. */
bool repository_tidy(struct repository *repository, struct error *err);

#endif
