#include "rpki/repository/repository.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/file.h"
#include "base/url.h"
#include "rpki/repository/commit.h"
#include "rpki/repository/publishers.h"
#include "rpki/repository/pubquery.h"

struct repository {
	char *folder;
	struct identity *identity;
	struct clock clock;
	struct notices notices;
};

void
repository_free(struct repository *repository)
{
	if (repository == NULL)
		return;
	identity_free(repository->identity);
	free(repository->folder);
	free(repository);
}

/* Each call has a descriptor of its own, so that threads exclude each other as processes do. */
static bool
lock_store(const struct repository *repository, int *fd, struct error *err)
{
	char *path = xasprintf("%s/lock", repository->folder);
	const bool ok = file_lock(path, fd, err);

	free(path);
	return ok;
}

static bool
fail_missing_state(const struct repository *repository, struct error *err)
{
	return fail(err, REASON_SYSTEM, "%s: damaged: store.json is missing", repository->folder);
}

/*
 * repository_open() has saved store.json, so generation 0 means that the file is lost.  The caller
 * frees `store`.
 */
static bool
load_store(const struct repository *repository, struct pubstore *store, struct error *err)
{
	if (!pubstore_load(store, repository->folder, err))
		return false;
	if (store->generation <= 0)
		return fail_missing_state(repository, err);
	return true;
}

/* Runs `work` on the store, under the lock. */
static bool
with_store(struct repository *repository,
    bool (*work)(struct repository *repository, struct pubstore *store, const void *in, void *out,
	struct error *err),
    const void *in, void *out, struct error *err)
{
	struct pubstore store;
	bool ok;
	int fd;

	if (!lock_store(repository, &fd, err))
		return false;
	ok = load_store(repository, &store, err) && work(repository, &store, in, out, err);
	pubstore_free(&store);
	close(fd);
	return ok;
}

/* Replaces *base, unless `given` is NULL or the same. */
static bool
set_base_url(const char *given, enum scheme scheme, char **base, bool *changed, struct error *err)
{
	struct url url;
	char *wanted, *sample;
	bool ok;

	if (given == NULL)
		return true;
	wanted = xasprintf("%s%s", given, span_ends(span_of(given), "/") ? "" : "/");
	sample = xasprintf("%sname", wanted);
	ok = url_parse(span_of(sample), &url) == NULL && url.scheme == scheme && url.query.len == 0;
	*changed = *base == NULL || strcmp(*base, wanted) != 0;
	free(sample);
	free(*base);
	*base = wanted;
	if (!ok)
		return fail(err, REASON_USAGE, "\"%s\" is not an %s URL of a folder", given,
		    scheme == SCHEME_RSYNC ? "rsync" : "https");
	return true;
}

/* Publishers hold URIs below rsync-url, and their objects are listed only in store.json. */
static bool
check_publishers(const struct repository *repository, const struct pubstore *store,
    bool rsync_changed, struct error *err)
{
	struct strings handles = { 0 };
	const bool ok = publishers_list(repository->folder, &handles, err);
	const bool has_publishers = handles.len > 0;

	strings_free(&handles);
	if (!ok)
		return false;
	if (has_publishers && store->generation == 0)
		return fail_missing_state(repository, err);
	if (has_publishers && rsync_changed)
		return fail(err, REASON_USAGE,
		    "rsync-url cannot change while the store has publishers");
	return true;
}

static bool
apply_settings(struct repository *repository, struct pubstore *store,
    const struct repository_settings *plan, struct error *err)
{
	const time_t now = clock_now(repository->clock);
	bool rsync_changed = false, rrdp_changed = false;
	char *folder;

	if (!set_base_url(plan->rsync_url, SCHEME_RSYNC, &store->rsync_url, &rsync_changed, err) ||
	    !set_base_url(plan->rrdp_url, SCHEME_HTTPS, &store->rrdp_url, &rrdp_changed, err))
		return false;
	if (store->rsync_url == NULL)
		return fail(err, REASON_USAGE, "a new store needs rsync-url");
	if (!check_publishers(repository, store, rsync_changed, err))
		return false;
	folder = xasprintf("%s/identity", repository->folder);
	repository->identity = identity_create(folder, now, err);
	free(folder);
	if (repository->identity == NULL)
		return false;
	if (rsync_changed || rrdp_changed)
		return commit_objects(store, store->objects, now, repository->notices, err);
	return commit_tidy(store, now, repository->notices, err);
}

static bool
set_up(struct repository *repository, const struct repository_settings *plan, struct error *err)
{
	struct pubstore store;
	bool ok;
	int fd;

	if (!folder_make(plan->folder, 0755, err) || !lock_store(repository, &fd, err))
		return false;
	ok = pubstore_load(&store, repository->folder, err) &&
	    apply_settings(repository, &store, plan, err);
	pubstore_free(&store);
	close(fd);
	return ok;
}

struct repository *
repository_open(const struct repository_settings *plan, struct error *err)
{
	struct repository *repository = xcalloc(1, sizeof(*repository));

	*repository =
	    (struct repository){ xstrdup(plan->folder), NULL, plan->clock, plan->notices };
	if (set_up(repository, plan, err))
		return repository;
	repository_free(repository);
	return NULL;
}

static bool
tidy(struct repository *repository, struct pubstore *store, const void *in, void *out,
    struct error *err)
{
	(void)in;
	(void)out;
	return commit_tidy(store, clock_now(repository->clock), repository->notices, err);
}

bool
repository_tidy(struct repository *repository, struct error *err)
{
	return with_store(repository, tidy, NULL, NULL, err);
}

static bool
add_publisher(struct repository *repository, struct pubstore *store, const void *in, void *out,
    struct error *err)
{
	const struct setup *request = in;
	struct setup *response = out;

	if (!publishers_add(repository->folder, request, err))
		return false;
	response->handle = xstrdup(request->handle);
	response->tag = xstrdup_or_null(request->tag);
	response->sia_base = xasprintf("%s%s/", store->rsync_url, request->handle);
	if (store->rrdp_url != NULL)
		response->notify = xasprintf("%snotification.xml", store->rrdp_url);
	buf_set(&response->cert, identity_cert(repository->identity));
	return true;
}

bool
repository_add(struct repository *repository, const struct setup *request, struct setup *response,
    struct error *err)
{
	*response = (struct setup){ .kind = SETUP_REPOSITORY_RESPONSE };
	return with_store(repository, add_publisher, request, response, err);
}

/* The objects are withdrawn first, so that a crash leaves no object without a publisher. */
static bool
remove_publisher(struct repository *repository, struct pubstore *store, const void *handle,
    void *out, struct error *err)
{
	json_t *objects, *entry;
	const char *name;
	bool ok;

	(void)out;
	if (!publishers_have(repository->folder, handle, err))
		return false;
	objects = must(json_object());
	json_object_foreach (store->objects, name, entry) {
		if (!pubquery_is_below(name, handle))
			json_object_set(objects, name, entry);
	}
	ok = commit_objects(store, objects, clock_now(repository->clock), repository->notices,
		 err) &&
	    publishers_remove(repository->folder, handle, err);
	json_decref(objects);
	return ok;
}

bool
repository_remove(struct repository *repository, const char *handle, struct error *err)
{
	return with_store(repository, remove_publisher, handle, NULL, err);
}

static bool
list_publishers(struct repository *repository, struct pubstore *store, const void *in, void *out,
    struct error *err)
{
	struct strings handles = { 0 };
	const bool ok = publishers_list(repository->folder, &handles, err);

	(void)in;
	for (size_t i = 0; i < handles.len; i++) {
		size_t count = 0, size = 0;
		const char *name;
		json_t *entry;

		json_object_foreach (store->objects, name, entry) {
			if (pubquery_is_below(name, handles.at[i])) {
				count++;
				size += pubstore_entry_size(entry);
			}
		}
		buf_printf(out, "%s\t%s%s/\t%zu\t%zu\n", handles.at[i], store->rsync_url,
		    handles.at[i], count, size);
	}
	strings_free(&handles);
	return ok;
}

bool
repository_list(struct repository *repository, struct buf *out, struct error *err)
{
	return with_store(repository, list_publishers, NULL, out, err);
}

/* A PDU that breaks the schema may not be quoted (RFC 8181 section 2.4), but its tag is given. */
static void
report_xml_error(const struct publication *query, const char *text, struct publication *reply)
{
	const char *tag = NULL;

	for (size_t i = 0; i < query->pdus.len; i++) {
		tag = query->pdus.at[i].tag;
		if (query->pdus.at[i].kind == PDU_LIST)
			break;
	}
	publication_report(reply, PUBLICATION_XML_ERROR, NULL, text);
	reply->pdus.at[0].tag = xstrdup_or_null(tag);
}

static bool
run_query(const struct repository *repository, const char *handle, struct span xml,
    struct publication *reply, struct error *err)
{
	struct publication query;
	struct pubstore store = { 0 };
	bool ok = true;

	if (!publication_parse(&query, xml, err))
		report_xml_error(&query, err->text, reply);
	else if (query.is_reply)
		publication_report(reply, PUBLICATION_XML_ERROR, NULL,
		    "this is a reply, not a query");
	else if (load_store(repository, &store, err))
		pubquery_run(&store, handle, &query, clock_now(repository->clock),
		    repository->notices, reply);
	else
		ok = false;
	pubstore_free(&store);
	publication_free(&query);
	return ok;
}

/* A query is saved as seen before it runs, so that it cannot be replayed after a crash. */
static enum answer
handle_message(const struct repository *repository, const char *handle, struct span query,
    struct publication *reply, struct error *err)
{
	struct peer_state peer = { 0 };
	enum answer answer = ANSWER_FAILED;
	struct buf xml = { 0 };

	if (!publishers_have(repository->folder, handle, err))
		return ANSWER_NO_PUBLISHER;
	if (publishers_load(repository->folder, handle, &peer, err))
		switch (message_verify(query, &peer, true, clock_now(repository->clock), &xml,
		    err)) {
		case MESSAGE_GOOD:
			if (publishers_save(repository->folder, handle, &peer, err) &&
			    run_query(repository, handle, buf_span(&xml), reply, err))
				answer = ANSWER_GIVEN;
			break;
		case MESSAGE_UNREADABLE:
			answer = ANSWER_UNREADABLE;
			break;
		case MESSAGE_FORGED:
		case MESSAGE_REPLAYED:
			publication_report(reply, PUBLICATION_BAD_CMS_SIGNATURE, NULL, err->text);
			answer = ANSWER_GIVEN;
			break;
		}
	buf_free(&xml);
	peer_state_free(&peer);
	return answer;
}

enum answer
repository_answer(struct repository *repository, const char *handle, struct span query,
    struct buf *reply, struct error *err)
{
	struct publication message = { 0 };
	struct buf xml = { 0 };
	enum answer answer;
	int fd;

	if (!lock_store(repository, &fd, err))
		return ANSWER_FAILED;
	answer = handle_message(repository, handle, query, &message, err);
	close(fd);
	if (answer == ANSWER_GIVEN) {
		if (message.pdus.len > 0 && message.pdus.at[0].kind == PDU_ERROR)
			notice(repository->notices, "%s: %s: %s", handle,
			    publication_error_name(message.pdus.at[0].code),
			    message.pdus.at[0].text);
		publication_print(&message, &xml);
		if (!message_sign(repository->identity, buf_span(&xml),
			clock_now(repository->clock), reply, err))
			answer = ANSWER_FAILED;
	}
	buf_free(&xml);
	publication_free(&message);
	return answer;
}
