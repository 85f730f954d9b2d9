#include "rpki/object/rfc3779.h"

#include "rpki/object/profile.h"

static uint8_t *
address_bytes(struct number *number, enum family family)
{
	return number->bytes + sizeof(number->bytes) - family_size(family);
}

static bool
read_family(const IPAddressFamily *block, struct resources *set, struct error *err)
{
	const unsigned int afi = X509v3_addr_get_afi(block);
	const enum family family = afi == IANA_AFI_IPV4 ? FAMILY_IPV4 : FAMILY_IPV6;
	const IPAddressOrRanges *items;

	if (ASN1_STRING_length(block->addressFamily) != 2)
		return refuse(err, "an address family with a SAFI (RFC 6487 4.8.10)");
	if (afi != IANA_AFI_IPV4 && afi != IANA_AFI_IPV6)
		return refuse(err, "unknown address family %u (RFC 6487 4.8.10)", afi);
	if (block->ipAddressChoice->type == IPAddressChoice_inherit) {
		set->of[family].inherit = true;
		return true;
	}
	items = block->ipAddressChoice->u.addressesOrRanges;
	RESERVE(&set->of[family].ranges, sk_IPAddressOrRange_num(items));
	for (int i = 0; i < sk_IPAddressOrRange_num(items); i++) {
		struct range range = { .family = family };

		if (X509v3_addr_get_range(sk_IPAddressOrRange_value(items, i), afi,
			address_bytes(&range.low, family), address_bytes(&range.high, family),
			(int)family_size(family)) == 0)
			return refuse(err, "an address that is too long (RFC 3779 2.2.3.8)");
		resources_add(set, &range);
	}
	if (set->of[family].ranges.len == 0)
		return refuse(err, "an empty list of addresses (RFC 6487 4.8.10)");
	return true;
}

bool
rfc3779_read_addresses(IPAddrBlocks *blocks, struct resources *set, struct error *err)
{
	if (sk_IPAddressFamily_num(blocks) <= 0)
		return refuse(err, "an empty list of address families (RFC 6487 4.8.10)");
	for (int i = 0; i < sk_IPAddressFamily_num(blocks); i++)
		if (!read_family(sk_IPAddressFamily_value(blocks, i), set, err))
			return false;
	if (X509v3_addr_is_canonical(blocks) != 1)
		return refuse(err, "addresses that are not sorted and merged (RFC 3779 2.2.3.6)");
	return true;
}

static bool
read_as_number(const ASN1_INTEGER *integer, struct number *number)
{
	uint64_t value;

	if (ASN1_INTEGER_get_uint64(&value, integer) != 1 || value > UINT32_MAX)
		return false;
	*number = number_from_u32((uint32_t)value);
	return true;
}

bool
rfc3779_read_as_numbers(ASIdentifiers *identifiers, struct resources *set, struct error *err)
{
	const ASIdOrRanges *items;

	if (identifiers->rdi != NULL || identifiers->asnum == NULL)
		return refuse(err, "AS resources must be AS numbers alone (RFC 6487 4.8.11)");
	if (identifiers->asnum->type == ASIdentifierChoice_inherit) {
		set->of[FAMILY_AS].inherit = true;
		return true;
	}
	items = identifiers->asnum->u.asIdsOrRanges;
	RESERVE(&set->of[FAMILY_AS].ranges, sk_ASIdOrRange_num(items));
	for (int i = 0; i < sk_ASIdOrRange_num(items); i++) {
		const ASIdOrRange *item = sk_ASIdOrRange_value(items, i);
		const bool single = item->type == ASIdOrRange_id;
		struct range range = { .family = FAMILY_AS };

		if (!read_as_number(single ? item->u.id : item->u.range->min, &range.low) ||
		    !read_as_number(single ? item->u.id : item->u.range->max, &range.high))
			return refuse(err, "an AS number that does not fit 32 bits (RFC 6793)");
		resources_add(set, &range);
	}
	if (set->of[FAMILY_AS].ranges.len == 0)
		return refuse(err, "an empty list of AS numbers (RFC 6487 4.8.11)");
	if (X509v3_asid_is_canonical(identifiers) != 1)
		return refuse(err, "AS numbers that are not sorted and merged (RFC 3779 3.2.3.4)");
	return true;
}

static bool
write_family(const struct resources *set, enum family family, IPAddrBlocks *blocks)
{
	const unsigned int afi = family == FAMILY_IPV4 ? IANA_AFI_IPV4 : IANA_AFI_IPV6;

	if (set->of[family].inherit)
		return X509v3_addr_add_inherit(blocks, afi, NULL) == 1;
	for (size_t i = 0; i < set->of[family].ranges.len; i++) {
		struct range range = set->of[family].ranges.at[i];

		if (X509v3_addr_add_range(blocks, afi, NULL, address_bytes(&range.low, family),
			address_bytes(&range.high, family)) != 1)
			return false;
	}
	return true;
}

static bool
write_addresses(const struct resources *set, X509 *x509)
{
	IPAddrBlocks *blocks = must(sk_IPAddressFamily_new_null());
	bool ok = write_family(set, FAMILY_IPV4, blocks) && write_family(set, FAMILY_IPV6, blocks);

	if (ok && sk_IPAddressFamily_num(blocks) > 0)
		ok = X509v3_addr_canonize(blocks) == 1 &&
		    X509_add1_ext_i2d(x509, NID_sbgp_ipAddrBlock, blocks, 1, 0) == 1;
	sk_IPAddressFamily_pop_free(blocks, IPAddressFamily_free);
	return ok;
}

static ASN1_INTEGER *
as_integer(const struct number *number)
{
	return profile_integer(number_to_u32(number));
}

static bool
write_as_numbers(const struct family_resources *holding, X509 *x509)
{
	ASIdentifiers *identifiers = must(ASIdentifiers_new());
	bool ok = !holding->inherit || X509v3_asid_add_inherit(identifiers, V3_ASID_ASNUM) == 1;

	for (size_t i = 0; ok && i < holding->ranges.len; i++) {
		const struct range *range = &holding->ranges.at[i];
		const bool single = number_compare(&range->low, &range->high) == 0;

		ok = X509v3_asid_add_id_or_range(identifiers, V3_ASID_ASNUM,
			 as_integer(&range->low), single ? NULL : as_integer(&range->high)) == 1;
	}
	if (ok && identifiers->asnum != NULL)
		ok = X509v3_asid_canonize(identifiers) == 1 &&
		    X509_add1_ext_i2d(x509, NID_sbgp_autonomousSysNum, identifiers, 1, 0) == 1;
	ASIdentifiers_free(identifiers);
	return ok;
}

bool
rfc3779_write(const struct resources *set, X509 *x509)
{
	return write_addresses(set, x509) && write_as_numbers(&set->of[FAMILY_AS], x509);
}
