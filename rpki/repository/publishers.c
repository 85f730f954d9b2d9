#include "rpki/repository/publishers.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/file.h"
#include "rpki/repository/pubquery.h"

/* A slash in the handle becomes a plus sign in the file name.  No handle contains a plus sign. */
static char *
path_of(const char *store, const char *handle)
{
	char *path = xasprintf("%s/publishers/%s", store, handle);

	for (char *c = path + strlen(path) - strlen(handle); *c != '\0'; c++)
		if (*c == '/')
			*c = '+';
	return path;
}

bool
publishers_have(const char *store, const char *handle, struct error *err)
{
	char *path = path_of(store, handle);
	const bool ok = setup_is_handle(handle) && file_exists(path);

	free(path);
	if (!ok)
		return fail(err, REASON_REFUSED, "there is no publisher \"%s\"", handle);
	return true;
}

bool
publishers_load(const char *store, const char *handle, struct peer_state *peer, struct error *err)
{
	char *path = path_of(store, handle);
	json_t *state = pubstore_load_json(path, err);
	bool ok = state != NULL;

	if (ok && !peer_state_from_json(peer, state))
		ok = fail(err, REASON_SYSTEM, "%s: damaged", path);
	json_decref(state);
	free(path);
	return ok;
}

bool
publishers_save(const char *store, const char *handle, const struct peer_state *peer,
    struct error *err)
{
	char *path = path_of(store, handle);
	const bool ok = pubstore_save_json(path, peer_state_to_json(peer), err);

	free(path);
	return ok;
}

bool
publishers_list(const char *store, struct strings *handles, struct error *err)
{
	char *folder = xasprintf("%s/publishers", store);
	struct strings names = { 0 };
	const bool ok = !file_exists(folder) || folder_list(folder, &names, err);

	for (size_t i = 0; i < names.len; i++) {
		for (char *c = names.at[i]; (c = strchr(c, '+')) != NULL;)
			*c = '/';
		if (setup_is_handle(names.at[i]))
			strings_add(handles, span_of(names.at[i]));
	}
	strings_free(&names);
	free(folder);
	return ok;
}

static bool
check_handle(const char *store, const char *handle, struct error *err)
{
	struct strings others = { 0 };
	bool ok;

	if (!setup_is_handle(handle) || handle[0] == '/' || span_ends(span_of(handle), "/") ||
	    strstr(handle, "//") != NULL)
		return fail(err, REASON_REFUSED, "the handle \"%s\" cannot name a folder", handle);
	ok = publishers_list(store, &others, err);
	for (size_t i = 0; ok && i < others.len; i++)
		if (pubquery_is_below(handle, others.at[i]) ||
		    pubquery_is_below(others.at[i], handle))
			ok = fail(err, REASON_REFUSED, "the bases of \"%s\" and \"%s\" would nest",
			    handle, others.at[i]);
	strings_free(&others);
	return ok;
}

/* A file of a later version is not damaged, and must not be replaced. */
static bool
is_damaged(const char *store, const char *handle)
{
	char *path = path_of(store, handle);
	json_t *state = json_load_file(path, 0, NULL);
	struct peer_state peer = { 0 };
	struct error ignored;
	const bool damaged =
	    json_integer_value(json_object_get(state, "version")) <= PUBSTORE_VERSION &&
	    access(path, R_OK) == 0 && !publishers_load(store, handle, &peer, &ignored);

	peer_state_free(&peer);
	json_decref(state);
	free(path);
	return damaged;
}

bool
publishers_add(const char *store, const struct setup *request, struct error *err)
{
	struct peer_state peer = { 0 };
	bool ok;

	if (!check_handle(store, request->handle, err))
		return false;
	if (publishers_have(store, request->handle, err) && !is_damaged(store, request->handle)) {
		ok = publishers_load(store, request->handle, &peer, err);
		if (ok && !span_equal(buf_span(&peer.cert), buf_span(&request->cert)))
			ok = fail(err, REASON_REFUSED,
			    "\"%s\" is a publisher with another identity", request->handle);
	} else {
		buf_set(&peer.cert, buf_span(&request->cert));
		ok = publishers_save(store, request->handle, &peer, err);
	}
	peer_state_free(&peer);
	return ok;
}

bool
publishers_remove(const char *store, const char *handle, struct error *err)
{
	char *path = path_of(store, handle);
	bool ok = true;

	if (unlink(path) != 0)
		ok = fail_errno(err, "cannot remove %s", path);
	free(path);
	return ok;
}
