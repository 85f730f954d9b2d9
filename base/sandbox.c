#include "base/sandbox.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <linux/landlock.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "base/file.h"

/* The headers of Debian 12 end at version 2 of Landlock's interface. */
#define TRUNCATE_VERSION 3
#define RIGHT_TRUNCATE (1ULL << 14)
#define SCOPE_VERSION 6
#define SCOPE_SIGNAL (1ULL << 1)

struct ruleset_attributes {
	uint64_t handled_files, handled_network, scoped;
};

#define FILE_RIGHTS                                                                                \
	(LANDLOCK_ACCESS_FS_EXECUTE | LANDLOCK_ACCESS_FS_READ_FILE |                               \
	    LANDLOCK_ACCESS_FS_WRITE_FILE | RIGHT_TRUNCATE)

static long
landlock_version(void)
{
	return syscall(SYS_landlock_create_ruleset, NULL, 0, LANDLOCK_CREATE_RULESET_VERSION);
}

/* Version 1 forbids all renaming between folders. */
const char *
sandbox_missing(void)
{
	return landlock_version() >= 2 ? NULL : "the kernel has no Landlock of Linux 5.19 or later";
}

static uint64_t
handled_rights(void)
{
	const uint64_t last =
	    landlock_version() >= TRUNCATE_VERSION ? RIGHT_TRUNCATE : LANDLOCK_ACCESS_FS_REFER;

	return (2 * last - 1) & ~LANDLOCK_ACCESS_FS_READ_DIR;
}

static uint64_t
rights_of(enum access access)
{
	uint64_t rights = LANDLOCK_ACCESS_FS_READ_FILE;

	if (access == ACCESS_RUN)
		rights |= LANDLOCK_ACCESS_FS_EXECUTE;
	if (access == ACCESS_WRITE || access == ACCESS_LINK)
		rights |= LANDLOCK_ACCESS_FS_WRITE_FILE | RIGHT_TRUNCATE |
		    LANDLOCK_ACCESS_FS_REFER | LANDLOCK_ACCESS_FS_MAKE_REG |
		    LANDLOCK_ACCESS_FS_MAKE_DIR | LANDLOCK_ACCESS_FS_REMOVE_FILE |
		    LANDLOCK_ACCESS_FS_REMOVE_DIR;
	if (access == ACCESS_LINK)
		rights |= LANDLOCK_ACCESS_FS_MAKE_SYM;
	return rights;
}

void
sandbox_allow(struct sandbox *sandbox, const char *path, enum access access)
{
	if (path != NULL && path[0] != '\0')
		*PUSH(&sandbox->wanted) =
		    (struct sandbox_path){ .path = xstrdup(path), .access = access };
}

static bool
is_link(const char *path)
{
	struct stat info;

	return lstat(path, &info) == 0 && S_ISLNK(info.st_mode);
}

void
sandbox_allow_with_links(struct sandbox *sandbox, const char *path, enum access access)
{
	struct strings names = { 0 };
	struct error ignored;

	sandbox_allow(sandbox, path, access);
	if (path != NULL)
		folder_list(path, &names, &ignored);
	for (size_t i = 0; i < names.len; i++) {
		char *entry = xasprintf("%s/%s", path, names.at[i]);

		if (is_link(entry))
			sandbox_allow(sandbox, entry, access);
		free(entry);
	}
	strings_free(&names);
}

/* A link may lead to a file that is still to be made, and may later lead elsewhere. */
void
sandbox_allow_beside(struct sandbox *sandbox, const char *path, enum access access)
{
	char target[PATH_MAX] = "";
	char *copy = xstrdup_or_null(path);
	const char *folder = path != NULL ? dirname(copy) : NULL;

	sandbox_allow(sandbox, folder, access);
	if (path != NULL && readlink(path, target, sizeof(target) - 1) > 0) {
		char *linked = xasprintf("%s/%s", target[0] == '/' ? "" : folder, target);

		sandbox_allow(sandbox, dirname(linked), access);
		sandbox_allow(sandbox, path, access);
		free(linked);
	}
	free(copy);
}

void
sandbox_allow_libraries(struct sandbox *sandbox, enum access access)
{
	static const char *const programs[] = { "/bin", "/lib", "/lib64", "/usr/bin", "/usr/lib",
		"/usr/lib64", "/usr/libexec", "/usr/local/lib", "/nix/store" };
	static const char *const data[] = { "/usr/share", "/etc/ld.so.cache", "/etc/localtime",
		"/etc/nsswitch.conf", "/etc/passwd", "/etc/group", "/etc/hosts", "/etc/resolv.conf",
		"/dev/urandom" };

	for (size_t i = 0; i < COUNT(programs); i++)
		sandbox_allow(sandbox, programs[i], access);
	for (size_t i = 0; i < COUNT(data); i++)
		sandbox_allow(sandbox, data[i], ACCESS_READ);
	sandbox_allow(sandbox, "/dev/null", ACCESS_WRITE);
}

void
sandbox_allow_system(struct sandbox *sandbox, enum access access)
{
	static const char *const variables[] = { "OPENSSL_CONF", "OPENSSL_MODULES", "SSL_CERT_FILE",
		"SSL_CERT_DIR" };

	sandbox_allow_libraries(sandbox, access);
	sandbox_allow(sandbox, "/etc", ACCESS_READ);
	sandbox_allow_beside(sandbox, "/etc/resolv.conf", ACCESS_READ);
	sandbox_allow(sandbox, "/sys/devices/system/cpu", ACCESS_READ);
	for (size_t i = 0; i < COUNT(variables); i++)
		sandbox_allow(sandbox, getenv(variables[i]), ACCESS_READ);
}

void
sandbox_allow_program(struct sandbox *sandbox, const char *name)
{
	const char *search = getenv("PATH");
	struct span rest = span_of(search != NULL ? search : ""), folder;
	bool is_found = false;

	while (!is_found && span_next(&rest, ':', &folder)) {
		char *program = xasprintf("%.*s/%s", (int)folder.len, folder.ptr, name);
		char *libraries = xasprintf("%.*s/../lib", (int)folder.len, folder.ptr);

		is_found = access(program, X_OK) == 0;
		if (is_found) {
			sandbox_allow(sandbox, program, ACCESS_RUN);
			sandbox_allow(sandbox, libraries, ACCESS_RUN);
		}
		free(libraries);
		free(program);
	}
}

void
sandbox_hide(struct sandbox *sandbox, const char *path)
{
	char *real = path != NULL ? realpath(path, NULL) : NULL;

	if (real != NULL) {
		strings_add(&sandbox->hidden, span_of(path));
		*PUSH(&sandbox->secrets) = real;
	}
}

/* Both paths come from realpath(). */
static bool
is_within(const char *path, const char *folder)
{
	const size_t len = strlen(folder);

	return strncmp(path, folder, len) == 0 &&
	    (len == 1 || path[len] == '/' || path[len] == '\0');
}

static bool
is_secret(const struct sandbox *sandbox, const char *real)
{
	for (size_t i = 0; i < sandbox->secrets.len; i++)
		if (is_within(real, sandbox->secrets.at[i]))
			return true;
	return false;
}

static bool
holds_secret(const struct sandbox *sandbox, const char *real)
{
	for (size_t i = 0; i < sandbox->secrets.len; i++)
		if (is_within(sandbox->secrets.at[i], real))
			return true;
	return false;
}

/* Landlock refuses a rule for a pipe or a socket, but does not guard those either. */
static bool
add_rule(int ruleset, const char *path, enum access access, struct stat *info)
{
	struct landlock_path_beneath_attr rule = { .allowed_access =
						       rights_of(access) & handled_rights(),
		.parent_fd = open(path, O_PATH | O_NOFOLLOW | O_CLOEXEC) };
	bool is_added = rule.parent_fd >= 0 && fstat(rule.parent_fd, info) == 0;

	if (is_added && !S_ISDIR(info->st_mode))
		rule.allowed_access &= FILE_RIGHTS;
	is_added = is_added && !S_ISLNK(info->st_mode) &&
	    syscall(SYS_landlock_add_rule, ruleset, LANDLOCK_RULE_PATH_BENEATH, &rule, 0) == 0;
	if (rule.parent_fd >= 0)
		close(rule.parent_fd);
	return is_added;
}

static bool
is_file(const char *path)
{
	struct stat info;

	return stat(path, &info) == 0 && S_ISREG(info.st_mode);
}

/* A hard link is the same file under another name. */
static bool
is_secret_file(const struct sandbox *sandbox, const char *real)
{
	struct stat info, secret;

	for (size_t i = 0; i < sandbox->secrets.len && stat(real, &info) == 0; i++)
		if (stat(sandbox->secrets.at[i], &secret) == 0 && secret.st_dev == info.st_dev &&
		    secret.st_ino == info.st_ino)
			return true;
	return false;
}

static bool
is_beside_secret_file(const struct sandbox *sandbox, const char *real)
{
	const size_t folder_len = (size_t)(strrchr(real, '/') - real) + 1;

	for (size_t i = 0; i < sandbox->secrets.len; i++) {
		const char *secret = sandbox->secrets.at[i];

		if (strncmp(secret, real, folder_len) == 0 &&
		    strchr(secret + folder_len, '/') == NULL && is_file(secret))
			return is_file(real);
	}
	return false;
}

/* Landlock has no exceptions, so a folder with a secret is allowed entry by entry.  This frees
 * `real`. */
static void
add_tree(struct sandbox *sandbox, int ruleset, char *real, enum access access)
{
	struct strings pending = { 0 };

	*PUSH(&pending) = real;
	for (size_t i = 0; i < pending.len; i++) {
		const char *path = pending.at[i];
		struct strings names = { 0 };
		struct error ignored;
		struct stat info;

		if (is_secret(sandbox, path) || is_secret_file(sandbox, path) ||
		    (i > 0 && is_beside_secret_file(sandbox, path)))
			continue;
		if (holds_secret(sandbox, path))
			folder_list(path, &names, &ignored);
		else if (add_rule(ruleset, path, access, &info))
			*PUSH(&sandbox->rules) = (struct sandbox_path){ xstrdup(path), access,
				info.st_dev, info.st_ino };
		for (size_t k = 0; k < names.len; k++)
			*PUSH(&pending) =
			    xasprintf("%s/%s", path[1] != '\0' ? path : "", names.at[k]);
		strings_free(&names);
	}
	strings_free(&pending);
}

int
sandbox_prepare(struct sandbox *sandbox, struct error *err)
{
	const struct ruleset_attributes attributes = { .handled_files = handled_rights(),
		.scoped = landlock_version() >= SCOPE_VERSION ? SCOPE_SIGNAL : 0 };
	const int ruleset =
	    (int)syscall(SYS_landlock_create_ruleset, &attributes, sizeof(attributes), 0);

	if (ruleset < 0)
		error_from_errno(err, "cannot make a Landlock ruleset");
	for (size_t i = 0; ruleset >= 0 && i < sandbox->wanted.len; i++) {
		struct sandbox_path *wanted = &sandbox->wanted.at[i];
		char *real = realpath(wanted->path, NULL);
		struct stat info;

		if (real != NULL && stat(real, &info) == 0) {
			wanted->device = info.st_dev;
			wanted->inode = info.st_ino;
		}
		if (real != NULL)
			add_tree(sandbox, ruleset, real, wanted->access);
	}
	return ruleset;
}

bool
sandbox_enter(int ruleset)
{
	struct stat info;

	/* The C library and the sanitizers read the process's own entries. */
	add_rule(ruleset, "/proc/self/.", ACCESS_READ, &info);
	return prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0 &&
	    syscall(SYS_landlock_restrict_self, ruleset, 0) == 0;
}

bool
sandbox_confine(struct sandbox *sandbox, struct error *err)
{
	const int ruleset = sandbox_prepare(sandbox, err);
	bool ok = ruleset >= 0;

	if (ok && !sandbox_enter(ruleset))
		ok = fail_errno(err, "cannot enter the sandbox");
	if (ruleset >= 0)
		close(ruleset);
	return ok;
}

static bool
reaches(const struct sandbox *prepared, const char *real, enum access access)
{
	for (size_t i = 0; i < prepared->rules.len; i++) {
		const struct sandbox_path *rule = &prepared->rules.at[i];
		struct stat info;

		if (is_within(real, rule->path) &&
		    (rights_of(access) & ~rights_of(rule->access)) == 0 &&
		    stat(rule->path, &info) == 0 && info.st_dev == rule->device &&
		    info.st_ino == rule->inode)
			return true;
	}
	return false;
}

static bool
has_existed(const struct sandbox *prepared, const struct sandbox_path *wanted)
{
	for (size_t i = 0; i < prepared->wanted.len; i++)
		if (strcmp(prepared->wanted.at[i].path, wanted->path) == 0 &&
		    prepared->wanted.at[i].access == wanted->access)
			return prepared->wanted.at[i].inode != 0;
	return false;
}

/* A rule follows its file through a rename, perhaps to the name of a secret. */
static bool
exposes(const struct sandbox *prepared, const char *secret)
{
	char *real = realpath(secret, NULL);
	struct stat info = { 0 };
	bool is_exposed = false;

	stat(secret, &info);
	for (size_t i = 0; real != NULL && !is_exposed && i < prepared->rules.len; i++) {
		const struct sandbox_path *rule = &prepared->rules.at[i];

		is_exposed = is_within(real, rule->path) || is_within(rule->path, real) ||
		    (rule->device == info.st_dev && rule->inode == info.st_ino);
	}
	free(real);
	return is_exposed;
}

/* A path that has gone may have to be made again, which only a new plan does. */
static bool
serves_path(const struct sandbox *prepared, const struct sandbox *next,
    const struct sandbox_path *wanted)
{
	char *real = realpath(wanted->path, NULL);
	const bool serves = real == NULL ? !has_existed(prepared, wanted)
					 : is_secret(next, real) || is_secret_file(next, real) ||
		(holds_secret(next, real) ? has_existed(prepared, wanted)
					  : reaches(prepared, real, wanted->access));

	free(real);
	return serves;
}

bool
sandbox_serves(const struct sandbox *prepared, const struct sandbox *next)
{
	for (size_t i = 0; i < next->hidden.len; i++)
		if (exposes(prepared, next->hidden.at[i]))
			return false;
	for (size_t i = 0; i < next->wanted.len; i++)
		if (next->wanted.at[i].access != ACCESS_READ_BY_NAME &&
		    !serves_path(prepared, next, &next->wanted.at[i]))
			return false;
	return true;
}

static bool
is_readable_by_name(const struct sandbox *sandbox, const char *real)
{
	bool is_allowed = false;

	for (size_t i = 0; !is_allowed && i < sandbox->wanted.len; i++) {
		const struct sandbox_path *wanted = &sandbox->wanted.at[i];
		char *allowed =
		    wanted->access == ACCESS_READ_BY_NAME ? realpath(wanted->path, NULL) : NULL;

		is_allowed = allowed != NULL && is_within(real, allowed);
		free(allowed);
	}
	for (size_t i = 0; is_allowed && i < sandbox->hidden.len; i++) {
		char *secret = realpath(sandbox->hidden.at[i], NULL);

		is_allowed = secret == NULL || !is_within(real, secret);
		free(secret);
	}
	return is_allowed && !is_secret(sandbox, real);
}

/* The path is judged after it is resolved, and the file is then opened through that same
 * descriptor. */
int
sandbox_open_by_name(const struct sandbox *sandbox, const char *path)
{
	const int found = open(path, O_PATH | O_CLOEXEC);
	char *link = xasprintf("/proc/self/fd/%d", found);
	char *real = found >= 0 ? realpath(link, NULL) : NULL;
	struct stat info;
	int fd = -1;

	if (real != NULL && fstat(found, &info) == 0 && S_ISREG(info.st_mode) &&
	    is_readable_by_name(sandbox, real))
		fd = open(link, O_RDONLY | O_CLOEXEC);
	if (found >= 0)
		close(found);
	free(real);
	free(link);
	if (fd < 0)
		errno = EACCES;
	return fd;
}

void
sandbox_free(struct sandbox *sandbox)
{
	for (size_t i = 0; i < sandbox->wanted.len; i++)
		free(sandbox->wanted.at[i].path);
	for (size_t i = 0; i < sandbox->rules.len; i++)
		free(sandbox->rules.at[i].path);
	free(sandbox->wanted.at);
	free(sandbox->rules.at);
	strings_free(&sandbox->hidden);
	strings_free(&sandbox->secrets);
	*sandbox = (struct sandbox){ 0 };
}

/* Linux does not enforce this limit, but children inherit it, and only root can raise it again. */
void
process_mark_exposed(void)
{
	setrlimit(RLIMIT_LOCKS, &(struct rlimit){ 0, 0 });
}

/* A process whose limits we may not read has other IDs than ours, and so is none that we have
 * started. */
bool
process_is_exposed(pid_t pid)
{
	struct rlimit other;

	return prlimit(pid, RLIMIT_LOCKS, NULL, &other) == 0 ? other.rlim_max == 0 : errno == ESRCH;
}
