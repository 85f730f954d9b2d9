/* Runs a program without a shell, a terminal or our environment, and within bounds. */
#ifndef BASE_SUBPROCESS_H
#define BASE_SUBPROCESS_H

#include "base/buf.h"
#include "base/cancel.h"
#include "base/error.h"

#define SUBPROCESS_NOT_RUN 127

struct subprocess {
	const char *const *argv;      /* NULL ends it */
	const char *const *inherited; /* the names of the variables that it gets; NULL ends it */
	double seconds;               /* after which it is killed, with all that it has started */
	size_t max_file_size;
	bool is_confined;   /* to its libraries and to `folder`, if the kernel can do that */
	const char *folder; /* the only one that it may write to; may be NULL */
	const atomic_bool *is_cancelled; /* if it turns true, the time is up at once; may be NULL */

	/* The outcome.  The caller frees `output`, which is the start of its standard error. */
	int status; /* as a shell would give it */
	bool timed_out;
	struct buf output;
};

bool subprocess_run(struct subprocess *process, struct error *err);

#endif
