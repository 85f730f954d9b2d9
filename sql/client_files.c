/* Finds the files that libpq reads by itself. */
#include <libpq-fe.h>
#include <pwd.h>
#include <stdlib.h>
#include <unistd.h>

#include "sql/db.h"

/* libpq applies its service file and its variables, and then stops at the bad sslmode without
 * connecting. */
static void
add_options(const char *conninfo, struct strings *paths)
{
	static const char *const keys[] = { "dbname", "sslmode", NULL };
	const char *const values[] = { conninfo, "never-connect", NULL };
	PGconn *connection = must(PQconnectStartParams(keys, values, 1));
	PQconninfoOption *options = PQconninfo(connection);

	for (const PQconninfoOption *option = options; option != NULL && option->keyword != NULL;
	     option++)
		if (option->val != NULL &&
		    span_is_listed(span_of(option->keyword),
			"passfile sslcert sslkey sslrootcert sslcrl sslcrldir"))
			strings_add(paths, span_of(option->val));
	PQconninfoFree(options);
	PQfinish(connection);
}

void
db_list_files(const char *conninfo, struct strings *paths)
{
	static const char *const variables[] = { "PGSERVICEFILE", "PGSYSCONFDIR", "KRB5_CONFIG",
		"KRB5CCNAME", "KRB5_CLIENT_KTNAME" };
	static const char *const in_home[] = { ".pgpass", ".pg_service.conf", ".postgresql" };
	const struct passwd *user = getpwuid(geteuid());
	const char *home = getenv("HOME");

	if (home == NULL || home[0] == '\0')
		home = user != NULL ? user->pw_dir : "";
	for (size_t i = 0; i < COUNT(in_home); i++)
		*PUSH(paths) = xasprintf("%s/%s", home, in_home[i]);
	for (size_t i = 0; i < COUNT(variables); i++) {
		const char *value = getenv(variables[i]);

		if (value != NULL)
			strings_add(paths,
			    span_skip(span_of(value),
				span_starts(span_of(value), "FILE:") ? strlen("FILE:") : 0));
	}
	*PUSH(paths) = xasprintf("/tmp/krb5cc_%ju", (uintmax_t)geteuid());
	add_options(conninfo, paths);
}
