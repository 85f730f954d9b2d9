#include "base/number.h"

#include <arpa/inet.h>
#include <stdio.h>
#include <string.h>

#define NUMBER_BITS 128

size_t
family_size(enum family family)
{
	return family == FAMILY_IPV6 ? 16 : 4;
}

struct number
number_from_u32(uint32_t value)
{
	const uint32_t big_endian = htonl(value);
	struct number number = { 0 };

	memcpy(number.bytes + 12, &big_endian, 4);
	return number;
}

uint32_t
number_to_u32(const struct number *number)
{
	uint32_t big_endian;

	memcpy(&big_endian, number->bytes + 12, 4);
	return ntohl(big_endian);
}

bool
number_shares_prefix(enum family family, const struct number *a, const struct number *b,
    unsigned int length)
{
	const size_t bits = (sizeof(a->bytes) - family_size(family)) * 8 + length;
	const uint64_t high = number_half(a, 0) ^ number_half(b, 0),
		       low = number_half(a, 1) ^ number_half(b, 1);

	if (high != 0)
		return (size_t)__builtin_clzll(high) >= bits;
	return low == 0 || 64 + (size_t)__builtin_clzll(low) >= bits;
}

bool
number_precedes(const struct number *a, const struct number *b)
{
	struct number next = *a;

	for (size_t i = sizeof(next.bytes); i-- > 0;)
		if (++next.bytes[i] != 0)
			return number_compare(&next, b) == 0;
	return false;
}

/* Reads `count` decimal parts with dots between them, which share 32 bits equally. */
static bool
parse_dotted(struct span text, unsigned int count, struct number *number)
{
	const unsigned int bits = 32 / count;
	uint64_t value = 0, part;
	struct span digits;

	for (unsigned int i = 0; i < count; i++) {
		if (!span_next(&text, '.', &digits) ||
		    !span_to_number(digits, (UINT64_C(1) << bits) - 1, &part))
			return false;
		value = value << bits | part;
	}
	*number = number_from_u32((uint32_t)value);
	return text.ptr == NULL;
}

static bool
parse_as(struct span text, struct number *number)
{
	return span_is(span_head(text, 2), "as") &&
	    parse_dotted(span_skip(text, 2), span_has(text, '.') ? 2 : 1, number);
}

static bool
parse_ipv6(struct span text, struct number *number)
{
	char copy[INET6_ADDRSTRLEN + 16];
	struct number quad;
	size_t head = text.len;

	if (text.len >= INET6_ADDRSTRLEN || !span_has(text, ':') || span_has(text, '\0'))
		return false;
	memcpy(copy, text.ptr, text.len);
	copy[text.len] = '\0';

	/* RPSL allows leading zeroes in an embedded IPv4 address, but inet_pton() does not. */
	while (text.ptr[head - 1] != ':')
		head--;
	if (parse_dotted(span_skip(text, head), 4, &quad))
		inet_ntop(AF_INET, quad.bytes + 12, copy + head, INET_ADDRSTRLEN);
	return inet_pton(AF_INET6, copy, number->bytes) == 1;
}

bool
number_parse(struct span text, enum family family, struct number *number)
{
	if (family == FAMILY_AS)
		return parse_as(text, number);
	return family == FAMILY_IPV4 ? parse_dotted(text, 4, number) : parse_ipv6(text, number);
}

static inline void
print_digits(uint32_t value, uint32_t base, struct buf *out)
{
	char digits[10];
	size_t start = sizeof(digits);

	do {
		digits[--start] = "0123456789abcdef"[value % base];
		value /= base;
	} while (value > 0);
	buf_add(out, span_bytes(digits + start, sizeof(digits) - start));
}

static void
print_ipv4(const struct number *number, struct buf *out)
{
	for (size_t i = 12; i < 16; i++) {
		if (i > 12)
			buf_add_char(out, '.');
		print_digits(number->bytes[i], 10, out);
	}
}

/*
 * RFC 5952 sections 4 and 5.  We do not use inet_ntop(), because this text is signed and the output
 * of inet_ntop() differs between systems.
 */
static void
print_ipv6(const struct number *number, struct buf *out)
{
	static const uint8_t mapped[12] = { [10] = 0xff, [11] = 0xff };
	size_t gap = 8, gap_len = 1, run = 0;
	uint32_t groups[8];

	if (memcmp(number->bytes, mapped, sizeof(mapped)) == 0) {
		buf_add_str(out, "::ffff:");
		print_ipv4(number, out);
		return;
	}
	for (size_t i = 0; i < 8; i++) {
		groups[i] = (uint32_t)number->bytes[2 * i] << 8 | number->bytes[2 * i + 1];
		run = groups[i] == 0 ? run + 1 : 0;
		if (run > gap_len) {
			gap_len = run;
			gap = i + 1 - run;
		}
	}
	for (size_t i = 0; i < 8; i++) {
		if (i == gap)
			buf_add_str(out, "::");
		if (i >= gap && i < gap + gap_len)
			continue;
		if (i > 0 && i != gap + gap_len)
			buf_add_char(out, ':');
		print_digits(groups[i], 16, out);
	}
}

void
number_print(enum family family, const struct number *number, struct buf *out)
{
	if (family == FAMILY_AS) {
		buf_add_str(out, "AS");
		print_digits(number_to_u32(number), 10, out);
	} else if (family == FAMILY_IPV4) {
		print_ipv4(number, out);
	} else {
		print_ipv6(number, out);
	}
}

/* Gives the last number of a prefix.  Fails if the first has one of its `count` host bits set. */
static bool
fill_host_bits(const struct number *first, size_t count, struct number *last)
{
	*last = *first;
	for (size_t i = sizeof(last->bytes) - 1; count > 0; i--) {
		const size_t taken = count < 8 ? count : 8;
		const uint8_t mask = (uint8_t)((1U << taken) - 1);

		if ((last->bytes[i] & mask) != 0)
			return false;
		last->bytes[i] |= mask;
		count -= taken;
	}
	return true;
}

const char *
range_parse_single(struct span text, enum family family, struct range *range)
{
	range->family = family;
	if (!number_parse(text, family, &range->low))
		return family == FAMILY_AS ? "is not an AS number" : "is not an address";
	range->high = range->low;
	return NULL;
}

const char *
range_parse_prefix(struct span text, enum family family, struct range *range)
{
	const size_t bits = family_size(family) * 8;
	struct span address, digits;
	uint64_t length;

	if (family == FAMILY_AS || !span_cut(text, '/', &address, &digits) ||
	    !span_to_number(digits, bits, &length) ||
	    range_parse_single(address, family, range) != NULL)
		return family == FAMILY_IPV6 ? "is not an IPv6 prefix" : "is not an IPv4 prefix";
	if (!fill_host_bits(&range->low, bits - length, &range->high))
		return "has host bits set";
	return NULL;
}

const char *
range_parse_bounds(struct span text, enum family family, struct range *range)
{
	struct span low, high;

	range->family = family;
	if (!span_cut(text, '-', &low, &high) ||
	    !number_parse(span_trim(low), family, &range->low) ||
	    !number_parse(span_trim(high), family, &range->high))
		return family == FAMILY_AS ? "is not a range of AS numbers"
					   : "is not a range of addresses";
	if (number_compare(&range->low, &range->high) > 0)
		return "ends before it starts";
	return NULL;
}

const char *
range_parse_any(struct span text, enum family family, struct range *range)
{
	if (span_has(text, '-'))
		return range_parse_bounds(text, family, range);
	if (family == FAMILY_AS)
		return range_parse_single(text, family, range);
	return range_parse_prefix(text, family, range);
}

int
range_prefix_length(const struct range *range)
{
	const struct number *low = &range->low;
	struct number high;
	size_t same = 0, host;

	while (same < sizeof(low->bytes) - 1 && low->bytes[same] == range->high.bytes[same])
		same++;
	host = NUMBER_BITS - 8 * (same + 1);
	for (int differing = low->bytes[same] ^ range->high.bytes[same]; differing != 0;
	     differing >>= 1)
		host++;
	if (!fill_host_bits(low, host, &high) || number_compare(&high, &range->high) != 0)
		return -1;
	return (int)(family_size(range->family) * 8 - host);
}

void
range_print(const struct range *range, struct buf *out)
{
	const int length = range->family != FAMILY_AS ? range_prefix_length(range) : -1;

	number_print(range->family, &range->low, out);
	if (length >= 0) {
		buf_add_char(out, '/');
		print_digits((uint32_t)length, 10, out);
	} else if (number_compare(&range->low, &range->high) != 0) {
		buf_add_char(out, '-');
		number_print(range->family, &range->high, out);
	}
}

void
range_print_bounds(const struct range *range, struct buf *out)
{
	number_print(range->family, &range->low, out);
	buf_add_str(out, " - ");
	number_print(range->family, &range->high, out);
}

struct range_text
range_text(const struct range *range)
{
	struct range_text text;
	struct buf out = { 0 };

	range_print(range, &out);
	snprintf(text.str, sizeof(text.str), "%s", buf_str(&out));
	buf_free(&out);
	return text;
}
