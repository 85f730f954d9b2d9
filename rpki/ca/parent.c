#include "rpki/ca/parent.h"

#include <string.h>

#include "base/limits.h"
#include "rpki/ca/cert_request.h"
#include "rpki/ca/products.h"
#include "rpki/ca/state.h"
#include "rpki/protocol/updown.h"

static struct ca_child *
find_child(const struct ca *ca, const char *handle, struct error *err)
{
	for (size_t i = 0; i < ca->children.len; i++)
		if (strcmp(ca->children.at[i].handle, handle) == 0)
			return &ca->children.at[i];
	error_set(err, REASON_USAGE, "there is no child \"%s\"", handle);
	return NULL;
}

bool
parent_add_child(struct ca *ca, const struct setup *request, const struct resources *resources,
    struct setup *response, struct error *err)
{
	const struct identity *identity = ca_identity(ca, err);
	struct ca_child *child;

	if (identity == NULL || !ca_check_certified(ca, err) || !ca_check_holds(ca, resources, err))
		return false;
	child = find_child(ca, request->handle, err);
	if (child != NULL && !span_equal(buf_span(&child->peer.cert), buf_span(&request->cert)))
		return fail(err, REASON_REFUSED, "%s: has another child named \"%s\"", ca->folder,
		    request->handle);
	if (child == NULL) {
		child = PUSH(&ca->children);
		child->handle = xstrdup(request->handle);
		buf_set(&child->peer.cert, buf_span(&request->cert));
	}
	*response = (struct setup){
		.kind = SETUP_PARENT_RESPONSE,
		.handle = xstrdup(child->handle),
		.parent_handle = xstrdup(ca->handle),
		.tag = xstrdup_or_null(request->tag),
	};
	buf_set(&response->cert, identity_cert(identity));
	return parent_set_resources(ca, child->handle, resources, err);
}

bool
parent_set_resources(struct ca *ca, const char *handle, const struct resources *resources,
    struct error *err)
{
	struct ca_child *child = find_child(ca, handle, err);

	if (child == NULL || !ca_check_holds(ca, resources, err))
		return false;
	if (resources_inherit_any(resources))
		return fail(err, REASON_USAGE, "a child's resources must be spelled out");
	resources_free(&child->resources);
	resources_add_all(&child->resources, resources);
	return true;
}

bool
parent_remove_child(struct ca *ca, const char *handle, struct error *err)
{
	struct ca_child *child = find_child(ca, handle, err);

	if (child == NULL)
		return false;
	ca_child_free(child);
	REMOVE(&ca->children, child);
	return true;
}

/* One query from a child, and the response to it. */
struct transaction {
	struct ca *ca;
	struct ca_child *child;
	struct updown query, response;
};

/* Always returns false, like fail(). */
static bool
set_error_response(struct transaction *transaction, enum updown_status status, const char *why)
{
	transaction->response.type = UPDOWN_ERROR_RESPONSE;
	transaction->response.status = (int)status;
	transaction->response.description = xasprintf("%.*s", MAX_ERROR_DESCRIPTION, why);
	return false;
}

static void
add_cert(const struct branch *branch, const struct grant *grant, struct updown_class *class)
{
	char *name = child_file_name(grant->key);
	const struct product *product = instance_find(&branch->instance, name);

	if (product != NULL && strcmp(grant->class_name, branch->class_name) == 0) {
		struct updown_cert *cert = PUSH(&class->certs);

		cert->url = xasprintf("%s%s", branch->instance.repository, name);
		resources_add_all(&cert->requested, &grant->requested);
		buf_set(&cert->der, buf_span(&product->bytes));
	}
	free(name);
}

/* RFC 6492 section 3.3.2.  If `only` is not NULL, the class lists only that grant's certificate. */
static void
add_class(struct transaction *transaction, const struct branch *branch, const struct grant *only)
{
	const struct ca_child *child = transaction->child;
	struct updown_class class = { .not_after = branch->instance.cert->not_after };

	resources_intersect(&class.resources, &branch->resources, &child->resources);
	if (!resources_are_explicit(&class.resources))
		return;
	class.name = xstrdup(branch->class_name);
	class.issuer_url = xstrdup(branch->instance.cert_url);
	buf_set(&class.issuer, buf_span(&branch->instance.cert_der));
	for (size_t i = 0; i < child->grants.len; i++)
		if (only == NULL || only == &child->grants.at[i])
			add_cert(branch, &child->grants.at[i], &class);
	*PUSH(&transaction->response.classes) = class;
}

static const struct branch *
issuing_branch(const struct ca *ca, const char *class_name)
{
	const struct branch *branch = ca_branch(ca, class_name, STAGE_CURRENT);

	return branch != NULL && branch_is_certified(branch) ? branch : NULL;
}

static bool
commit_or_set_error(struct transaction *transaction)
{
	struct error err;

	if (ca_commit(transaction->ca, &err))
		return true;
	notice(transaction->ca->context.notices, "%s", err.text);
	return set_error_response(transaction, UPDOWN_INTERNAL_ERROR,
	    "the parent cannot publish at the moment");
}

static void
answer_list(struct transaction *transaction)
{
	const struct ca *ca = transaction->ca;

	transaction->response.type = UPDOWN_LIST_RESPONSE;
	if (!commit_or_set_error(transaction))
		return;
	for (size_t i = 0; i < ca->branches.len; i++)
		if (issuing_branch(ca, ca->branches.at[i].class_name) == &ca->branches.at[i])
			add_class(transaction, &ca->branches.at[i], NULL);
}

static struct grant *
find_grant(const struct ca_child *child, const struct key_id *id)
{
	for (size_t i = 0; i < child->grants.len; i++)
		if (key_id_equal(key_id(child->grants.at[i].key), id))
			return &child->grants.at[i];
	return NULL;
}

/* A certificate's file is named after its key, so a second use of a key would replace the file. */
static bool
is_key_in_use(const struct transaction *transaction, const struct grant *wanted)
{
	const struct ca *ca = transaction->ca;

	for (size_t i = 0; i < ca->children.len; i++) {
		const struct grant *grant = find_grant(&ca->children.at[i], key_id(wanted->key));

		if (grant != NULL &&
		    (&ca->children.at[i] != transaction->child ||
			strcmp(grant->class_name, wanted->class_name) != 0))
			return true;
	}
	for (size_t i = 0; i < ca->branches.len; i++)
		if (key_equal(ca->branches.at[i].instance.key, wanted->key))
			return true;
	return false;
}

/* RFC 6492 section 3.4.1 */
static bool
check_issue(struct transaction *transaction, const struct branch *branch, struct grant *wanted)
{
	struct resources allowed = { 0 }, share = { 0 };
	struct error err;
	bool has_share;

	if (branch == NULL)
		return set_error_response(transaction, UPDOWN_NO_SUCH_CLASS,
		    "no such resource class");
	if (branch->instance.cert->not_after <= ca_now(transaction->ca))
		return set_error_response(transaction, UPDOWN_INTERNAL_ERROR,
		    "the parent's certificate has expired");
	resources_intersect(&allowed, &transaction->child->resources, &wanted->requested);
	resources_intersect(&share, &branch->resources, &allowed);
	has_share = resources_are_explicit(&share);
	resources_free(&allowed);
	resources_free(&share);
	if (!has_share)
		return set_error_response(transaction, UPDOWN_NO_RESOURCES,
		    "no resources in this class");
	if (!cert_request_read(buf_span(&transaction->query.request), wanted, &err))
		return set_error_response(transaction, UPDOWN_BAD_REQUEST, err.text);
	if (is_key_in_use(transaction, wanted))
		return set_error_response(transaction, UPDOWN_KEY_IN_USE,
		    "the key is in use elsewhere");
	if (transaction->child->grants.len >= MAX_GRANTS &&
	    find_grant(transaction->child, key_id(wanted->key)) == NULL)
		return set_error_response(transaction, UPDOWN_BAD_REQUEST,
		    "too many keys; revoke some");
	return true;
}

static void
answer_issue(struct transaction *transaction)
{
	const struct branch *branch =
	    issuing_branch(transaction->ca, transaction->query.class_name);
	struct grant wanted = { .class_name = xstrdup(transaction->query.class_name) }, *grant;

	resources_add_all(&wanted.requested, &transaction->query.requested);
	if (!check_issue(transaction, branch, &wanted)) {
		grant_free(&wanted);
		return;
	}
	grant = find_grant(transaction->child, key_id(wanted.key));
	if (grant != NULL)
		grant_free(grant);
	else
		grant = PUSH(&transaction->child->grants);
	*grant = wanted;
	transaction->response.type = UPDOWN_ISSUE_RESPONSE;
	if (commit_or_set_error(transaction))
		add_class(transaction, branch, grant);
}

/* RFC 6492 section 3.5.1 */
static void
answer_revoke(struct transaction *transaction)
{
	const struct updown *query = &transaction->query;
	struct grant *grant = find_grant(transaction->child, &query->key);

	if (grant != NULL && strcmp(grant->class_name, query->class_name) == 0) {
		grant_free(grant);
		REMOVE(&transaction->child->grants, grant);
		transaction->response.type = UPDOWN_REVOKE_RESPONSE;
		transaction->response.class_name = xstrdup(query->class_name);
		transaction->response.key = query->key;
		commit_or_set_error(transaction);
	} else if (issuing_branch(transaction->ca, query->class_name) == NULL) {
		set_error_response(transaction, UPDOWN_REVOKE_NO_SUCH_CLASS,
		    "no such resource class");
	} else if (commit_or_set_error(transaction)) {
		set_error_response(transaction, UPDOWN_REVOKE_NO_SUCH_KEY, "no such key");
	}
}

/* RFC 6492 section 3.2, checks 1 to 6 */
static bool
check_query(struct transaction *transaction, struct span request, struct buf *xml,
    struct error *err)
{
	struct updown *query = &transaction->query;
	struct ca *ca = transaction->ca;

	if (!message_peek(request, xml, err))
		return false;
	/* If the parser sets a status, the child gets a signed error response later. */
	if (!updown_parse(query, buf_span(xml), err) && query->status == 0)
		return false;
	if (query->sender == NULL || query->recipient == NULL)
		return false;
	transaction->child = find_child(ca, query->sender, err);
	if (transaction->child == NULL)
		return false;
	if (strcmp(query->recipient, ca->handle) != 0)
		return fail(err, REASON_REFUSED, "this parent is not \"%s\"", query->recipient);
	return message_verify(request, &transaction->child->peer, true, ca_now(ca), xml, err) ==
	    MESSAGE_GOOD;
}

static bool
read_query(struct transaction *transaction, struct span request, struct error *err)
{
	struct buf xml = { 0 };
	const bool ok = check_query(transaction, request, &xml, err);

	buf_free(&xml);
	return ok;
}

static void
answer(struct transaction *transaction)
{
	const struct updown *query = &transaction->query;

	if (query->status == UPDOWN_BAD_VERSION && query->type != UPDOWN_ERROR_RESPONSE)
		set_error_response(transaction, UPDOWN_BAD_VERSION, "only version 1 is known");
	else if (query->status == 0 && query->type == UPDOWN_LIST)
		answer_list(transaction);
	else if (query->status == 0 && query->type == UPDOWN_ISSUE)
		answer_issue(transaction);
	else if (query->status == 0 && query->type == UPDOWN_REVOKE)
		answer_revoke(transaction);
	else
		set_error_response(transaction, UPDOWN_BAD_TYPE, "not a request that is known");
}

static bool
send_response(struct transaction *transaction, struct buf *reply, struct error *err)
{
	struct ca *ca = transaction->ca;
	const struct identity *identity = ca_identity(ca, err);
	struct buf xml = { 0 };
	bool ok;

	transaction->response.sender = xstrdup(ca->handle);
	transaction->response.recipient = xstrdup(transaction->child->handle);
	updown_print(&transaction->response, &xml);
	ok = identity != NULL && state_save(ca, err) &&
	    message_sign(identity, buf_span(&xml), ca_now(ca), reply, err);
	buf_free(&xml);
	return ok;
}

int
parent_answer(struct ca *ca, struct span request, struct buf *reply)
{
	struct transaction transaction = { .ca = ca };
	struct error err;
	int status = 400;

	if (read_query(&transaction, request, &err)) {
		answer(&transaction);
		status = send_response(&transaction, reply, &err) ? 200 : 500;
	}
	if (status == 500)
		notice(ca->context.notices, "%s", err.text);
	if (status != 200) {
		reply->len = 0;
		buf_printf(reply, "%s\n", status == 400 ? err.text : "the parent has failed");
	}
	updown_free(&transaction.query);
	updown_free(&transaction.response);
	return status;
}
