#include "irrsig/core/bulk.h"

#include <pthread.h>
#include <stdlib.h>

#include "base/workers.h"

#define BATCH_PARAGRAPHS 256
#define BATCH_SIZE (128 * KIB)
#define BATCHES_PER_JOB 4

/* Reading pauses while more text than this waits to be emitted. */
#define WINDOW_SIZE (32 * MIB)

/*
 * The batches are kept in a ring buffer.  The counters only grow, and emitted <= started <= filled.
 */
struct bulk {
	struct bulk_plan plan;
	struct workers *workers;
	struct batch filling;
	uint64_t paragraph_count;
	bool has_seen_stop; /* the reading thread's copy of `stopped` */

	pthread_mutex_t lock;
	pthread_cond_t has_room;
	struct batch *ring;
	size_t ring_size;
	uint64_t filled, started, emitted;
	size_t pending_size;
	bool emitting, stopped;
	struct error stop_error;
};

static void
batch_free(struct batch *batch)
{
	free(batch->paragraphs.at);
	buf_free(&batch->text);
	buf_free(&batch->out);
	strings_free(&batch->notes);
	*batch = (struct batch){ 0 };
}

/*
 * The input buffers are reused, because new memory pages are slow to get.  They are freed only if a
 * large object has made them grow.
 */
static void
batch_clear(struct batch *batch)
{
	struct batch kept = { 0 };

	if (batch->text.cap <= 4 * BATCH_SIZE) {
		kept.text = batch->text;
		kept.paragraphs = batch->paragraphs;
		batch->text.ptr = NULL;
		batch->paragraphs.at = NULL;
	}
	batch_free(batch);
	*batch = kept;
	batch->text.len = batch->paragraphs.len = 0;
}

/*
 * Emits the finished batches in input order, unless another thread is already doing so.  The caller
 * holds the lock.
 */
static void
emit_finished(struct bulk *bulk)
{
	while (!bulk->emitting && bulk->emitted < bulk->started &&
	    bulk->ring[bulk->emitted % bulk->ring_size].done) {
		struct batch *batch = &bulk->ring[bulk->emitted % bulk->ring_size];
		bool ok = !bulk->stopped;

		bulk->emitting = true;
		pthread_mutex_unlock(&bulk->lock);
		if (ok && bulk->plan.emit != NULL)
			ok = bulk->plan.emit(batch, bulk->plan.arg, &bulk->stop_error);
		if (ok && batch->trouble.reason != REASON_NONE) {
			bulk->stop_error = batch->trouble;
			ok = false;
		}
		pthread_mutex_lock(&bulk->lock);
		bulk->emitting = false;
		bulk->stopped = !ok;
		bulk->pending_size -= batch->text.len;
		batch_clear(batch);
		bulk->emitted++;
		pthread_cond_signal(&bulk->has_room);
	}
}

/* There is one job for each batch.  It takes the oldest batch that has not been started. */
static void
work(void *arg, bool is_cancelled)
{
	struct bulk *bulk = arg;
	struct batch *batch;

	if (is_cancelled)
		return;
	pthread_mutex_lock(&bulk->lock);
	batch = &bulk->ring[bulk->started++ % bulk->ring_size];
	if (!bulk->stopped) {
		pthread_mutex_unlock(&bulk->lock);
		bulk->plan.work(batch, bulk->plan.arg);
		pthread_mutex_lock(&bulk->lock);
	}
	batch->done = true;
	emit_finished(bulk);
	pthread_mutex_unlock(&bulk->lock);
}

struct bulk *
bulk_new(const struct bulk_plan *plan)
{
	struct bulk *bulk = xcalloc(1, sizeof(*bulk));
	const size_t jobs = plan->jobs > 0 ? plan->jobs : count_cores();

	bulk->plan = *plan;
	bulk->ring_size = jobs * BATCHES_PER_JOB;
	bulk->ring = xcalloc(bulk->ring_size, sizeof(*bulk->ring));
	bulk->workers = workers_new(jobs, jobs);
	pthread_mutex_init(&bulk->lock, NULL);
	pthread_cond_init(&bulk->has_room, NULL);
	return bulk;
}

void
bulk_free(struct bulk *bulk)
{
	if (bulk == NULL)
		return;
	workers_free(bulk->workers);
	pthread_cond_destroy(&bulk->has_room);
	pthread_mutex_destroy(&bulk->lock);
	for (size_t i = 0; i < bulk->ring_size; i++)
		batch_free(&bulk->ring[i]);
	batch_free(&bulk->filling);
	free(bulk->ring);
	free(bulk);
}

/* Hands the batch that is being filled to the workers. */
static void
dispatch(struct bulk *bulk)
{
	struct batch *batch = &bulk->filling, *slot, emptied;
	const char *text = buf_span(&batch->text).ptr;

	if (batch->paragraphs.len == 0)
		return;

	/* The buffer is no longer reallocated, so the paragraphs can now point into it. */
	for (size_t i = 0; i < batch->paragraphs.len; i++) {
		batch->paragraphs.at[i].text.ptr = text;
		text += batch->paragraphs.at[i].text.len;
	}
	batch->first = bulk->paragraph_count;
	bulk->paragraph_count += batch->paragraphs.len;
	if (bulk->plan.preview != NULL)
		bulk->plan.preview(batch, bulk->plan.arg);
	pthread_mutex_lock(&bulk->lock);
	while (bulk->filled - bulk->emitted == bulk->ring_size || bulk->pending_size > WINDOW_SIZE)
		pthread_cond_wait(&bulk->has_room, &bulk->lock);
	bulk->pending_size += batch->text.len;
	slot = &bulk->ring[bulk->filled++ % bulk->ring_size];
	emptied = *slot;
	*slot = *batch;
	bulk->has_seen_stop = bulk->stopped;
	pthread_mutex_unlock(&bulk->lock);
	workers_add(bulk->workers, SPAN(""), work, bulk);
	*batch = emptied;
}

void
bulk_add(struct bulk *bulk, const struct paragraph *paragraph)
{
	struct batch *batch = &bulk->filling;

	*PUSH(&batch->paragraphs) = *paragraph;
	buf_add(&batch->text, paragraph->text);
	if (batch->paragraphs.len == BATCH_PARAGRAPHS || batch->text.len >= BATCH_SIZE ||
	    (bulk->plan.is_slow && paragraph->is_object))
		dispatch(bulk);
}

bool
bulk_drain(struct bulk *bulk, struct error *err)
{
	dispatch(bulk);
	pthread_mutex_lock(&bulk->lock);
	while (bulk->emitted < bulk->filled)
		pthread_cond_wait(&bulk->has_room, &bulk->lock);
	bulk->has_seen_stop = bulk->stopped;
	pthread_mutex_unlock(&bulk->lock);
	if (bulk->has_seen_stop)
		*err = bulk->stop_error;
	return !bulk->has_seen_stop;
}

bool
bulk_run(struct bulk *bulk, const char *name, struct reader *reader, struct error *err)
{
	enum read_result result = READ_END;
	struct paragraph paragraph;

	while (!bulk->has_seen_stop &&
	    (result = reader_next(reader, &paragraph, err)) == READ_PARAGRAPH) {
		bulk->filling.name = name;
		bulk->filling.position = reader_position(reader);
		if (paragraph.is_object || bulk->plan.keeps_other_text)
			bulk_add(bulk, &paragraph);
		if (reader_is_idle(reader))
			dispatch(bulk);
	}
	if (!bulk_drain(bulk, err))
		return false;
	if (result != READ_END)
		return fail_within(err, REASON_NONE, "%s", name);
	return true;
}

bool
bulk_has_stopped(const struct bulk *bulk)
{
	return bulk->has_seen_stop;
}
