/* RFC 6492 between the CAs of a lab, and what depends on the passing of time. */
#include "tests/support/hierarchy.h"

#include <string.h>

#include "base/file.h"
#include "base/limits.h"
#include "rpki/ca/cert_request.h"
#include "rpki/ca/exchange.h"
#include "rpki/ca/lab.h"
#include "rpki/ca/lab_transport.h"
#include "rpki/ca/parent.h"
#include "rpki/ca/rollover.h"
#include "rpki/ca/signers.h"
#include "rpki/ca/state.h"
#include "rpki/protocol/updown.h"

static void
sync_all(struct world *world)
{
	hierarchy_sync(world, "anchor");
	hierarchy_sync(world, "registry");
	hierarchy_sync(world, "holder");
}

static struct hash
hash_of_file(struct world *world, const char *name)
{
	struct buf bytes = { 0 };
	struct error err;
	struct hash hash;

	assert_done(file_read(hierarchy_path(world, name).str, MIB, &bytes, &err), &err);
	hash = hash_of(buf_span(&bytes));
	buf_free(&bytes);
	return hash;
}

static uint64_t
last_serial(struct world *world)
{
	struct ca *ca = hierarchy_open(world, "holder");
	const uint64_t serial = ca->branches.at[0].instance.last_serial;

	ca_close(ca);
	return serial;
}

/* Keeps the anchor's addresses in its class, and moves its AS numbers to a second class and TAL. */
static void
split_anchor(struct world *world)
{
	struct ca *ca = hierarchy_open(world, "anchor");
	struct buf text = { 0 };
	struct tal tal = { 0 };
	struct error err;
	struct branch *numbers = must(ca_add_branch(ca, "numbers", STAGE_CURRENT, &err));

	resources_free(&ca->branches.at[0].resources);
	assert_done(resources_parse(&ca->branches.at[0].resources, SPAN("0.0.0.0/0, ::/0"), &err) &&
		resources_parse(&numbers->resources, SPAN("AS1-AS4294967295"), &err) &&
		ca_commit(ca, &err),
	    &err);
	tal.key = key_copy(numbers->instance.key);
	strings_add(&tal.uris, span_of(numbers->instance.cert_url));
	tal_print(&tal, &text);
	assert_true(file_write(hierarchy_path(world, "numbers.tal").str, buf_span(&text), 0644,
	    FILE_ATOMIC, &err));
	tal_free(&tal);
	buf_free(&text);
	ca_close(ca);
}

TEST(a_second_sync_issues_nothing)
{
	const uint64_t before = last_serial(*state);

	sync_all(*state);
	assert_int_equal(last_serial(*state), before);
}

TEST(signers_follow_resources_that_shrink_and_grow)
{
	struct buf route = hierarchy_sign(*state, NULL, false);

	hierarchy_set_resources(*state, "198.51.100.0/24, AS64496");
	assert_int_not_equal(hierarchy_verify(*state, &route), REASON_NONE);
	hierarchy_sync(*state, "holder");
	assert_int_equal(hierarchy_verify(*state, &route), REASON_NOT_COVERED);
	hierarchy_set_resources(*state, LAB_RESOURCES);
	hierarchy_sync(*state, "holder");
	assert_int_equal(hierarchy_verify(*state, &route), REASON_NONE);
	buf_free(&route);
}

TEST(two_classes_give_two_signatures)
{
	struct buf route;
	const char *first;

	split_anchor(*state);
	sync_all(*state);
	route = hierarchy_sign(*state, NULL, false);
	first = must(strstr(buf_str(&route), "signature:"));
	assert_non_null(strstr(first + 1, "signature:"));
	assert_int_equal(hierarchy_verify(*state, &route), REASON_NONE);
	buf_free(&route);
}

TEST(renewal_keeps_a_signature_alive)
{
	struct world *world = *state;
	struct buf route = hierarchy_sign(world, NULL, false);
	struct ca *ca = hierarchy_open(world, "holder");
	const time_t end = ca->branches.at[0].instance.cert->not_after;

	ca_close(ca);
	world->now = end + DAY;
	assert_int_not_equal(hierarchy_verify(world, &route), REASON_NONE);
	world->now = end - 20 * DAY;
	sync_all(world);
	world->now = end + DAY;
	assert_int_equal(hierarchy_verify(world, &route), REASON_NONE);
	buf_free(&route);
}

TEST(sync_finishes_a_rollover_when_it_is_due)
{
	struct world *world = *state;
	struct buf route = hierarchy_sign(world, NULL, false);
	struct ca *ca = hierarchy_open(world, "holder");
	const struct key_id old = *key_id(ca->branches.at[0].instance.key);
	struct error err;

	assert_refused(rollover_finish(ca, true, &err), &err, "no rollover");
	assert_done(rollover_start(ca, &err), &err);
	assert_refused(rollover_start(ca, &err), &err, "under way");
	world->now += STAGING_PERIOD - 1;
	assert_refused(rollover_finish(ca, false, &err), &err, "24 hours");
	assert_done(ca_sync(ca, &err), &err);
	assert_non_null(ca_branch(ca, NULL, STAGE_NEW));
	world->now++;
	assert_done(ca_sync(ca, &err), &err);
	assert_int_equal(ca->branches.len, 1);
	assert_false(key_id_equal(key_id(ca->branches.at[0].instance.key), &old));
	assert_null(state_load_key(ca, &old, &err));
	ca_close(ca);
	world->now += MINUTE;
	assert_int_equal(hierarchy_verify(world, &route), REASON_NONE);
	buf_free(&route);
}

/* Frees the query, and gives the status of the parent's error response, or 0. */
static int
status_of(struct ca *ca, struct updown query)
{
	struct updown response = { 0 };
	struct buf xml = { 0 };
	struct error err;
	int status;

	query.sender = xstrdup("holder");
	query.recipient = xstrdup("registry");
	updown_print(&query, &xml);
	assert_done(exchange(ca, &ca->parent, lab_transport, UPDOWN_TYPE, &xml, &err) &&
		updown_parse(&response, buf_span(&xml), &err),
	    &err);
	status = response.status;
	updown_free(&query);
	updown_free(&response);
	buf_free(&xml);
	return status;
}

static struct updown
issue(const char *class_name, struct cert_order order, const char *requested)
{
	struct updown query = { .type = UPDOWN_ISSUE, .class_name = xstrdup(class_name) };
	struct error err;

	assert_done(cert_request_make(&order, &query.request, &err) &&
		resources_parse(&query.requested, span_of(requested), &err),
	    &err);
	return query;
}

TEST(the_parent_declines_with_the_fitting_code)
{
	struct ca *registry = hierarchy_open(*state, "registry"), *ca;
	struct key *parents_key = key_copy(registry->branches.at[0].instance.key);
	struct cert_order order, stray, taken;
	struct updown forged;
	const char *class;

	ca_close(registry);
	ca = hierarchy_open(*state, "holder");
	class = ca->branches.at[0].class_name;
	order = stray = taken = instance_order(&ca->branches.at[0].instance);
	stray.manifest = "rsync://elsewhere.example/repo/a.mft";
	taken.key = parents_key;
	forged = issue(class, order, "AS64496");
	forged.request.ptr[forged.request.len - 1] ^= 1;
	assert_int_equal(status_of(ca, forged), UPDOWN_BAD_REQUEST);
	assert_int_equal(status_of(ca, issue(class, stray, "AS64496")), UPDOWN_BAD_REQUEST);
	stray = order;
	stray.notify = "http://elsewhere.example/notification.xml";
	assert_int_equal(status_of(ca, issue(class, stray, "AS64496")), UPDOWN_BAD_REQUEST);
	assert_int_equal(status_of(ca, issue(class, taken, "AS64496")), UPDOWN_KEY_IN_USE);
	assert_int_equal(status_of(ca, issue("other", order, "AS64496")), UPDOWN_NO_SUCH_CLASS);
	assert_int_equal(status_of(ca, issue(class, order, "AS1")), UPDOWN_NO_RESOURCES);
	assert_int_equal(status_of(ca, issue(class, order, "AS64496")), 0);
	assert_int_equal(status_of(ca, (struct updown){ .type = UPDOWN_LIST_RESPONSE }),
	    UPDOWN_BAD_TYPE);
	assert_int_equal(status_of(ca,
			     (struct updown){
				 .type = UPDOWN_REVOKE, .class_name = xstrdup("other") }),
	    UPDOWN_REVOKE_NO_SUCH_CLASS);
	assert_int_equal(status_of(ca,
			     (struct updown){
				 .type = UPDOWN_REVOKE, .class_name = xstrdup(class) }),
	    UPDOWN_REVOKE_NO_SUCH_KEY);
	key_free(parents_key);
	ca_close(ca);
}

static int
http_status_of(struct world *world, struct span request)
{
	struct ca *registry = hierarchy_open(world, "registry");
	struct buf reply = { 0 };
	const int status = parent_answer(registry, request, &reply);

	buf_free(&reply);
	ca_close(registry);
	return status;
}

static struct buf
list_query(struct world *world, const char *signed_by, const char *sender, const char *recipient)
{
	const struct updown query = {
		.type = UPDOWN_LIST, .sender = (char *)sender, .recipient = (char *)recipient
	};
	struct ca *ca = hierarchy_open(world, signed_by);
	struct buf xml = { 0 }, sealed = { 0 };
	struct error err;

	updown_print(&query, &xml);
	assert_done(message_sign(ca_identity(ca, &err), buf_span(&xml), world->now, &sealed, &err),
	    &err);
	buf_free(&xml);
	ca_close(ca);
	return sealed;
}

TEST(the_parent_answers_only_its_child_and_only_once)
{
	struct buf requests[] = {
		list_query(*state, "holder", "holder", "registry"),
		list_query(*state, "anchor", "holder", "registry"),
		list_query(*state, "holder", "stranger", "registry"),
		list_query(*state, "holder", "holder", "stranger"),
	};

	assert_int_equal(http_status_of(*state, SPAN("list")), 400);
	assert_int_equal(http_status_of(*state, buf_span(&requests[0])), 200);
	for (size_t i = 0; i < COUNT(requests); i++) {
		assert_int_equal(http_status_of(*state, buf_span(&requests[i])), 400);
		buf_free(&requests[i]);
	}
}

TEST(a_child_gets_no_more_than_is_named_and_held)
{
	struct ca *ca = hierarchy_open(*state, "registry");
	struct resources resources = { 0 };
	struct error err;

	resources_inherit_all(&resources);
	assert_refused(parent_set_resources(ca, "holder", &resources, &err), &err, "spelled out");
	assert_refused(parent_set_resources(ca, "nobody", &resources, &err), &err, "no child");
	resources_free(&resources);
	assert_done(resources_parse(&resources, SPAN("AS0"), &err), &err);
	assert_refused(parent_set_resources(ca, "holder", &resources, &err), &err, "does not hold");
	resources_free(&resources);
	ca_close(ca);
}

TEST(a_reply_from_another_identity_changes_nothing)
{
	struct ca *ca = hierarchy_open(*state, "holder");
	struct hash before, after;
	struct error err;

	buf_set(&ca->parent.peer.cert, identity_cert(ca_identity(ca, &err)));
	assert_done(state_save(ca, &err), &err);
	before = hash_of_file(*state, "holder/ca.json");
	hierarchy_set_resources(*state, "AS64496");
	assert_refused(ca_sync(ca, &err), &err, "its reply");
	assert_refused(rollover_start(ca, &err), &err, "its reply");
	ca_close(ca);
	after = hash_of_file(*state, "holder/ca.json");
	assert_memory_equal(before.bytes, after.bytes, HASH_SIZE);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		HIERARCHY_TEST(a_second_sync_issues_nothing),
		HIERARCHY_TEST(signers_follow_resources_that_shrink_and_grow),
		HIERARCHY_TEST(two_classes_give_two_signatures),
		HIERARCHY_TEST(renewal_keeps_a_signature_alive),
		HIERARCHY_TEST(sync_finishes_a_rollover_when_it_is_due),
		HIERARCHY_TEST(the_parent_declines_with_the_fitting_code),
		HIERARCHY_TEST(the_parent_answers_only_its_child_and_only_once),
		HIERARCHY_TEST(a_child_gets_no_more_than_is_named_and_held),
		HIERARCHY_TEST(a_reply_from_another_identity_changes_nothing),
	};

	return cmocka_run_group_tests(tests, with_hierarchy, without_world);
}
