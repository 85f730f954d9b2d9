/* Where library code sends warnings that are not errors.  All zeroes discards them. */
#ifndef BASE_NOTICE_H
#define BASE_NOTICE_H

#include "base/mem.h"

struct notices {
	/* May be called from any thread.  The text is not escaped. */
	void (*handler)(const char *text, void *arg);
	void *arg;
};

void notice(struct notices notices, const char *format, ...) PRINTF_LIKE(2, 3);

#endif
