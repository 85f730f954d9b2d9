/* Runs a command as a kernel without Landlock would. */
#include <errno.h>
#include <seccomp.h>
#include <unistd.h>

#include "tests/support/require.h"

int
main(int argc, char **argv)
{
	scmp_filter_ctx filter = seccomp_init(SCMP_ACT_ALLOW);

	require(argc > 1, "usage: without_landlock COMMAND...");
	require(filter != NULL &&
		seccomp_rule_add(filter, SCMP_ACT_ERRNO(ENOSYS), SCMP_SYS(landlock_create_ruleset),
		    0) == 0 &&
		seccomp_load(filter) == 0,
	    "seccomp");
	execvp(argv[1], argv + 1);
	require(false, argv[1]);
	return 1;
}
