#include "irrsig/daemon/monitor_calls.h"

#include <errno.h>
#include <pthread.h>

#include "base/channel.h"

static int monitor = -1;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

void
monitor_connect(int channel)
{
	monitor = channel;
}

static bool
call(enum monitor_call kind, const char *text, struct note *answer)
{
	bool ok;

	pthread_mutex_lock(&lock);
	ok = channel_send(monitor, (int)kind, text, -1, -1) && channel_receive(monitor, answer);
	pthread_mutex_unlock(&lock);
	errno = ok ? answer->kind : EACCES;
	return ok && answer->kind == 0;
}

bool
monitor_report(const struct error *failure)
{
	struct note answer;

	return call(failure != NULL ? MONITOR_FAILED : MONITOR_READY,
		   failure != NULL ? failure->text : "", &answer) &&
	    failure == NULL;
}

int
monitor_open(const char *path)
{
	struct note answer;

	return call(path != NULL ? MONITOR_OPEN : MONITOR_OPEN_TEMPORARY, path != NULL ? path : "",
		   &answer)
	    ? answer.fds[0]
	    : -1;
}
