/*
 * Runs one target under libFuzzer, which leaves options with two dashes to us:
 *
 *   --target=NAME   without it, the names are listed
 *   --seeds=FOLDER  write the target's own seeds there first
 *   --seconds=N     stop after so much CPU time; libFuzzer's own limits go by the wall clock
 */
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "base/file.h"
#include "tests/fuzz/target.h"

#define MAX_SECONDS_AN_INPUT 10

int LLVMFuzzerInitialize(const int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t len);
size_t LLVMFuzzerCustomMutator(uint8_t *bytes, size_t len, size_t room, unsigned int seed);
size_t LLVMFuzzerMutate(uint8_t *bytes, size_t len, size_t room);

static const struct target *target;
static timer_t watchdog;
static struct seeds seeds;

/*
 * libFuzzer's corpus soon holds little but refused inputs, while a false acceptance is one edit
 * away from a true one.  So half of all mutants start from a seed, or from this sample of accepted
 * inputs.
 */
static struct {
	char bytes[4096];
	size_t len;
} sample[256];
static size_t accepted;

static const char *
option(char **args, const char *prefix)
{
	for (; *args != NULL; args++)
		if (span_starts(span_of(*args), prefix))
			return *args + strlen(prefix);
	return NULL;
}

static timer_t
cpu_timer(int signal_number)
{
	struct sigevent event = { .sigev_notify = SIGEV_SIGNAL, .sigev_signo = signal_number };
	timer_t timer;

	insist(timer_create(CLOCK_PROCESS_CPUTIME_ID, &event, &timer) == 0);
	return timer;
}

static void
set_timer(timer_t timer, time_t seconds)
{
	const struct itimerspec once = { .it_value.tv_sec = seconds };

	insist(timer_settime(timer, 0, &once, NULL) == 0);
}

static void
write_seeds(const char *folder)
{
	for (size_t i = 0; i < seeds.len; i++) {
		char *path = xasprintf("%s/seed-%zu", folder, i);
		struct error err;

		insist(file_write(path, buf_span(&seeds.at[i]), 0644, FILE_ATOMIC, &err));
		free(path);
	}
}

int
LLVMFuzzerInitialize(const int *argc, char ***argv)
{
	const char *name = option(*argv, "--target="), *folder = option(*argv, "--seeds=");
	const char *limit = option(*argv, "--seconds=");
	uint64_t seconds = 0;

	(void)argc;
	target = name != NULL ? target_named(name) : NULL;
	if (target == NULL) {
		for (size_t i = 0; target_at(i) != NULL; i++)
			puts(target_at(i)->name);
		exit(name != NULL ? 2 : 0);
	}
	insist(limit == NULL || span_to_number(span_of(limit), INT32_MAX, &seconds));
	if (target->start != NULL)
		target->start(&seeds);
	if (folder != NULL)
		write_seeds(folder);

	/* libFuzzer takes the first for a request to finish, and the second for a crash. */
	set_timer(cpu_timer(SIGUSR1), (time_t)seconds);
	watchdog = cpu_timer(SIGABRT);
	return 0;
}

static void
add_to_sample(struct span input)
{
	const size_t slot = accepted < COUNT(sample) ? accepted : (size_t)random() % accepted;

	accepted++;
	if (slot < COUNT(sample)) {
		memcpy(sample[slot].bytes, input.ptr, input.len);
		sample[slot].len = input.len;
	}
}

static struct span
pick_parent(struct span offered, unsigned int chance)
{
	const size_t count = accepted < COUNT(sample) ? accepted : COUNT(sample),
		     index = chance / 4;

	if (chance % 4 == 0 && seeds.len > 0)
		return buf_span(&seeds.at[index % seeds.len]);
	if (chance % 4 <= 1 && count > 0)
		return span_bytes(sample[index % count].bytes, sample[index % count].len);
	return offered;
}

int
LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t len)
{
	set_timer(watchdog, MAX_SECONDS_AN_INPUT);
	if (target->run(span_bytes(bytes, len)) && len <= sizeof(sample[0].bytes))
		add_to_sample(span_bytes(bytes, len));
	return 0;
}

size_t
LLVMFuzzerCustomMutator(uint8_t *bytes, size_t len, size_t room, unsigned int seed)
{
	struct mutator mutator = { seed, target->words, LLVMFuzzerMutate };
	struct buf input = { 0 };

	buf_set(&input, pick_parent(span_bytes(bytes, len), seed));
	mutate(&mutator, &input);
	len = input.len < room ? input.len : room;
	memcpy(bytes, buf_span(&input).ptr, len);
	buf_free(&input);
	return len;
}
