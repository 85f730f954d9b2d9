#include "base/encoding.h"

#include <limits.h>
#include <openssl/crypto.h>
#include <openssl/evp.h>

void
base64_encode(struct span bytes, struct buf *out)
{
	unsigned char *to = (unsigned char *)buf_room(out, (bytes.len + 2) / 3 * 4 + 1);

	out->len += (size_t)EVP_EncodeBlock(to, (const unsigned char *)bytes.ptr, (int)bytes.len);
}

void
base64url_encode(struct span bytes, struct buf *out)
{
	const size_t start = out->len;

	base64_encode(bytes, out);
	while (out->len > start && out->ptr[out->len - 1] == '=')
		out->len--;
	for (size_t i = start; i < out->len; i++) {
		if (out->ptr[i] == '+')
			out->ptr[i] = '-';
		if (out->ptr[i] == '/')
			out->ptr[i] = '_';
	}
}

bool
base64_decode(struct span text, struct buf *out)
{
	/*
	 * The reserved space holds the result, followed by a copy of the text without white space.
	 */
	char *to = buf_room(out, 2 * text.len);
	char *packed = to + text.len;
	size_t len = 0, padding = 0;
	int decoded;

	for (size_t run; text.len > 0; text = span_skip(text, run + 1)) {
		run = span_run_from(text, ' ' + 1);
		if (run < text.len && !is_blank(text.ptr[run]) && text.ptr[run] != '\n' &&
		    text.ptr[run] != '\r')
			return false;
		memcpy(packed + len, text.ptr, run);
		len += run;
	}
	if (len == 0)
		return true;
	while (padding < 2 && padding < len && packed[len - padding - 1] == '=')
		padding++;

	/* OpenSSL accepts "=" anywhere and ignores a "-" at either end, so we refuse these here. */
	if (len % 4 != 0 || len > INT_MAX || span_has(span_bytes(packed, len - padding), '=') ||
	    span_has(span_bytes(packed, len), '-'))
		return false;
	decoded = EVP_DecodeBlock((unsigned char *)to, (unsigned char *)packed, (int)len);
	if (decoded != (int)(len / 4 * 3))
		return false;
	out->len += (size_t)decoded - padding;
	return true;
}

void
hex_encode(struct span bytes, struct buf *out)
{
	static const char digits[] = "0123456789abcdef";

	for (size_t i = 0; i < bytes.len; i++) {
		buf_add_char(out, digits[(uint8_t)bytes.ptr[i] >> 4]);
		buf_add_char(out, digits[(uint8_t)bytes.ptr[i] & 0xf]);
	}
}

bool
hex_decode(struct span text, uint8_t *bytes, size_t len)
{
	if (text.len != 2 * len)
		return false;
	for (size_t i = 0; i < len; i++) {
		const int high = OPENSSL_hexchar2int((unsigned char)text.ptr[2 * i]);
		const int low = OPENSSL_hexchar2int((unsigned char)text.ptr[2 * i + 1]);

		if (high < 0 || low < 0)
			return false;
		bytes[i] = (uint8_t)(high << 4 | low);
	}
	return true;
}
