#include "rpki/ca/anchor_roll.h"

#include <string.h>

#include "rpki/anchor/roll.h"
#include "rpki/ca/dates.h"
#include "rpki/ca/products.h"
#include "rpki/ca/publisher.h"
#include "rpki/ca/state.h"

#define CLASS_NAME "anchor"
#define CERT_LIFETIME (3650 * DAY)
#define CERT_RENEWAL (365 * DAY)

static bool
check_is_anchor(const struct ca *ca, struct error *err)
{
	if (!ca->is_anchor)
		return fail(err, REASON_REFUSED,
		    "%s: is not a trust anchor; see \"irrsig ca anchor --help\"", ca->folder);
	return true;
}

bool
anchor_init(struct ca *ca, const struct resources *resources, struct error *err)
{
	if (ca->parent_handle != NULL)
		return fail(err, REASON_REFUSED,
		    "%s: has a parent, and so cannot be a trust anchor", ca->folder);
	if (ca->base == NULL)
		return fail(err, REASON_REFUSED,
		    "%s: needs a repository first; see \"irrsig ca status\"", ca->folder);
	if (!resources_are_explicit(resources) || resources_inherit_any(resources))
		return fail(err, REASON_USAGE,
		    "a trust anchor's resources must be spelled out (RFC 8630 2.3)");
	ca->is_anchor = true;
	if (ca->branches.len == 0 && ca_add_branch(ca, CLASS_NAME, STAGE_CURRENT, err) == NULL)
		return false;
	for (size_t i = 0; i < ca->branches.len; i++) {
		resources_free(&ca->branches.at[i].resources);
		resources_add_all(&ca->branches.at[i].resources, resources);
	}
	return true;
}

/* The certificate of the publication point rsync://host/KEY/ is at rsync://host/KEY.cer. */
static bool
self_sign(const struct ca *ca, struct branch *branch, time_t until, struct error *err)
{
	struct instance *instance = &branch->instance;
	char *url =
	    xasprintf("%.*s.cer", (int)strlen(instance->repository) - 1, instance->repository);
	struct cert_order order = instance_order(instance);
	bool ok;

	order.resources = &branch->resources;
	order.not_before = ca_now(ca) - BACKDATING;
	order.not_after = until;
	ok = instance_self_sign(instance, order, url, err);
	free(url);
	return ok;
}

static bool
has_wanted_cert(const struct branch *branch, time_t until)
{
	const struct cert *cert = branch->instance.cert;

	return cert != NULL && cert->not_after == until &&
	    resources_equal(&cert->resources, &branch->resources) &&
	    instance_matches_sia(&branch->instance, cert);
}

static bool
is_dated_ahead(const struct ca *ca, const struct cert *cert)
{
	return cert->not_before > ca_now(ca) && dates_can_be_corrected(ca);
}

/*
 * The certificates of all keys expire at the same time, so that the products under them are
 * equivalent (RFC 9691 section 5).
 */
bool
anchor_renew(struct ca *ca, struct error *err)
{
	const struct branch *current = ca->is_anchor ? ca_branch(ca, NULL, STAGE_CURRENT) : NULL;
	time_t until = ca_now(ca) + CERT_LIFETIME;

	if (current == NULL)
		return true;
	if (current->instance.cert != NULL &&
	    current->instance.cert->not_after - ca_now(ca) > CERT_RENEWAL)
		until = current->instance.cert->not_after;
	for (size_t i = 0; i < ca->branches.len; i++) {
		struct branch *branch = &ca->branches.at[i];

		if (branch->stage == STAGE_REVOKED ||
		    (has_wanted_cert(branch, until) && !is_dated_ahead(ca, branch->instance.cert)))
			continue;
		if (!self_sign(ca, branch, until, err))
			return false;
	}
	return true;
}

bool
anchor_start_taks(struct ca *ca, enum tak_style style, struct error *err)
{
	if (!check_is_anchor(ca, err))
		return false;
	if (ca->branches.len > 1 && style != ca->tak_style)
		return fail(err, REASON_REFUSED,
		    "%s: cannot change the model of its TAKs while it has several keys",
		    ca->folder);
	ca->tak_style = style;
	return true;
}

static size_t
count_keys(const struct ca *ca)
{
	size_t count = 0;

	for (size_t i = 0; i < ca->branches.len; i++)
		count += ca->branches.at[i].stage != STAGE_REVOKED;
	return count;
}

bool
anchor_add_key(struct ca *ca, struct error *err)
{
	struct branch *added;

	if (!check_is_anchor(ca, err))
		return false;
	if (ca->tak_style == TAK_STYLE_NONE)
		return fail(err, REASON_REFUSED,
		    "%s: publishes no TAK yet; \"tak\" is the first step (RFC 9691 6.1)",
		    ca->folder);
	if (count_keys(ca) >= (ca->tak_style == TAK_STYLE_TIMED ? 2 : MAX_ANCHOR_KEYS))
		return fail(err, REASON_REFUSED, "%s: has %zu keys already; retire one first",
		    ca->folder, count_keys(ca));
	added = ca_add_branch(ca, CLASS_NAME, STAGE_NEW, err);
	if (added == NULL)
		return false;
	resources_add_all(&added->resources, &ca->branches.at[0].resources);
	return true;
}

bool
anchor_switch(struct ca *ca, struct error *err)
{
	struct branch *next = ca_branch(ca, NULL, STAGE_NEW),
		      *current = ca_branch(ca, NULL, STAGE_CURRENT);

	if (!check_is_anchor(ca, err))
		return false;
	if (next == NULL || next->published_at == 0 || current == NULL)
		return fail(err, REASON_REFUSED,
		    "%s: has published no new key; \"add-key\" comes first (RFC 9691 6.2)",
		    ca->folder);
	current->stage = STAGE_OLD;
	next->stage = STAGE_CURRENT;
	return true;
}

/* A NULL `id` finds the oldest key that is not revoked. */
static struct branch *
find_key(const struct ca *ca, const char *id)
{
	for (size_t i = 0; i < ca->branches.len; i++) {
		struct branch *branch = &ca->branches.at[i];

		if (branch->stage == STAGE_REVOKED)
			continue;
		if (id == NULL ||
		    span_is(span_of(id), key_id_text(key_id(branch->instance.key)).str))
			return branch;
	}
	return NULL;
}

/* Draft 05 section 7.3 */
static bool
revoke_key(struct ca *ca, struct branch *branch, struct error *err)
{
	const bool was_current = branch->stage == STAGE_CURRENT;

	branch->stage = STAGE_REVOKED;
	if (was_current)
		((struct branch *)must(find_key(ca, NULL)))->stage = STAGE_CURRENT;
	if (!products_issue_final(ca, branch, err) || !state_save(ca, err))
		return false;
	state_destroy_key(ca, key_id(branch->instance.key));
	return true;
}

/* Retiring a successor key that is not yet in the TAL cancels the roll (RFC 9691 section 9.1). */
bool
anchor_retire(struct ca *ca, const char *id, bool is_emergency, struct error *err)
{
	const struct branch *current = ca_branch(ca, NULL, STAGE_CURRENT);
	struct branch *branch = find_key(ca, id);

	if (!check_is_anchor(ca, err))
		return false;
	if (branch == NULL && id != NULL)
		return fail(err, REASON_USAGE, "%s: has no such key: %s", ca->folder, id);
	if (branch == NULL || current == NULL)
		return fail(err, REASON_USAGE, "%s: has no such key", ca->folder);
	if (count_keys(ca) == 1)
		return fail(err, REASON_REFUSED,
		    "%s: cannot retire its only key; \"add-key\" comes first", ca->folder);
	/* A wrong clock could end the waiting time early, or date the key's final manifest. */
	if (!is_emergency && !publisher_confirm_clock(ca, err))
		return fail(err, err->reason, "%s; --emergency would go ahead", err->text);
	if (ca->tak_style == TAK_STYLE_MULTI_KEY)
		return revoke_key(ca, branch, err);
	if (branch == current)
		return fail(err, REASON_REFUSED,
		    "%s: its TAL names that key; \"switch\" comes first (RFC 9691 6.3)",
		    ca->folder);
	if (branch->stage == STAGE_OLD && !is_emergency && current->published_at == 0)
		return fail(err, REASON_REFUSED,
		    "%s: the new key is not published yet; run \"irrsig ca sync\"", ca->folder);
	if (branch->stage == STAGE_OLD && !is_emergency &&
	    ca_now(ca) < current->published_at + ACCEPTANCE_TIME)
		return fail(err, REASON_REFUSED,
		    "%s: no relying party accepts the new key before %s (RFC 9691 4); --emergency would go ahead",
		    ca->folder, time_text(current->published_at + ACCEPTANCE_TIME).str);
	return ca_drop_branch(ca, branch, err);
}

bool
anchor_print_tal(const struct ca *ca, struct buf *out, struct error *err)
{
	struct tal tal;

	if (!check_is_anchor(ca, err) || !ca_check_certified(ca, err))
		return false;
	tal = branch_tal(must(ca_branch(ca, NULL, STAGE_CURRENT)));
	tal_print(&tal, out);
	tal_free(&tal);
	return true;
}
