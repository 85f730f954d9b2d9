/* How the ROAs stand, for the health check and the metrics.  It never waits for the database. */
#ifndef IRRSIG_DAEMON_ROA_STATUS_H
#define IRRSIG_DAEMON_ROA_STATUS_H

#include "irrsig/daemon/service.h"

struct roa_status roa_status_of(const struct service *service);

#endif
