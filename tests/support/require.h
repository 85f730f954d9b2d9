/* For the tests' helpers, which have no one to return an error to. */
#ifndef TESTS_SUPPORT_REQUIRE_H
#define TESTS_SUPPORT_REQUIRE_H

#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

static inline void
require(bool ok, const char *what)
{
	if (ok)
		return;
	perror(what);
	abort();
}

#endif
