/* Where a CA stands, and what its operator should do next. */
#ifndef RPKI_CA_STATUS_H
#define RPKI_CA_STATUS_H

#include "rpki/ca/ca.h"

/* For the caller to release. */
json_t *ca_status(const struct ca *ca);

#endif
