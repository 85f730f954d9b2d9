/* Passes each warning on only once in a while, however many objects or renewals run into it. */
#ifndef IRRSIG_TRUST_NOTICE_LIMITER_H
#define IRRSIG_TRUST_NOTICE_LIMITER_H

#include "base/notice.h"
#include "base/time.h"

struct notice_limiter;

struct notice_limiter *notice_limiter_new(struct notices output, struct clock clock);
void notice_limiter_free(struct notice_limiter *limiter);

/* Where to send the warnings.  Any thread may use it. */
struct notices notice_limiter_input(struct notice_limiter *limiter);

/* Drops all warnings from now on. */
void notice_limiter_mute(struct notice_limiter *limiter);

#endif
