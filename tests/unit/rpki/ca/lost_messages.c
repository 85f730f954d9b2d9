/*
 * Each exchange of RFC 6492 and RFC 8181 can be repeated after its request or reply is lost.  This
 * file replaces http_transport(), so the peers run in this process and no connection is opened.
 */
#include "tests/support/hierarchy.h"

#include <string.h>
#include <unistd.h>

#include "base/limits.h"
#include "rpki/ca/exchange.h"
#include "rpki/ca/lab_repository.h"
#include "rpki/ca/parent.h"
#include "rpki/ca/publisher.h"
#include "rpki/ca/rollover.h"
#include "rpki/ca/signers.h"
#include "rpki/protocol/updown.h"

#define NO_LOSS (-1)
#define KRILL_LIFETIME (DAY * 7 * 52)
#define KRILL_THRESHOLD (DAY * 7 * 4)

struct krill_cert {
	struct key_id key;
	struct buf der;
	time_t not_after;
};

static struct peers {
	struct ca *registry; /* the parent; the repository uses its identity too */
	bool is_krill;
	ARRAY(struct krill_cert) krill_certs;
	bool lists_backwards;
	bool refuses_revoke;
	int until_loss; /* how many exchanges succeed before one is lost */
	bool loses_reply;
	int issue_requests;
} peers;

static struct error err;

/* Krill issues for 52 weeks, and only on request.  Our parent's certificate is replaced by that. */
static const struct krill_cert *
use_krill_cert(struct updown_cert *offered, bool is_new)
{
	struct cert *cert = must(cert_parse(buf_span(&offered->der), &err));
	const time_t now = ca_now(peers.registry);
	struct krill_cert *found = NULL;

	if (is_new) {
		struct instance *issuer = &peers.registry->branches.at[0].instance;
		const struct ca_child *child = &peers.registry->children.at[0];
		struct cert_order order = { .key = cert->key,
			.resources = &cert->resources,
			.not_before = now,
			.not_after = now + KRILL_LIFETIME };
		const struct product *product;

		for (size_t i = 0; i < child->grants.len; i++)
			if (key_equal(child->grants.at[i].key, cert->key)) {
				order.repository = child->grants.at[i].repository;
				order.manifest = child->grants.at[i].manifest;
			}
		product = instance_issue(issuer, "krill.cer", order, now, &err);
		assert_done(product != NULL, &err);
		found = PUSH(&peers.krill_certs);
		*found =
		    (struct krill_cert){ .key = *key_id(cert->key), .not_after = order.not_after };
		buf_set(&found->der, buf_span(&product->bytes));
		instance_revoke(issuer, "krill.cer", now);
	}
	for (size_t i = 0; i < peers.krill_certs.len; i++)
		if (key_id_equal(&peers.krill_certs.at[i].key, key_id(cert->key)))
			found = &peers.krill_certs.at[i];
	found = must(found);
	buf_set(&offered->der, buf_span(&found->der));
	cert_free(cert);
	return found;
}

/* Krill offers the expiry of the last certificate that is not due, and their order is not fixed. */
static void
use_krill_class(struct updown_class *class, bool is_new)
{
	const time_t now = ca_now(peers.registry);

	class->not_after = now + KRILL_LIFETIME;
	for (size_t i = 0; i < class->certs.len; i++) {
		const size_t index = peers.lists_backwards ? class->certs.len - 1 - i : i;
		const time_t end = use_krill_cert(&class->certs.at[index], is_new)->not_after;

		if (end > now + KRILL_THRESHOLD)
			class->not_after = end;
	}
}

static void
sign_reply(struct buf *xml, struct http_call *call)
{
	assert_done(message_sign(ca_identity(peers.registry, &err), buf_span(xml),
			ca_now(peers.registry), &call->reply, &err),
	    &err);
	call->status = 200;
	buf_free(xml);
}

static struct updown
read_updown(struct span bytes)
{
	struct updown message = { 0 };
	struct buf xml = { 0 };

	assert_done(message_peek(bytes, &xml, &err) && updown_parse(&message, buf_span(&xml), &err),
	    &err);
	buf_free(&xml);
	return message;
}

/* Krill sends no error response.  It refuses with an HTTP status. */
static void
refuse_as_krill(struct http_call *call)
{
	call->status = 400;
	buf_set(&call->reply, SPAN("No issued cert matching pub key"));
}

static void
rewrite_as_krill(struct http_call *call)
{
	struct updown response = read_updown(buf_span(&call->reply));
	struct buf xml = { 0 };

	for (size_t i = 0; i < response.classes.len; i++)
		use_krill_class(&response.classes.at[i], response.type == UPDOWN_ISSUE_RESPONSE);
	if (response.type == UPDOWN_ERROR_RESPONSE) {
		refuse_as_krill(call);
	} else {
		updown_print(&response, &xml);
		sign_reply(&xml, call);
	}
	updown_free(&response);
}

static void
answer_as_parent(struct http_call *call)
{
	struct updown query = read_updown(call->body);

	peers.issue_requests += query.type == UPDOWN_ISSUE;
	if (query.type == UPDOWN_REVOKE && peers.refuses_revoke)
		refuse_as_krill(call);
	else
		call->status = parent_answer(peers.registry, call->body, &call->reply);
	if (peers.is_krill && call->status == 200)
		rewrite_as_krill(call);
	updown_free(&query);
}

static void
answer_as_repository(const struct ca *ca, struct http_call *call)
{
	struct publication query = { 0 }, reply = { 0 };
	struct ca local = *ca;
	struct buf xml = { 0 };

	local.repository.folder = (char *)"../mirror";
	assert_done(message_peek(call->body, &xml, &err) &&
		publication_parse(&query, buf_span(&xml), &err) &&
		lab_repository_answer(&local, &query, &reply, &err),
	    &err);
	/* Krill reports an error without the tag or a copy of the PDU. */
	if (peers.is_krill && reply.pdus.len > 0 && reply.pdus.at[0].kind == PDU_ERROR) {
		const enum publication_error code = reply.pdus.at[0].code;

		publication_free(&reply);
		reply = (struct publication){ .is_reply = true };
		publication_report(&reply, code, NULL, "refused");
	}
	xml.len = 0;
	publication_print(&reply, &xml);
	sign_reply(&xml, call);
	publication_free(&query);
	publication_free(&reply);
}

bool
http_transport(const struct ca *ca, const struct endpoint *endpoint, struct http_call *call,
    struct error *failure)
{
	const bool is_lost = peers.until_loss == 0;

	if (peers.until_loss != NO_LOSS)
		peers.until_loss--;
	if (is_lost)
		error_set(failure, REASON_SYSTEM, "the message is lost");
	if (is_lost && !peers.loses_reply)
		return false;
	if (endpoint == &ca->parent)
		answer_as_parent(call);
	else
		answer_as_repository(ca, call);
	return !is_lost;
}

/* Leaves the holder without a key, as it is before its first sync. */
static struct ca *
begin(struct world *world, bool is_krill)
{
	struct ca_child *child;
	struct ca *ca;

	peers = (struct peers){ .registry = hierarchy_open(world, "registry"),
		.is_krill = is_krill,
		.until_loss = NO_LOSS };
	child = &peers.registry->children.at[0];
	grant_free(&child->grants.at[0]);
	child->grants.len = 0;
	ca = hierarchy_open(world, "holder");
	endpoint_free(&ca->parent);
	endpoint_free(&ca->repository);
	ca->parent.url = xstrdup("http://127.0.0.1/updown");
	ca->repository.url = xstrdup("http://127.0.0.1/publication");
	buf_set(&ca->parent.peer.cert, identity_cert(ca_identity(peers.registry, &err)));
	buf_set(&ca->repository.peer.cert, buf_span(&ca->parent.peer.cert));
	assert_done(ca_drop_branch(ca, &ca->branches.at[0], &err), &err);
	return ca;
}

static void
end(struct ca *ca)
{
	for (size_t i = 0; i < peers.krill_certs.len; i++)
		buf_free(&peers.krill_certs.at[i].der);
	free(peers.krill_certs.at);
	ca_close(peers.registry);
	ca_close(ca);
}

/* The next command knows only what the last one has saved. */
static struct ca *
reopen(struct world *world, struct ca *ca)
{
	struct identity *identity = ca->identity; /* it is slow to load */

	ca->identity = NULL;
	ca_close(ca);
	ca = hierarchy_open(world, "holder");
	ca->identity = identity;
	return ca;
}

static bool
finish_rollover(struct ca *ca, struct error *failure)
{
	return rollover_finish(ca, false, failure);
}

static bool
revoke_signer(struct ca *ca, struct error *failure)
{
	size_t count;

	return signers_revoke(ca, DEFAULT_SIGNER, &count, failure) && ca_commit(ca, failure);
}

/*
 * Runs the command with exchange number `lost` lost.  After a failure it runs a sync, or the
 * command again if that has not made its keys yet.  Sets *has_lost if there were that many
 * exchanges.
 */
static struct ca *
run(struct world *world, struct ca *ca, bool (*command)(struct ca *, struct error *), size_t keys,
    int lost, bool *has_lost)
{
	bool ok;

	peers.until_loss = lost;
	ok = command(ca, &err);
	*has_lost = *has_lost || peers.until_loss == NO_LOSS;
	peers.until_loss = NO_LOSS;
	if (!ok) {
		assert_non_null(strstr(err.text, "is lost"));
		ca = reopen(world, ca);
		assert_done(ca->branches.len < keys ? command(ca, &err) : ca_sync(ca, &err), &err);
	}
	assert_int_equal(ca->branches.len, keys);
	assert_int_equal(peers.registry->children.at[0].grants.len, keys);
	assert_true(publisher_is_up_to_date(ca));
	return ca;
}

/* Returns whether any step had an exchange with that number. */
static bool
live_through(struct world *world, bool is_krill, bool loses_reply, int lost)
{
	struct ca *ca = begin(world, is_krill);
	struct buf route;
	bool has_lost = false;
	time_t first_end;

	peers.loses_reply = loses_reply;
	ca = run(world, ca, ca_sync, 1, lost, &has_lost);
	route = hierarchy_sign(world, NULL, false);

	first_end = ca->branches.at[0].instance.cert->not_after;
	world->now = first_end - 20 * DAY;
	hierarchy_sync(world, "anchor");
	assert_done(ca_sync(peers.registry, &err), &err);
	ca = run(world, ca, ca_sync, 1, lost, &has_lost);
	assert_true(ca->branches.at[0].instance.cert->not_after > first_end);

	ca = run(world, ca, rollover_start, 2, lost, &has_lost);
	world->now += STAGING_PERIOD;
	ca = run(world, ca, finish_rollover, 1, lost, &has_lost);
	assert_int_equal(hierarchy_verify(world, &route), REASON_NONE);

	ca = run(world, ca, revoke_signer, 1, lost, &has_lost);
	assert_int_equal(hierarchy_verify(world, &route), REASON_CERTIFICATE_REVOKED);

	/* One request for each key, and one for Krill's renewal.  Ours renews without a request. */
	assert_int_equal(peers.issue_requests, is_krill ? 3 : 2);
	buf_free(&route);
	end(ca);
	return has_lost;
}

static void
lose_each_exchange(void **state, bool is_krill)
{
	int lost = 0;

	for (; live_through(*state, is_krill, false, lost); lost++) {
		assert_int_equal(with_fresh_hierarchy(state), 0);
		assert_true(live_through(*state, is_krill, true, lost));
		assert_int_equal(with_fresh_hierarchy(state), 0);
	}
	assert_true(lost >= 4);
}

TEST(any_exchange_with_our_parent_may_be_lost)
{
	lose_each_exchange(state, false);
}

TEST(any_exchange_with_krill_may_be_lost)
{
	lose_each_exchange(state, true);
}

TEST(a_key_is_kept_while_it_is_listed_and_no_longer)
{
	struct ca *ca = begin(*state, true);
	struct ca_child *child = &peers.registry->children.at[0];

	assert_done(ca_sync(ca, &err) && rollover_start(ca, &err), &err);
	peers.refuses_revoke = true;
	assert_refused(rollover_finish(ca, true, &err), &err, "HTTP status 400");
	/* A list that does not arrive proves nothing.  It is the fourth exchange. */
	peers.until_loss = 3;
	assert_refused(ca_sync(ca, &err), &err, "HTTP status 400");
	assert_int_equal(peers.until_loss, NO_LOSS);
	assert_non_null(ca_branch(ca, NULL, STAGE_OLD));

	peers.refuses_revoke = false;
	grant_free(&child->grants.at[0]);
	REMOVE(&child->grants, &child->grants.at[0]);
	assert_done(ca_sync(ca, &err), &err);
	assert_null(ca_branch(ca, NULL, STAGE_OLD));
	end(ca);
}

TEST(the_expiry_of_our_other_key_is_no_reason_to_renew)
{
	struct world *world = *state;
	struct ca *ca = begin(world, true);

	assert_done(ca_sync(ca, &err), &err);
	world->now += 100 * DAY;
	assert_done(rollover_start(ca, &err) && ca_sync(ca, &err), &err);
	peers.lists_backwards = true;
	assert_done(ca_sync(ca, &err), &err);
	assert_int_equal(peers.issue_requests, 2);
	end(ca);
}

TEST(a_lost_reply_is_not_taken_for_a_restored_backup)
{
	struct ca *ca = begin(*state, true);
	uint64_t number;

	assert_done(ca_sync(ca, &err), &err);
	number = ca->branches.at[0].instance.last_number;
	peers.loses_reply = true;
	peers.until_loss = 0;
	assert_refused(revoke_signer(ca, &err), &err, "is lost");
	ca = reopen(*state, ca);
	assert_done(signers_set(ca, "other", NULL, &err) && ca_commit(ca, &err), &err);
	assert_int_equal(ca->branches.at[0].instance.last_number, number + 2);
	assert_int_equal(ca->repository.peer.unconfirmed.len, 0);
	end(ca);
}

TEST(each_sync_restores_a_file_that_the_list_leaves_out)
{
	struct ca *ca = begin(*state, false);

	assert_done(ca_sync(ca, &err), &err);
	assert_int_equal(ca->published.len, 3);
	for (size_t i = 0; i < ca->published.len; i++) {
		char *name = xasprintf("mirror/%s", ca->published.at[i].url + strlen("rsync://"));

		assert_int_equal(unlink(hierarchy_path(*state, name).str), 0);
		assert_done(ca_sync(ca, &err), &err);
		assert_int_equal(access(hierarchy_path(*state, name).str, F_OK), 0);
		free(name);
	}
	end(ca);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		HIERARCHY_TEST(any_exchange_with_our_parent_may_be_lost),
		HIERARCHY_TEST(any_exchange_with_krill_may_be_lost),
		HIERARCHY_TEST(a_key_is_kept_while_it_is_listed_and_no_longer),
		HIERARCHY_TEST(the_expiry_of_our_other_key_is_no_reason_to_renew),
		HIERARCHY_TEST(a_lost_reply_is_not_taken_for_a_restored_backup),
		HIERARCHY_TEST(each_sync_restores_a_file_that_the_list_leaves_out),
	};

	return cmocka_run_group_tests(tests, with_hierarchy, without_world);
}
