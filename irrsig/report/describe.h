/* The content of RPKI files as JSON.  Each call adds its fields to `json`. */
#ifndef IRRSIG_REPORT_DESCRIBE_H
#define IRRSIG_REPORT_DESCRIBE_H

#include "base/json.h"
#include "rpki/object/crl.h"
#include "rpki/object/manifest.h"
#include "rpki/object/tak.h"

void describe_cert(const struct cert *cert, json_t *json);
void describe_crl(const struct crl *crl, json_t *json);
void describe_cms(const struct cms *cms, json_t *json);
void describe_manifest(const struct manifest *manifest, json_t *json);
void describe_tal(const struct tal *tal, json_t *json);
void describe_tak(const struct tak *tak, json_t *json);

/* Writes such a description as escaped text, with one field on each line. */
void describe_print(const json_t *json, struct buf *out);

#endif
