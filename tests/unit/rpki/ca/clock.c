/*
 * A CA under a wrong clock, and after the clock is corrected.  This file replaces http_transport()
 * with a repository that runs in this process and has a clock of its own.
 */
#include "tests/support/hierarchy.h"

#include <string.h>

#include "base/limits.h"
#include "rpki/ca/anchor_roll.h"
#include "rpki/ca/exchange.h"
#include "rpki/ca/lab_repository.h"
#include "rpki/ca/products.h"
#include "rpki/ca/rollover.h"
#include "rpki/ca/signers.h"
#include "rpki/ca/status.h"

#define RIGHT (WORLD_NOW + HOUR)

static const time_t right = RIGHT;
static const time_t *repository_clock; /* NULL while the repository is down */
static struct error err;

bool
http_transport(const struct ca *ca, const struct endpoint *endpoint, struct http_call *call,
    struct error *failure)
{
	struct publication query = { 0 }, reply = { 0 };
	struct peer_state peer = { .cert = ca->repository.peer.cert };
	struct ca local = *ca;
	struct buf xml = { 0 };
	bool ok;

	if (repository_clock == NULL || endpoint != &ca->repository) {
		error_set(failure, REASON_SYSTEM, "it is down");
		return false;
	}
	local.repository.folder = (char *)"../mirror";
	ok = message_verify(call->body, &peer, false, *repository_clock, &xml, failure) ==
		MESSAGE_GOOD &&
	    publication_parse(&query, buf_span(&xml), failure) &&
	    lab_repository_answer(&local, &query, &reply, failure);
	if (ok) {
		xml.len = 0;
		publication_print(&reply, &xml);
		ok = message_sign(ca->identity, buf_span(&xml), *repository_clock, &call->reply,
		    failure);
	}
	call->status = 200;
	publication_free(&query);
	publication_free(&reply);
	buf_free(&xml);
	return ok;
}

/* The repository signs with the CA's own identity, which saves making one. */
static struct ca *
open_with_repository(struct world *world, const char *name, const time_t *clock)
{
	struct ca *ca = hierarchy_open(world, name);

	endpoint_free(&ca->repository);
	ca->repository.url = xstrdup("http://127.0.0.1/publication");
	buf_set(&ca->repository.peer.cert, identity_cert(ca_identity(ca, &err)));
	repository_clock = clock;
	world->now = RIGHT;
	assert_done(ca_sync(ca, &err), &err);
	return ca;
}

static void
revoke_default(struct ca *ca)
{
	size_t count;

	assert_done(signers_revoke(ca, DEFAULT_SIGNER, &count, &err) && ca_commit(ca, &err), &err);
}

static bool
status_says(const struct ca *ca, const char *words)
{
	json_t *status = ca_status(ca);
	const bool is_said =
	    strstr(json_string_value(json_object_get(status, "next")), words) != NULL;

	json_decref(status);
	return is_said;
}

/* Changes the CA while the clock is ahead, and revokes the default signer once it is right. */
static void
assert_recovers(struct world *world, struct ca *ca)
{
	struct buf route = hierarchy_sign(world, NULL, false);

	world->now = RIGHT + 30 * DAY;
	ca->branches.at[0].is_dirty = true;
	assert_done(ca_sync(ca, &err), &err);
	world->now = RIGHT + HOUR;
	assert_true(status_says(ca, "in the future"));
	revoke_default(ca);
	assert_done(ca_sync(ca, &err), &err);
	assert_false(status_says(ca, "in the future"));
	assert_int_equal(hierarchy_verify(world, &route), REASON_CERTIFICATE_REVOKED);
	buf_free(&route);
	ca_close(ca);
}

TEST(a_lab_recovers)
{
	assert_recovers(*state, hierarchy_open(*state, "holder"));
}

TEST(a_ca_recovers_together_with_a_repository_on_its_host)
{
	struct world *world = *state;

	assert_recovers(world, open_with_repository(world, "holder", &world->now));
}

TEST(the_first_sync_after_the_wrong_date_issues_a_later_manifest)
{
	struct world *world = *state;
	struct buf route = hierarchy_sign(world, NULL, false);
	struct ca *ca = hierarchy_open(world, "holder");

	world->now = RIGHT + DAY;
	ca->branches.at[0].is_dirty = true;
	assert_done(ca_commit(ca, &err), &err);
	assert_int_equal(hierarchy_verify(world, &route), REASON_NONE);
	world->now = RIGHT;
	revoke_default(ca);
	ca_close(ca);
	world->now = RIGHT + DAY + HOUR;
	hierarchy_sync(world, "holder");
	assert_int_equal(hierarchy_verify(world, &route), REASON_CERTIFICATE_REVOKED);
	ca = hierarchy_open(world, "holder");
	assert_true(ca->branches.at[0].instance.last_update > RIGHT + DAY);
	assert_int_equal(ca->branches.at[0].wrong_date, 0);
	ca_close(ca);
	buf_free(&route);
}

TEST(a_clock_that_is_behind_the_repositorys_changes_no_date)
{
	struct world *world = *state;
	struct ca *ca = open_with_repository(world, "holder", &right);

	revoke_default(ca);
	world->now = RIGHT - 30 * MINUTE;
	assert_refused(ca_commit(ca, &err), &err, "the clock is behind");
	ca_close(ca);
}

TEST(an_anchor_issues_its_own_certificate_again)
{
	struct world *world = *state;
	struct buf route = hierarchy_sign(world, NULL, false);
	struct ca *ca = open_with_repository(world, "anchor", &right);

	world->now = ca->branches.at[0].instance.cert->not_after - DAY;
	assert_refused(ca_sync(ca, &err), &err, "not valid before");
	assert_true(ca->branches.at[0].instance.cert->not_before > RIGHT);
	world->now = RIGHT;
	assert_done(ca_sync(ca, &err), &err);
	assert_int_equal(hierarchy_verify(world, &route), REASON_NONE);
	buf_free(&route);
	ca_close(ca);
}

TEST(an_anchor_destroys_no_key_under_a_wrong_clock)
{
	struct world *world = *state;
	struct ca *ca = open_with_repository(world, "anchor", &right);

	assert_done(anchor_start_taks(ca, TAK_STYLE_TIMED, &err) && anchor_add_key(ca, &err) &&
		ca_commit(ca, &err) && anchor_switch(ca, &err),
	    &err);
	world->now = RIGHT + 40 * DAY;
	assert_refused(anchor_retire(ca, NULL, false, &err), &err, "does not confirm the time");
	ca->tak_style = TAK_STYLE_MULTI_KEY;
	assert_refused(anchor_retire(ca, NULL, false, &err), &err, "does not confirm the time");
	ca->tak_style = TAK_STYLE_TIMED;
	repository_clock = &world->now;
	ca->branches.at[1].published_at = 0;
	assert_refused(anchor_retire(ca, NULL, false, &err), &err, "not published yet");
	ca->branches.at[1].published_at = RIGHT;
	assert_done(anchor_retire(ca, NULL, false, &err), &err);
	ca_close(ca);
}

TEST(a_wrong_clock_does_not_cut_the_staging_short)
{
	struct world *world = *state;
	struct ca *ca = open_with_repository(world, "holder", &world->now);

	ca->lifetime = 2 * DAY;
	assert_done(rollover_start(ca, &err), &err);
	world->now = RIGHT + 30 * DAY;
	assert_done(ca_sync(ca, &err), &err);
	assert_non_null(ca_branch(ca, NULL, STAGE_NEW));

	/* The corrected manifest is issued at once, but reaches the repository a day later. */
	world->now = ca->repository.peer.last_signed = RIGHT + HOUR;
	repository_clock = NULL;
	assert_refused(ca_sync(ca, &err), &err, "it is down");
	world->now += STAGING_PERIOD;
	repository_clock = &world->now;
	assert_done(ca_sync(ca, &err), &err);
	assert_non_null(ca_branch(ca, NULL, STAGE_NEW));
	world->now += STAGING_PERIOD;
	assert_done(ca_sync(ca, &err), &err);
	assert_int_equal(ca->branches.len, 1);
	ca_close(ca);
}

static bool
is_on_crl(const struct instance *instance, uint64_t serial)
{
	for (size_t i = 0; i < instance->revoked.len; i++)
		if (instance->revoked.at[i].serial == serial)
			return true;
	return false;
}

/* An entry leaves the CRL with the second manifest after the certificate's end. */
static void
issue_twice(struct world *world, struct ca *ca)
{
	for (int i = 0; i < 2; i++) {
		world->now += HOUR;
		ca->branches.at[0].is_dirty = true;
		assert_done(products_update(ca, &err), &err);
	}
}

TEST(a_revocation_is_dropped_only_when_all_clocks_show_its_end)
{
	struct world *world = *state;
	struct ca *ca = open_with_repository(world, "holder", &right);
	const struct instance *instance = &ca->branches.at[0].instance;
	char *name = signer_file_name(ca->signers.at[0].key);
	const struct product cert = *instance_find(instance, name);
	time_t *const others[] = { &ca->parent.peer.last_signed, &ca->repository.peer.last_signed };

	revoke_default(ca);
	ca->parent.url = xstrdup("http://127.0.0.1/updown");
	world->now = cert.expires + DAY;
	for (size_t i = 0; i < COUNT(others); i++) {
		*others[i] = RIGHT;
		*others[1 - i] = world->now;
		issue_twice(world, ca);
		assert_non_null(instance_find(instance, name));
		assert_true(is_on_crl(instance, cert.serial));
	}
	*others[0] = *others[1] = world->now;
	issue_twice(world, ca);
	assert_null(instance_find(instance, name));
	assert_false(is_on_crl(instance, cert.serial));
	free(name);
	ca_close(ca);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		HIERARCHY_TEST(a_lab_recovers),
		HIERARCHY_TEST(a_ca_recovers_together_with_a_repository_on_its_host),
		HIERARCHY_TEST(the_first_sync_after_the_wrong_date_issues_a_later_manifest),
		HIERARCHY_TEST(a_clock_that_is_behind_the_repositorys_changes_no_date),
		HIERARCHY_TEST(an_anchor_issues_its_own_certificate_again),
		HIERARCHY_TEST(an_anchor_destroys_no_key_under_a_wrong_clock),
		HIERARCHY_TEST(a_wrong_clock_does_not_cut_the_staging_short),
		HIERARCHY_TEST(a_revocation_is_dropped_only_when_all_clocks_show_its_end),
	};

	return cmocka_run_group_tests(tests, with_hierarchy, without_world);
}
