/*
 * Runs each target without libFuzzer: on its own seeds, on the files in inputs/NAME, and on the
 * same few mutants of those every time.  A file must be accepted, or refused if its name starts
 * with "bad".  It prints TAP.  "replay NAME FILE..." runs only those files.
 */
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/encoding.h"
#include "base/file.h"
#include "base/limits.h"
#include "tests/fuzz/target.h"

#define MUTANTS 300

static struct buf last_words;

static void
on_abort(int signal_number)
{
	(void)signal_number;
	if (write(STDERR_FILENO, last_words.ptr, last_words.len) < 0)
		_exit(2);
	_exit(1);
}

/* The copy has no room to spare, so that ASan sees a read past its end. */
static bool
run(const struct target *target, struct span input)
{
	char *copy = must(malloc(input.len + (input.len == 0)));
	bool accepted;

	last_words.len = 0;
	buf_printf(&last_words, "The input to %s, in base64: ", target->name);
	base64_encode(input, &last_words);
	buf_add_char(&last_words, '\n');
	memcpy(copy, input.ptr, input.len);
	accepted = target->run(span_bytes(copy, input.len));
	free(copy);
	return accepted;
}

static bool
run_file(const struct target *target, const char *path, struct seeds *seeds)
{
	struct buf *input = PUSH(seeds);
	struct error err;

	if (!file_read(path, MAX_OBJECT_SIZE, input, &err)) {
		fprintf(stderr, "%s\n", err.text);
		exit(2);
	}
	return run(target, buf_span(input));
}

static bool
replay_files(const struct target *target, struct seeds *seeds)
{
	const char *top = getenv("srcdir");
	char *folder = xasprintf("%s/tests/fuzz/inputs/%s", top != NULL ? top : ".", target->name);
	struct strings names = { 0 };
	struct error err;
	bool ok = !file_exists(folder) || folder_list(folder, &names, &err);

	for (size_t i = 0; i < names.len; i++) {
		char *path = xasprintf("%s/%s", folder, names.at[i]);
		const bool accepted = run_file(target, path, seeds);

		if (accepted == span_starts(span_of(names.at[i]), "bad")) {
			printf("# %s is %s\n", path, accepted ? "accepted" : "refused");
			ok = false;
		}
		free(path);
	}
	strings_free(&names);
	free(folder);
	return ok;
}

/* If all mutants had the same fate, they would show nothing. */
static bool
replay_mutants(const struct target *target, const struct seeds *seeds)
{
	struct mutator mutator = { .words = target->words };
	struct buf input = { 0 };
	size_t accepted = 0;

	for (size_t i = 0; seeds->len > 0 && i < MUTANTS; i++) {
		buf_set(&input, buf_span(&seeds->at[i % seeds->len]));
		for (size_t rounds = 1 + i / seeds->len % 3; rounds > 0; rounds--)
			mutate(&mutator, &input);
		accepted += run(target, buf_span(&input));
	}
	printf("# %zu seeds; %zu of %d mutants accepted\n", seeds->len, accepted, MUTANTS);
	buf_free(&input);
	return accepted > 0 && accepted < MUTANTS;
}

static bool
replay(const struct target *target)
{
	struct seeds seeds = { 0 };
	bool ok = true;

	if (target->start != NULL)
		target->start(&seeds);
	for (size_t i = 0; i < seeds.len; i++)
		if (!run(target, buf_span(&seeds.at[i]))) {
			printf("# seed %zu is refused\n", i);
			ok = false;
		}
	ok = replay_files(target, &seeds) && ok;
	ok = replay_mutants(target, &seeds) && ok;
	seeds_free(&seeds);
	return ok;
}

static int
replay_given(const char *name, char **paths)
{
	const struct target *target = target_named(name);
	struct seeds seeds = { 0 };

	if (target == NULL) {
		fprintf(stderr, "there is no target \"%s\"\n", name);
		return 2;
	}
	if (target->start != NULL)
		target->start(&seeds);
	for (; *paths != NULL; paths++)
		printf("%s: %s\n", *paths,
		    run_file(target, *paths, &seeds) ? "accepted" : "refused");
	seeds_free(&seeds);
	return 0;
}

int
main(int argc, char **argv)
{
	size_t count = 0, failures = 0;

	setvbuf(stdout, NULL, _IOLBF, 0);
	if (argc > 1)
		return replay_given(argv[1], argv + 2);
	signal(SIGABRT, on_abort);
	for (const struct target *target; (target = target_at(count)) != NULL;) {
		const bool ok = replay(target);

		failures += !ok;
		printf("%sok %zu - %s\n", ok ? "" : "not ", ++count, target->name);
	}
	printf("1..%zu\n", count);
	signal(SIGABRT, SIG_DFL);
	return failures > 0;
}
