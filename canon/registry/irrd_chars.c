#include "canon/registry/irrd_chars.h"

#include <locale.h>
#include <pthread.h>
#include <wctype.h>

#include "base/text.h"

#define ZERO_WIDTH_JOINER 0x200d

/* Unicode's controls, format characters and private use areas (Cc, Cf and Co). */
static const struct char_range invisibles[] = { { 0x00, 0x1f }, { 0x7f, 0x9f }, { 0xad, 0xad },
	{ 0x600, 0x605 }, { 0x61c, 0x61c }, { 0x6dd, 0x6dd }, { 0x70f, 0x70f }, { 0x890, 0x891 },
	{ 0x8e2, 0x8e2 }, { 0x180e, 0x180e }, { 0x200b, 0x200f }, { 0x202a, 0x202e },
	{ 0x2060, 0x206f }, { 0xe000, 0xf8ff }, { 0xfeff, 0xfeff }, { 0xfff9, 0xfffb },
	{ 0x110bd, 0x110bd }, { 0x110cd, 0x110cd }, { 0x13430, 0x1343f }, { 0x1bca0, 0x1bca3 },
	{ 0x1d173, 0x1d17a }, { 0xe0000, 0xe007f }, { 0xf0000, 0x10ffff } };

static locale_t unicode;

static void
open_unicode(void)
{
	unicode = newlocale(LC_CTYPE_MASK, "C.UTF-8", (locale_t)0);
}

/* The C library knows which characters exist.  Without its tables, we assume that all do. */
static bool
is_assigned(uint32_t code_point)
{
	static pthread_once_t once = PTHREAD_ONCE_INIT;

	pthread_once(&once, open_unicode);
	return unicode == (locale_t)0 || iswprint_l((wint_t)code_point, unicode) != 0;
}

enum irrd_char
irrd_char_kind(uint32_t code_point)
{
	if ((code_point >= ' ' && code_point <= '~') || code_point == '\t' ||
	    code_point == ZERO_WIDTH_JOINER)
		return IRRD_CHAR_KEPT;
	if (text_is_space(code_point))
		return IRRD_CHAR_BLANK;
	if (text_is_among(code_point, invisibles, COUNT(invisibles)))
		return IRRD_CHAR_INVISIBLE;
	return is_assigned(code_point) ? IRRD_CHAR_KEPT : IRRD_CHAR_UNASSIGNED;
}
