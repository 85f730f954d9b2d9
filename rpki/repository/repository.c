#include "rpki/repository/repository.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/file.h"
#include "rpki/repository/base_urls.h"
#include "rpki/repository/commit.h"
#include "rpki/repository/continuity.h"
#include "rpki/repository/publishers.h"
#include "rpki/repository/pubquery.h"

struct repository {
	char *folder;
	struct identity *identity;
	struct clock clock;
	struct notices notices;
	struct continuity continuity;
};

void
repository_free(struct repository *repository)
{
	if (repository == NULL)
		return;
	identity_free(repository->identity);
	continuity_free(&repository->continuity);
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

/*
 * repository_open() has saved store.json, so generation 0 means that the file is lost.  The caller
 * calls close_store().
 */
static bool
load_store(struct repository *repository, struct pubstore *store, struct error *err)
{
	if (!pubstore_load(store, repository->folder, err))
		return false;
	if (store->generation <= 0)
		return pubstore_fail_missing(store, err);
	continuity_check(&repository->continuity, store, clock_now(repository->clock));
	return true;
}

static void
close_store(struct repository *repository, struct pubstore *store)
{
	continuity_note(&repository->continuity, store);
	pubstore_free(store);
}

/* A failed repair, as on a full disk, must not stop queries that can still be answered. */
static bool
load_repaired_store(struct repository *repository, struct pubstore *store, struct error *err)
{
	if (!load_store(repository, store, err))
		return false;
	if (!commit_tidy(store, clock_now(repository->clock), repository->notices, err))
		notice(repository->notices, "%s", err->text);
	close_store(repository, store);
	return load_store(repository, store, err);
}

/* Publishers know the server by its identity, so only a new store gets a new one. */
static struct identity *
load_identity(const struct repository *repository, bool is_new, struct error *err)
{
	char *folder = xasprintf("%s/identity", repository->folder);
	struct identity *identity = is_new
	    ? identity_create(folder, clock_now(repository->clock), err)
	    : identity_open(folder, err);

	if (identity == NULL && !is_new)
		error_wrap(err, REASON_SYSTEM, "restore %s from a backup", folder);
	free(folder);
	return identity;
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
	close_store(repository, &store);
	close(fd);
	return ok;
}

static bool
apply_settings(struct repository *repository, struct pubstore *store,
    const struct repository_settings *plan, struct error *err)
{
	const time_t now = clock_now(repository->clock);
	bool changed;

	if (!base_urls_set(store, plan->rsync_url, plan->rrdp_url, &changed, err))
		return false;
	repository->identity = load_identity(repository, store->generation == 0, err);
	if (repository->identity == NULL)
		return false;
	continuity_check(&repository->continuity, store, clock_now(repository->clock));
	if (!commit_tidy(store, now, repository->notices, err))
		return false;
	if (changed && !store->is_committed)
		return commit_objects(store, store->objects, now, repository->notices, err);
	return true;
}

static bool
set_up(struct repository *repository, const struct repository_settings *plan, struct error *err)
{
	struct pubstore store;
	bool ok;
	int fd;

	if (!folder_make(plan->folder, 0755, err) || !lock_store(repository, &fd, err))
		return false;
	continuity_start(&repository->continuity, plan->folder, clock_now(plan->clock));
	ok = pubstore_load(&store, repository->folder, err) &&
	    apply_settings(repository, &store, plan, err);
	close_store(repository, &store);
	close(fd);
	return ok;
}

struct repository *
repository_open(const struct repository_settings *plan, struct error *err)
{
	struct repository *repository = xcalloc(1, sizeof(*repository));

	*repository = (struct repository){
		.folder = xstrdup(plan->folder), .clock = plan->clock, .notices = plan->notices
	};
	if (set_up(repository, plan, err))
		return repository;
	repository_free(repository);
	return NULL;
}

static bool
tidy(struct repository *repository, struct pubstore *store, const void *in, void *out,
    struct error *err)
{
	struct identity *identity;

	(void)in;
	(void)out;
	if (!commit_tidy(store, clock_now(repository->clock), repository->notices, err))
		return false;
	/* The server has its identity in memory, but the operator must know before the next start.
	 */
	identity = load_identity(repository, false, err);
	if (identity == NULL)
		return false;
	identity_free(identity);
	return true;
}

bool
repository_stop(struct repository *repository, struct error *err)
{
	return continuity_stop(&repository->continuity, repository->folder,
	    clock_now(repository->clock), err);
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
	void *next;
	bool ok;

	(void)out;
	if (!publishers_have(repository->folder, handle, err))
		return false;
	objects = must(json_object());
	json_object_foreach (store->objects, name, entry) {
		if (!pubquery_is_below(name, handle))
			json_object_set(objects, name, entry);
	}
	json_object_foreach_safe(store->lost, next, name, entry)
	{
		if (pubquery_is_below(name, handle))
			json_object_del(store->lost, name);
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
run_query(struct repository *repository, const char *handle, struct span xml,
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
	else if (load_repaired_store(repository, &store, err))
		pubquery_run(&store, handle, &query, clock_now(repository->clock),
		    repository->notices, reply);
	else
		ok = false;
	close_store(repository, &store);
	publication_free(&query);
	return ok;
}

static enum message_status
verify_query(struct repository *repository, const char *handle, struct span query,
    struct peer_state *peer, struct buf *xml, struct error *err)
{
	enum message_status status;

	continuity_recall_peer(&repository->continuity, handle, peer);
	status = message_verify(query, peer, true, clock_now(repository->clock), xml, err);
	if (status == MESSAGE_GOOD &&
	    !continuity_admit(&repository->continuity, handle, peer, clock_now(repository->clock),
		err))
		return MESSAGE_REPLAYED;
	return status;
}

/* A query is saved as seen before it runs, so that it cannot be replayed after a crash. */
static enum answer
handle_message(struct repository *repository, const char *handle, struct span query,
    struct publication *reply, struct error *err)
{
	struct peer_state peer = { 0 };
	enum answer answer = ANSWER_FAILED;
	struct buf xml = { 0 };

	if (!publishers_have(repository->folder, handle, err))
		return ANSWER_NO_PUBLISHER;
	if (publishers_load(repository->folder, handle, &peer, err))
		switch (verify_query(repository, handle, query, &peer, &xml, err)) {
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
