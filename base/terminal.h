/*
 * The programs' input and output.  Results go to standard output, and all else to standard error.
 */
#ifndef BASE_TERMINAL_H
#define BASE_TERMINAL_H

#include <stdio.h>
#include <stdlib.h>

#include "base/buf.h"
#include "base/error.h"
#include "base/notice.h"
#include "base/text.h"

enum exit_status {
	EXIT_GOOD = 0,
	EXIT_BAD = 1,     /* an object or file is refused */
	EXIT_TROUBLE = 2, /* usage, I/O, or nothing to work on */
	EXIT_UNSURE = 3,  /* nothing is refused, but some verdicts are indeterminate */
};

/*
 * Call this first in main().  After it, output that cannot be written is an error like any other.
 */
void program_start(void);

const char *program_name(void);
enum exit_status print_version(void);

/* Prints one escaped line on standard error. */
void say(const char *format, ...) PRINTF_LIKE(1, 2);

/* Returns a receiver that prints the library's warnings with say(). */
struct notices terminal_notices(void);

/* Prints the error, and returns the exit status that fits its reason. */
enum exit_status print_error(const struct error *err);

/* Ends a run of `sign` that has refused objects. */
enum exit_status say_none_signed(uint64_t refused, uint64_t total);

/* Reads the file that an operand names, where "-" is standard input. */
bool read_operand(const char *path, size_t limit, struct buf *out, struct error *err);

/* Writes to standard output. */
bool put(struct span text, struct error *err);

/* Writes bytes from the input.  They are escaped only if standard output is a terminal. */
bool put_verbatim(struct span text, struct error *err);

/* Prints and frees the text.  Returns `status`, unless printing fails. */
enum exit_status print_and_free(struct buf *text, enum exit_status status);

bool wants_colour(void);

/* Returns 0 if standard output is not a terminal, or if its width is not known. */
size_t terminal_width(void);

/* A key_prompt.  It asks on the terminal; without one, it reads a line from standard input. */
bool ask_passphrase(const char *key_name, char *passphrase, size_t size, void *arg);

/* A progress line on standard error.  It appears only on a terminal, and after a short delay. */
struct progress {
	bool enabled, shown;
	double started, due;
	uint64_t size; /* of the input, or 0 if that is not known */
};

void progress_start(struct progress *progress);
void progress_update(struct progress *progress, uint64_t objects, uint64_t position);
void progress_clear(struct progress *progress);

#endif
