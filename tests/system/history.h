/* What the parts of the program "history" share. */
#ifndef TESTS_SYSTEM_HISTORY_H
#define TESTS_SYSTEM_HISTORY_H

#include <stdlib.h>

#include "base/file.h"
#include "tests/support/require.h"
#include "tests/support/signing.h"

struct history {
	unsigned short random[3];
	const char *folder;
	struct world *world;
};

static inline size_t
roll(struct history *history, size_t sides)
{
	return (size_t)(erand48(history->random) * (double)sides);
}

/* Frees the name. */
static inline void
write_file(const struct history *history, char *name, const struct buf *content)
{
	char *path = xasprintf("%s/%s", history->folder, name);
	struct error err;

	require(file_write(path, buf_span(content), 0644, FILE_ATOMIC, &err), path);
	free(path);
	free(name);
}

static inline void
write_products(const struct world *world, const struct instance *instance)
{
	for (size_t i = 0; i < instance->products.len; i++) {
		char *url = xasprintf("%s%s", instance->repository, instance->products.at[i].name);

		world_write(world, url, buf_span(&instance->products.at[i].bytes));
		free(url);
	}
}

/* Returns the address of a random server with this role in DIR/servers.  The caller frees it. */
char *choose_server(struct history *history, const char *role);

/* Adds the stranger's CA to the world, and writes DIR/stranger/.  The seed decides how much. */
void write_stranger(struct history *history, unsigned long seed);

#endif
