/* The status of a CA, and what its operator should do next. */
#ifndef RPKI_CA_STATUS_H
#define RPKI_CA_STATUS_H

#include "rpki/ca/ca.h"

/* The caller releases the result with json_decref(). */
json_t *ca_status(const struct ca *ca);

#endif
