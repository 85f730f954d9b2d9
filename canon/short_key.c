#include "canon/short_key.h"

/* "192.0.2/24" needs every octet that the prefix length reaches.  One address is a /32. */
static void
expand_ipv4(struct span text, struct buf *out)
{
	struct span address, digits;
	uint64_t length = 32;
	size_t octets = 1;

	if (span_cut(text, '/', &address, &digits) && !span_to_number(digits, 32, &length))
		return;
	for (size_t i = 0; i < address.len; i++)
		octets += address.ptr[i] == '.';
	if (8 * octets < length)
		return;
	buf_add(out, address);
	for (; octets < 4; octets++)
		buf_add_str(out, ".0");
	buf_printf(out, "/%ju", (uintmax_t)length);
}

bool
short_key_parse(const struct signable *signable, struct span text, struct range *range,
    struct buf *key)
{
	const bool is_inetnum = strcmp(signable->name, "inetnum") == 0;
	struct buf full = { 0 };
	uint64_t number;
	bool ok;

	if (is_inetnum && span_has(text, ':')) {
		signable = schema_signable(SPAN("inet6num"));
		buf_add(&full, text);
	} else if (is_inetnum) {
		expand_ipv4(text, &full);
	} else if (strcmp(signable->name, "aut-num") == 0 &&
	    span_to_number(text, UINT32_MAX, &number)) {
		buf_printf(&full, "AS%ju", (uintmax_t)number);
	}
	ok = full.len > 0 && signable->parse_key(buf_span(&full), signable->family, range) == NULL;
	if (ok)
		signable->print_key(range, key);
	buf_free(&full);
	return ok;
}
