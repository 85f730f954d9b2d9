/* What the web page draws, as JSON: the steps of each path, and an object's attributes. */
#ifndef IRRSIG_REPORT_DETAILS_H
#define IRRSIG_REPORT_DETAILS_H

#include "base/json.h"
#include "irrsig/core/verify.h"

/* Adds "attributes", "too_long", "own_fault" and the paths to the result of report_json(). */
void details_add(json_t *json, const struct verdict *verdict);

/*
 * Returns the attributes without comments and credentials, or null unless the object is a set or
 * can be signed.  Other classes hold password hashes and personal data.
 */
json_t *details_attributes(const struct verdict *verdict);

#endif
