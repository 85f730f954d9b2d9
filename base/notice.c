#include "base/notice.h"

#include "base/buf.h"

void
notice(struct notices notices, const char *format, ...)
{
	struct buf text = { 0 };
	va_list args;

	if (notices.handler == NULL)
		return;
	va_start(args, format);
	buf_vprintf(&text, format, args);
	va_end(args);
	notices.handler(buf_str(&text), notices.arg);
	buf_free(&text);
}
