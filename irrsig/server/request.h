/* One HTTP request, as a handler sees it on a worker's thread. */
#ifndef IRRSIG_SERVER_REQUEST_H
#define IRRSIG_SERVER_REQUEST_H

#include <stdatomic.h>
#include <sys/types.h>

#include "base/json.h"

/* The client at the other end of a connection. */
struct peer {
	bool is_local; /* true on the Unix socket, where the kernel reports the IDs */
	uid_t uid;
	pid_t pid;
	ARRAY(gid_t) groups;
	char address[48]; /* only for TCP */
};

struct parameter {
	char *name, *value;
};

struct request {
	const char *method, *path;
	ARRAY(struct parameter) query; /* decoded; a name without a value has "" */
	struct span body;
	const struct peer *peer;
	int socket;         /* positive if it is set; see `path_with_socket` in server.h */
	double received_at; /* by clock_monotonic() */
	struct evhttp_request *http;
	atomic_bool is_cancelled; /* the event loop sets this when the client has gone */

	/* The handler sets these. */
	int status;
	const char *type;
	const char *allow;          /* with status 405 */
	const char *content_policy; /* for a file that browsers load */
	char *warning;              /* for the header Irrsig-Warning; the request frees it */
	struct buf reply;
};

/* The last header of that name, or NULL. */
const char *request_header(const struct request *request, const char *name);

/* Fails if a name or a value decodes to a NUL byte. */
bool request_parse_query(struct request *request, const char *query);
void request_free(struct request *request);

/* Fails, with an error reply, if the client has gone.  The handler should then stop. */
bool request_check_client(struct request *request);

/* Fails, with an error reply, if a reply of this size would exceed MAX_REPLY_SIZE. */
bool reply_check_size(struct request *request, size_t size);

/* Sets the reply, and releases `json`.  Fails like reply_check_size(). */
bool reply_json(struct request *request, int status, json_t *json);

/*
 * These make the reply {"objects":[...]} one item at a time, so that it is never held as a tree.
 * The reply must be empty at first.  `more` is the text of further members, each after a comma.
 * Both fail like reply_check_size(), and the first releases `json`.
 */
bool reply_add_object(struct request *request, json_t *json);
bool reply_end_objects(struct request *request, const char *more);

/* Replies with one line of plain text.  Returns false, like reply_error(). */
bool reply_text(struct request *request, int status, const char *format, ...) PRINTF_LIKE(3, 4);

/* Replies with {"error": code, "detail": ...}.  Returns false, for `return reply_error(...)`. */
bool reply_error(struct request *request, int status, const char *code, const char *format, ...)
    PRINTF_LIKE(4, 5);

#endif
