#include "rpki/object/roa.h"

#include <inttypes.h>
#include <openssl/asn1t.h>
#include <string.h>

#include "rpki/object/der.h"
#include "rpki/object/profile.h"

/* RFC 9582 section 4.  The version has its default, and so is left out. */
typedef struct {
	ASN1_BIT_STRING address;
	ASN1_INTEGER *maxLength;
} ROAIPAddress;

/* clang-format off */
DEFINE_STACK_OF(ROAIPAddress)

typedef struct {
	ASN1_OCTET_STRING addressFamily;
	STACK_OF(ROAIPAddress) *addresses;
} ROAIPAddressFamily;

DEFINE_STACK_OF(ROAIPAddressFamily)

typedef struct {
	ASN1_INTEGER *asID;
	STACK_OF(ROAIPAddressFamily) *ipAddrBlocks;
} RouteOriginAttestation;

ASN1_SEQUENCE(ROAIPAddress) = {
	ASN1_EMBED(ROAIPAddress, address, ASN1_BIT_STRING),
	ASN1_OPT(ROAIPAddress, maxLength, ASN1_INTEGER),
} static_ASN1_SEQUENCE_END(ROAIPAddress)

ASN1_SEQUENCE(ROAIPAddressFamily) = {
	ASN1_EMBED(ROAIPAddressFamily, addressFamily, ASN1_OCTET_STRING),
	ASN1_SEQUENCE_OF(ROAIPAddressFamily, addresses, ROAIPAddress),
} static_ASN1_SEQUENCE_END(ROAIPAddressFamily)

ASN1_SEQUENCE(RouteOriginAttestation) = {
	ASN1_SIMPLE(RouteOriginAttestation, asID, ASN1_INTEGER),
	ASN1_SEQUENCE_OF(RouteOriginAttestation, ipAddrBlocks, ROAIPAddressFamily),
} static_ASN1_SEQUENCE_END(RouteOriginAttestation)

bool
roa_check_prefix(const struct range *prefix, struct error *err)
/* clang-format on */
{
	static const struct number mapped = { { [10] = 0xff, [11] = 0xff } };

	if (prefix->family == FAMILY_IPV6 && range_prefix_length(prefix) >= 96 &&
	    number_shares_prefix(FAMILY_IPV6, &prefix->low, &mapped, 96))
		return fail(err, REASON_USAGE, "%s is an IPv4-mapped prefix (RFC 9582 4.3.1)",
		    range_text(prefix).str);
	return true;
}

bool
roa_parse(struct roa *roa, const char *prefix, const char *asn, const char *max_length,
    struct error *err)
{
	const enum family family = strchr(prefix, ':') != NULL ? FAMILY_IPV6 : FAMILY_IPV4;
	const char *fault = range_parse_prefix(span_of(prefix), family, &roa->prefix);
	const size_t bits = 8 * family_size(family);
	struct number number;
	uint64_t length, value;

	if (fault != NULL)
		return fail(err, REASON_USAGE, "\"%s\" %s", prefix, fault);
	if (number_parse(span_of(asn), FAMILY_AS, &number))
		value = number_to_u32(&number);
	else if (!span_to_number(span_of(asn), UINT32_MAX, &value))
		return fail(err, REASON_USAGE, "\"%s\" is not an AS number", asn);
	roa->asn = (uint32_t)value;
	value = length = (uint64_t)range_prefix_length(&roa->prefix);
	if (max_length != NULL &&
	    (!span_to_number(span_of(max_length), bits, &value) || value < length))
		return fail(err, REASON_USAGE,
		    "the maximum length for %s must be from %" PRIu64 " to %zu, not \"%s\"", prefix,
		    length, bits, max_length);
	roa->max_length = (unsigned int)value;
	return true;
}

void
roa_print(const struct roa *roa, struct buf *out)
{
	buf_printf(out, "%s AS%" PRIu32 " %u", range_text(&roa->prefix).str, roa->asn,
	    roa->max_length);
}

int
roa_compare(const void *left, const void *right)
{
	const struct roa *a = left, *b = right;
	int order = (int)a->prefix.family - (int)b->prefix.family;

	if (order == 0)
		order = number_compare(&a->prefix.low, &b->prefix.low);
	if (order == 0)
		order = number_compare(&b->prefix.high, &a->prefix.high);
	if (order == 0)
		order = (a->asn > b->asn) - (a->asn < b->asn);
	return order != 0 ? order : (int)a->max_length - (int)b->max_length;
}

static ROAIPAddress *
encode_address(const struct roa *roa)
{
	ROAIPAddress *entry = der_new(ASN1_ITEM_rptr(ROAIPAddress));
	const struct number *low = &roa->prefix.low;
	const int length = range_prefix_length(&roa->prefix);

	if (ASN1_STRING_set(&entry->address,
		low->bytes + sizeof(low->bytes) - family_size(roa->prefix.family),
		(length + 7) / 8) != 1)
		must(NULL);

	/* OpenSSL takes the number of unused bits from the flags. */
	entry->address.flags |= ASN1_STRING_FLAG_BITS_LEFT | ((8 - length % 8) % 8);
	if (roa->max_length != (unsigned int)length)
		entry->maxLength = profile_integer(roa->max_length);
	return entry;
}

void
roa_encode(const struct roa *roa, struct buf *out)
{
	RouteOriginAttestation *content = der_new(ASN1_ITEM_rptr(RouteOriginAttestation));
	ROAIPAddressFamily *block = der_new(ASN1_ITEM_rptr(ROAIPAddressFamily));
	const uint8_t afi[] = { 0, roa->prefix.family == FAMILY_IPV4 ? 1 : 2 };

	ASN1_INTEGER_free(content->asID);
	content->asID = profile_integer(roa->asn);
	if (ASN1_STRING_set(&block->addressFamily, afi, sizeof(afi)) != 1 ||
	    sk_ROAIPAddress_push(block->addresses, encode_address(roa)) <= 0 ||
	    sk_ROAIPAddressFamily_push(content->ipAddrBlocks, block) <= 0)
		must(NULL);
	der_encode(content, ASN1_ITEM_rptr(RouteOriginAttestation), out);
	der_free(content, ASN1_ITEM_rptr(RouteOriginAttestation));
}
