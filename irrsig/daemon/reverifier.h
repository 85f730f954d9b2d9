/* The daemon's work on the stored verdicts.  Each call returns the seconds until the next one. */
#ifndef IRRSIG_DAEMON_REVERIFIER_H
#define IRRSIG_DAEMON_REVERIFIER_H

#include "irrsig/daemon/service.h"

/* Does runs, and the work between them, until one of the flags is set or the database fails. */
time_t reverifier_run(const struct service *service, const atomic_bool *is_stopping,
    const atomic_bool *is_woken);

/* Counts the stored verdicts for the metrics. */
time_t reverifier_count(const struct service *service);

#endif
