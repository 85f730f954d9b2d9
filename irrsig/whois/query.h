/* One client's queries, in IRRd's whois protocol.  This does no I/O with the client. */
#ifndef IRRSIG_WHOIS_QUERY_H
#define IRRSIG_WHOIS_QUERY_H

#include "irrsig/whois/session.h"

/* Appends the whole answer to one line, which has no line end.  Returns false for a refusal. */
bool query_answer(struct whois_session *session, const struct query_context *context,
    struct span line, struct buf *out);

/* Appends an error in the form that makes the client fail.  That may end the session. */
void query_refuse(struct whois_session *session, const struct error *err, struct buf *out);

void whois_session_free(struct whois_session *session);

#endif
