/* Passes each warning on only once in a while, however many objects or renewals run into it. */
#ifndef IRRSIG_TRUST_NOTICE_FILTER_H
#define IRRSIG_TRUST_NOTICE_FILTER_H

#include "base/notice.h"
#include "base/time.h"

struct notice_filter;

struct notice_filter *notice_filter_new(struct notices output, struct clock clock);
void notice_filter_free(struct notice_filter *filter);

/* Where to send the warnings.  Any thread may use it. */
struct notices notice_filter_input(struct notice_filter *filter);

/* Drops all warnings from now on. */
void notice_filter_mute(struct notice_filter *filter);

#endif
