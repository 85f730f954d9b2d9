/* Internet number resources: addresses, AS numbers, and ranges of either. */
#ifndef BASE_NUMBER_H
#define BASE_NUMBER_H

#include <endian.h>

#include "base/buf.h"

enum family { FAMILY_IPV4, FAMILY_IPV6, FAMILY_AS };
#define FAMILY_COUNT (FAMILY_AS + 1)

/* The bytes are big-endian and right-aligned, so that the same code handles all families. */
struct number {
	uint8_t bytes[16];
};

struct range {
	enum family family;
	struct number low, high;
};

/* How many bytes a number of the family uses, at the end of `bytes`. */
size_t family_size(enum family family);

struct number number_from_u32(uint32_t value);
uint32_t number_to_u32(const struct number *number);

/* Half 0 has the upper 64 bits, and half 1 the lower. */
static inline uint64_t
number_half(const struct number *number, size_t half)
{
	uint64_t word;

	memcpy(&word, number->bytes + half * sizeof(word), sizeof(word));
	return be64toh(word);
}

/* It is inline, because loading the whois port calls it some hundred million times. */
static inline int
number_compare(const struct number *a, const struct number *b)
{
	const size_t half = number_half(a, 0) == number_half(b, 0);

	return (number_half(a, half) > number_half(b, half)) -
	    (number_half(a, half) < number_half(b, half));
}

/* Whether two addresses agree in their first `length` bits. */
bool number_shares_prefix(enum family family, const struct number *a, const struct number *b,
    unsigned int length);

/* Whether b is a + 1. */
bool number_precedes(const struct number *a, const struct number *b);

/* Reads any spelling that RPSL allows: as1.10, 192.000.002.001, 2001:0DB8:0::1. */
bool number_parse(struct span text, enum family family, struct number *number);

/* Writes the canonical spelling: RFC 5396 asplain, dotted decimal, or RFC 5952. */
void number_print(enum family family, const struct number *number, struct buf *out);

/* These return NULL on success, or else a phrase that says what is wrong with the text. */
const char *range_parse_single(struct span text, enum family family, struct range *range);
const char *range_parse_prefix(struct span text, enum family family, struct range *range);
const char *range_parse_bounds(struct span text, enum family family, struct range *range);
const char *range_parse_any(struct span text, enum family family, struct range *range);

/* The prefix length, or -1 if the range is not a prefix. */
int range_prefix_length(const struct range *range);

/* The shortest form: a prefix, one AS number, or low-high. */
void range_print(const struct range *range, struct buf *out);

/* "low - high", as registries write it. */
void range_print_bounds(const struct range *range, struct buf *out);

struct range_text {
	char str[96];
};
struct range_text range_text(const struct range *range);

#endif
