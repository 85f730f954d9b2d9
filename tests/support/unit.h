/* cmocka, and assertions on our types.  A program runs one group, since TAP allows one plan. */
#ifndef TESTS_SUPPORT_UNIT_H
#define TESTS_SUPPORT_UNIT_H

#include "base/buf.h"
#include "base/error.h"

/* cmocka has a fail() of its own, which its other macros use. */
#undef fail

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#define TEST(name) static void name(void **state __attribute__((unused)))

/* The folder of other implementations' data, or NULL if IRRSIG_VECTORS is unset or empty. */
const char *vectors_folder(void);

/* A row of a table of tests. */
struct example {
	const char *given, *wanted;
};

/* A failure shows the input, and so names the row of a table. */
void assert_gives(const char *given, struct span got, const char *wanted);
void assert_examples(void (*convert)(struct span given, struct buf *out),
    const struct example *examples, size_t count);

/* The error has that reason, and `words` in its text. */
void assert_error(const char *given, const struct error *err, enum reason reason,
    const char *words);

#endif
