#include "rpki/ca/rollover.h"

#include "rpki/ca/child.h"
#include "rpki/ca/products.h"

static bool
is_rolling(const struct ca *ca)
{
	for (size_t i = 0; i < ca->branches.len; i++)
		if (ca->branches.at[i].stage != STAGE_CURRENT && !ca->branches.at[i].is_dormant)
			return true;
	return false;
}

static bool
check_not_anchor(const struct ca *ca, struct error *err)
{
	if (ca->is_anchor)
		return fail(err, REASON_REFUSED,
		    "%s: a trust anchor changes its key with \"irrsig ca anchor\"", ca->folder);
	return true;
}

/* The parent is contacted before any key is made, so nothing changes if the parent is down. */
bool
rollover_start(struct ca *ca, struct error *err)
{
	if (!check_not_anchor(ca, err) || !ca_check_certified(ca, err))
		return false;
	if (is_rolling(ca))
		return fail(err, REASON_REFUSED, "%s: a rollover is under way already", ca->folder);
	if (!child_update(ca, err))
		return false;
	for (size_t i = 0, count = ca->branches.len; i < count; i++)
		if (branch_issues(ca, &ca->branches.at[i]) &&
		    ca_branch(ca, ca->branches.at[i].class_name, STAGE_NEW) == NULL &&
		    ca_add_branch(ca, ca->branches.at[i].class_name, STAGE_NEW, err) == NULL)
			return false;
	return child_update(ca, err) && ca_commit(ca, err);
}

/* Staging starts when relying parties can first see the new key. */
static bool
is_staged(const struct branch *branch, time_t by)
{
	return branch->stage == STAGE_NEW && branch_is_certified(branch) &&
	    branch->published_at != 0 && branch->published_at <= by;
}

/*
 * Steps 5 and 6.  The new key issues from the current state.  So it reissues what was issued during
 * the staging period, and does not reissue what was revoked.
 */
static bool
activate_staged_keys(struct ca *ca, time_t staged_by, struct error *err)
{
	struct branch *old;

	for (size_t i = 0; i < ca->branches.len; i++) {
		struct branch *branch = &ca->branches.at[i];

		if (!is_staged(branch, staged_by))
			continue;
		old = ca_branch(ca, branch->class_name, STAGE_CURRENT);
		if (old != NULL && !products_inherit_revoked(ca, branch, old, err))
			return false;
		if (old != NULL)
			old->stage = STAGE_OLD;
		branch->stage = STAGE_CURRENT;
	}
	if (ca_branch(ca, NULL, STAGE_OLD) == NULL)
		return true;
	if (!ca_commit(ca, err))
		return false;
	while ((old = ca_branch(ca, NULL, STAGE_OLD)) != NULL)
		if (!child_retire_key(ca, old, err) || !ca_drop_branch(ca, old, err))
			return false;
	notice(ca->context.notices, "the key rollover is complete");
	return ca_commit(ca, err);
}

bool
rollover_advance(struct ca *ca, struct error *err)
{
	if (ca->is_anchor)
		return true;
	return activate_staged_keys(ca, ca_now(ca) - STAGING_PERIOD, err);
}

bool
rollover_finish(struct ca *ca, bool is_emergency, struct error *err)
{
	const time_t staged_by = is_emergency ? TIME_NEVER : ca_now(ca) - STAGING_PERIOD;

	if (!check_not_anchor(ca, err))
		return false;
	if (!is_rolling(ca))
		return fail(err, REASON_REFUSED, "%s: no rollover is under way", ca->folder);
	if (!child_update(ca, err) || !ca_commit(ca, err))
		return false;
	for (size_t i = 0; i < ca->branches.len; i++) {
		const struct branch *branch = &ca->branches.at[i];

		if (branch->stage == STAGE_NEW && !branch->is_dormant &&
		    !is_staged(branch, staged_by))
			return fail(err, REASON_REFUSED,
			    "%s: the new key must be staged for 24 hours, until %s (RFC 6489 2); "
			    "--emergency would cut that short",
			    ca->folder, time_text(branch->published_at + STAGING_PERIOD).str);
	}
	return activate_staged_keys(ca, staged_by, err);
}
