#include "rpki/ca/child.h"

#include <string.h>

#include "base/limits.h"
#include "rpki/ca/cert_request.h"
#include "rpki/ca/exchange.h"
#include "rpki/ca/lab_transport.h"
#include "rpki/ca/state.h"
#include "rpki/protocol/updown.h"

/*
 * Some parents offer a later expiry time each time they are asked.  We ask for a new certificate
 * only if the time differs by WORTHWHILE_RENEWAL, or if ours expires within URGENT_RENEWAL.
 */
#define WORTHWHILE_RENEWAL (7 * DAY)
#define URGENT_RENEWAL (30 * DAY)

bool
child_configure(struct ca *ca, const struct setup *response, struct error *err)
{
	if (ca->is_anchor)
		return fail(err, REASON_REFUSED, "%s: a trust anchor has no parent", ca->folder);
	if (ca->parent_handle != NULL && strcmp(ca->parent_handle, response->parent_handle) != 0)
		notice(ca->context.notices,
		    "%s replaces the parent %s; signatures under a class that it lacks will fail",
		    response->parent_handle, ca->parent_handle);
	endpoint_free(&ca->parent);
	free(ca->parent_handle);
	free(ca->child_handle);
	ca->parent.url = xstrdup_or_null(response->service_uri);
	buf_set(&ca->parent.peer.cert, buf_span(&response->cert));
	ca->parent_handle = xstrdup(response->parent_handle);
	ca->child_handle = xstrdup(response->handle);
	return true;
}

/* RFC 6492 section 3.2 */
static bool
check_handles(const struct ca *ca, const struct updown *response, struct error *err)
{
	if (strcmp(response->sender, ca->parent_handle) != 0 ||
	    strcmp(response->recipient, ca->child_handle) != 0)
		return fail(err, REASON_SYSTEM, "its reply is from %s to %s (RFC 6492 3.2)",
		    response->sender, response->recipient);
	return true;
}

/* Sends the query and frees it.  The caller frees the response, even after a failure. */
static bool
send_query(struct ca *ca, struct updown *query, enum updown_type expected, struct updown *response,
    struct error *err)
{
	exchange_transport *transport = ca->parent.url != NULL ? http_transport : lab_transport;
	struct buf xml = { 0 };
	bool ok;

	query->sender = xstrdup(ca->child_handle);
	query->recipient = xstrdup(ca->parent_handle);
	updown_print(query, &xml);
	updown_free(query);
	ok = exchange(ca, &ca->parent, transport, UPDOWN_TYPE, &xml, err) &&
	    updown_parse(response, buf_span(&xml), err) && check_handles(ca, response, err);
	buf_free(&xml);
	if (!ok) {
		/* The caller must not act on the error code of a reply that we reject. */
		response->status = 0;
		return false;
	}
	if (response->type == UPDOWN_ERROR_RESPONSE)
		return fail(err, REASON_SYSTEM, "it refuses with error %d: %s", response->status,
		    response->description != NULL ? response->description : "see RFC 6492 3.6");
	if (response->type != expected)
		return fail(err, REASON_SYSTEM, "its reply does not fit our query (RFC 6492 3)");
	return true;
}

static bool
check_cert_under(const struct cert *issuer, const struct cert *cert,
    const struct instance *instance, time_t now, struct error *err)
{
	const struct effective_resources held = resources_resolve(&issuer->resources, NULL);
	/* The parent's clock may be ahead of ours by up to MAX_CLOCK_SKEW. */
	const time_t when = later(now, earlier(cert->not_before, now + MAX_CLOCK_SKEW));

	if (!cert_check_issued(issuer, &cert->issued, err) ||
	    !cert_check_resources(cert, &held, err) || !cert_check_dates(cert, when, err))
		return false;
	if (!instance_matches_sia(instance, cert))
		return fail(err, REASON_SYSTEM,
		    "it does not have the SIA that we asked for (RFC 6487 6.3)");
	return true;
}

static bool
check_cert(const struct cert *cert, const struct updown_class *class,
    const struct instance *instance, time_t now, struct error *err)
{
	struct cert *issuer = cert_parse(buf_span(&class->issuer), err);
	bool ok;

	if (issuer == NULL)
		return fail_within(err, REASON_NONE, "its issuer");
	ok = check_cert_under(issuer, cert, instance, now, err);
	cert_free(issuer);
	return ok;
}

static bool
is_end_of_a_listed_cert(const struct updown_class *class, time_t end)
{
	bool is_found = false;

	for (size_t i = 0; !is_found && i < class->certs.len; i++) {
		struct error ignored;
		struct cert *cert = cert_parse(buf_span(&class->certs.at[i].der), &ignored);

		is_found = cert != NULL && cert->not_after == end;
		cert_free(cert);
	}
	return is_found;
}

static bool
is_up_to_date(const struct cert *cert, const struct resources *held,
    const struct updown_class *class, time_t now)
{
	const time_t gain = class->not_after - cert->not_after;

	if (!resources_equal(held, &class->resources))
		return false;
	if (gain > 0 && cert->not_after - now <= URGENT_RENEWAL)
		return false;
	if (gain > -WORTHWHILE_RENEWAL && gain < WORTHWHILE_RENEWAL)
		return true;
	/*
	 * Until a renewal is due, Krill offers the expiry time of a certificate that it has issued.
	 * During a rollover, that may be the certificate of our other key.
	 */
	return is_end_of_a_listed_cert(class, class->not_after);
}

static bool
store_cert(struct branch *branch, const struct updown_cert *offered, const struct resources *held,
    struct error *err)
{
	struct instance *instance = &branch->instance;

	/*
	 * The manifest's EE certificate has this URL in its AIA, so a new URL needs a new manifest.
	 */
	branch->is_dirty = branch->is_dirty || instance->cert_url == NULL ||
	    strcmp(instance->cert_url, offered->url) != 0;
	branch->is_dormant = false;
	resources_free(&branch->resources);
	resources_add_all(&branch->resources, held);
	return instance_set_cert(instance, buf_span(&offered->der), offered->url, err);
}

/* Finds the class's certificate for the key, and sets *cert, which the caller frees. */
static const struct updown_cert *
find_cert(const struct updown_class *class, const struct key *key, struct cert **cert,
    struct error *err)
{
	for (size_t i = 0; i < class->certs.len; i++) {
		*cert = cert_parse(buf_span(&class->certs.at[i].der), err);

		/* If the only certificate is unreadable, the parser's error says most. */
		if (*cert == NULL && class->certs.len == 1)
			return NULL;
		if (*cert != NULL && key_equal((*cert)->key, key))
			return &class->certs.at[i];
		cert_free(*cert);
		*cert = NULL;
	}
	error_set(err, REASON_SYSTEM, "it is not for our key (RFC 6492 3.4.2)");
	return NULL;
}

/*
 * Checks and stores the class's certificate for the branch's key.  With `must_be_up_to_date`, it
 * stores a valid certificate but returns false if the parent would now issue a better one.
 */
static bool
accept_cert(const struct ca *ca, struct branch *branch, const struct updown_class *class,
    bool must_be_up_to_date, struct error *err)
{
	struct cert *cert = NULL;
	const struct updown_cert *offered = find_cert(class, branch->instance.key, &cert, err);
	struct resources held = { 0 };
	bool ok;

	if (offered == NULL)
		return false;
	resources_intersect(&held, &class->resources, &cert->resources);
	ok = check_cert(cert, class, &branch->instance, ca_now(ca), err) &&
	    store_cert(branch, offered, &held, err);
	if (ok && must_be_up_to_date)
		ok = is_up_to_date(cert, &held, class, ca_now(ca));
	resources_free(&held);
	cert_free(cert);
	return ok;
}

static bool
accept_issue_response(const struct ca *ca, struct branch *branch, const struct updown *response,
    struct error *err)
{
	if (response->classes.len != 1 ||
	    strcmp(response->classes.at[0].name, branch->class_name) != 0)
		return fail(err, REASON_SYSTEM,
		    "its reply is about another class (RFC 6492 3.4.2)");
	if (!accept_cert(ca, branch, &response->classes.at[0], false, err))
		return fail_within(err, REASON_NONE, "the certificate that it has issued");
	return true;
}

/* RFC 6492 section 3.4.  The state is saved first, so that a crash cannot lose a certified key. */
static bool
request_cert(struct ca *ca, struct branch *branch, struct error *err)
{
	struct updown query = { .type = UPDOWN_ISSUE, .class_name = xstrdup(branch->class_name) },
		      response = { 0 };
	const struct cert_order order = instance_order(&branch->instance);
	bool ok;

	resources_inherit_all(&query.requested);
	if (!state_save(ca, err) || !cert_request_make(&order, &query.request, err)) {
		updown_free(&query);
		return false;
	}
	ok = send_query(ca, &query, UPDOWN_ISSUE_RESPONSE, &response, err) &&
	    accept_issue_response(ca, branch, &response, err);
	updown_free(&response);
	return ok;
}

/* The CA stops using withdrawn resources, even if the parent issues no new certificate. */
static void
drop_lost_resources(struct branch *branch, const struct updown_class *class)
{
	struct resources left = { 0 };

	resources_intersect(&left, &branch->resources, &class->resources);
	resources_free(&branch->resources);
	branch->resources = left;
}

static bool
update_class(struct ca *ca, const struct updown_class *class, struct error *err)
{
	if (ca_branch(ca, class->name, STAGE_CURRENT) == NULL &&
	    ca_add_branch(ca, class->name, STAGE_CURRENT, err) == NULL)
		return false;
	for (enum stage stage = STAGE_CURRENT; stage <= STAGE_NEW; stage++) {
		struct branch *branch = ca_branch(ca, class->name, stage);

		if (branch == NULL)
			continue;
		drop_lost_resources(branch, class);
		if (!accept_cert(ca, branch, class, true, err) && !request_cert(ca, branch, err))
			return fail_within(err, REASON_NONE, "class %s", class->name);
	}
	return true;
}

static bool
lists_class(const struct updown *response, const char *name)
{
	for (size_t i = 0; i < response->classes.len; i++)
		if (strcmp(response->classes.at[i].name, name) == 0)
			return resources_are_explicit(&response->classes.at[i].resources);
	return false;
}

/*
 * A class that is no longer listed keeps its key and counters, in case the parent made a mistake.
 */
static bool
update_classes(struct ca *ca, const struct updown *response, struct error *err)
{
	bool ok = true;

	for (size_t i = 0; i < ca->branches.len; i++) {
		struct branch *branch = &ca->branches.at[i];

		if (branch->is_dormant || lists_class(response, branch->class_name))
			continue;
		branch->is_dormant = true;
		notice(ca->context.notices, "the parent no longer gives us resources in class %s",
		    branch->class_name);
	}
	for (size_t i = 0; i < response->classes.len; i++) {
		struct error class_err;

		if (!lists_class(response, response->classes.at[i].name))
			continue;
		/* A failure does not stop the other classes.  The first error is reported. */
		if (!update_class(ca, &response->classes.at[i], &class_err) && ok) {
			*err = class_err;
			ok = false;
		}
	}
	return ok;
}

static bool
fail_at_parent(const struct ca *ca, struct error *err)
{
	return fail_within(err, REASON_SYSTEM, "the parent %s", endpoint_name(&ca->parent));
}

bool
child_update(struct ca *ca, struct error *err)
{
	struct updown query = { .type = UPDOWN_LIST }, response = { 0 };
	const bool ok = send_query(ca, &query, UPDOWN_LIST_RESPONSE, &response, err) &&
	    update_classes(ca, &response, err);

	updown_free(&response);
	if (!ok)
		return fail_at_parent(ca, err);
	return true;
}

/* A certificate that we cannot read counts too, because it may be for this key. */
static bool
may_list_key(const struct updown_class *class, const struct key *key)
{
	bool is_found = false;

	for (size_t i = 0; !is_found && i < class->certs.len; i++) {
		struct error ignored;
		struct cert *cert = cert_parse(buf_span(&class->certs.at[i].der), &ignored);

		is_found = cert == NULL || key_equal(cert->key, key);
		cert_free(cert);
	}
	return is_found;
}

/* Whether the parent gives us its list, and the list has no certificate for the key. */
static bool
is_key_unlisted(struct ca *ca, const struct key *key)
{
	struct updown query = { .type = UPDOWN_LIST }, response = { 0 };
	struct error ignored;
	bool is_unlisted = send_query(ca, &query, UPDOWN_LIST_RESPONSE, &response, &ignored);

	for (size_t i = 0; is_unlisted && i < response.classes.len; i++)
		is_unlisted = !may_list_key(&response.classes.at[i], key);
	updown_free(&response);
	return is_unlisted;
}

/*
 * RFC 6492 section 3.5.  Krill answers a repeated request with HTTP status 400, not error 1302.
 * That reply is not signed, so after a failure the parent's signed list decides.
 */
bool
child_retire_key(struct ca *ca, const struct branch *branch, struct error *err)
{
	const struct key_id *id = key_id(branch->instance.key);
	struct updown query = {
		.type = UPDOWN_REVOKE, .class_name = xstrdup(branch->class_name), .key = *id
	};
	struct updown response = { 0 };
	bool ok = send_query(ca, &query, UPDOWN_REVOKE_RESPONSE, &response, err);

	if (ok && !key_id_equal(&response.key, id))
		ok = fail(err, REASON_SYSTEM, "it has revoked another key (RFC 6492 3.5.2): %s",
		    key_id_text(&response.key).str);
	if (response.status == UPDOWN_REVOKE_NO_SUCH_CLASS ||
	    response.status == UPDOWN_REVOKE_NO_SUCH_KEY)
		ok = true;
	updown_free(&response);
	if (!ok && !is_key_unlisted(ca, branch->instance.key))
		return fail_at_parent(ca, err);
	return true;
}
