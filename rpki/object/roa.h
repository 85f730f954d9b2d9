/* The content of a route origin authorization (RFC 9582).  We issue ROAs, but never read them. */
#ifndef RPKI_OBJECT_ROA_H
#define RPKI_OBJECT_ROA_H

#include "base/error.h"
#include "base/number.h"

#define OID_ROA "1.2.840.113549.1.9.16.1.24"

/* It has one prefix, so that the loss of one resource harms no other (RFC 9455). */
struct roa {
	struct range prefix;
	unsigned int max_length;
	uint32_t asn;
};

bool roa_check_prefix(const struct range *prefix, struct error *err);

/* `max_length` is NULL for the length of the prefix.  The AS number may lack its "AS". */
bool roa_parse(struct roa *roa, const char *prefix, const char *asn, const char *max_length,
    struct error *err);

/* Appends "PREFIX ASN MAX-LENGTH". */
void roa_print(const struct roa *roa, struct buf *out);

/* Orders by prefix, AS number and maximum length. */
int roa_compare(const void *left, const void *right);

void roa_encode(const struct roa *roa, struct buf *out);

#endif
