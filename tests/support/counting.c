#include "tests/support/counting.h"

#include "rpki/fetch/rpki_mirror.h"

static bool
count_get(struct fetcher *self, const struct wanted *wanted, struct buf *out,
    struct fetch_report *report, struct error *err)
{
	struct counting *counting = (struct counting *)self;

	if (counting->before_fetch != NULL)
		counting->before_fetch(wanted->url);
	pthread_mutex_lock(&counting->lock);
	counting->fetches++;
	strings_add_once(&counting->urls, wanted->url);
	pthread_mutex_unlock(&counting->lock);
	return counting->mirror->get(counting->mirror, wanted, out, report, err);
}

static void
free_mirror(struct fetcher *self)
{
	struct fetcher *mirror = ((struct counting *)self)->mirror;

	mirror->free(mirror);
}

void
counting_open(struct counting *counting, const struct world *world, struct trust_context context)
{
	struct error err;

	*counting = (struct counting){
		.fetcher = { .get = count_get, .free = free_mirror },
		.mirror = rpki_mirror_new(world->mirror),
		.judge.config.refresh = 10 * MINUTE,
	};
	pthread_mutex_init(&counting->lock, NULL);
	strings_add_once(&counting->judge.config.tals, world->tal);
	context.clock = clock_showing(&world->now);
	context.fetcher = &counting->fetcher;
	counting->judge.trust = must(trust_new(&counting->judge.config, context, &err));
}

void
counting_close(struct counting *counting)
{
	judge_close(&counting->judge);
	strings_free(&counting->urls);
	pthread_mutex_destroy(&counting->lock);
}
