#include "tests/support/unit.h"

#include <stdlib.h>
#include <string.h>

void
assert_gives(const char *given, struct span got, const char *wanted)
{
	if (!span_equal(got, span_of(wanted)))
		fail_msg("\"%s\" gives \"%.*s\", not \"%s\"", given, (int)got.len, got.ptr, wanted);
}

void
assert_examples(void (*convert)(struct span given, struct buf *out), const struct example *examples,
    size_t count)
{
	for (size_t i = 0; i < count; i++) {
		struct buf out = { 0 };

		convert(span_of(examples[i].given), &out);
		assert_gives(examples[i].given, buf_span(&out), examples[i].wanted);
		buf_free(&out);
	}
}

void
assert_error(const char *given, const struct error *err, enum reason reason, const char *words)
{
	if (err->reason != reason || strstr(err->text, words) == NULL)
		fail_msg("\"%s\" gives reason %d and \"%s\", not reason %d and \"%s\"", given,
		    (int)err->reason, err->text, (int)reason, words);
}

const char *
vectors_folder(void)
{
	const char *folder = getenv("IRRSIG_VECTORS");

	return folder != NULL && folder[0] != '\0' ? folder : NULL;
}
