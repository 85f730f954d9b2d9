/* Brings a CA's products, its repository and its parent into step. */
#include "rpki/ca/anchor_roll.h"
#include "rpki/ca/child.h"
#include "rpki/ca/products.h"
#include "rpki/ca/publisher.h"
#include "rpki/ca/rollover.h"
#include "rpki/ca/state.h"

static bool
commit(struct ca *ca, bool doubts, struct error *err)
{
	if (!anchor_renew(ca, err) || !products_update(ca, err) || !state_save(ca, err))
		return false;
	if (ca->base == NULL || (!doubts && publisher_is_up_to_date(ca)))
		return true;
	if (!publisher_publish(ca, doubts, err))
		return fail(err, err->reason, "%s; \"irrsig ca sync\" will try again", err->text);
	for (size_t i = 0; i < ca->branches.len; i++)
		if (branch_is_live(&ca->branches.at[i]) && ca->branches.at[i].published_at == 0)
			ca->branches.at[i].published_at = ca_now(ca);
	return state_save(ca, err);
}

bool
ca_commit(struct ca *ca, struct error *err)
{
	return commit(ca, false, err);
}

/* The repository is asked what it has, so that one that has lost our files gets them again. */
bool
ca_sync(struct ca *ca, struct error *err)
{
	struct error second;
	bool has_heard;

	if (ca->base == NULL || (!ca->is_anchor && ca->parent_handle == NULL))
		return fail(err, REASON_REFUSED,
		    "%s: the CA has no %s yet; see \"irrsig ca status\"", ca->folder,
		    ca->base == NULL ? "repository" : "parent");
	has_heard = ca->is_anchor || child_update(ca, err);
	if (commit(ca, true, has_heard ? err : &second))
		return has_heard && rollover_advance(ca, err);
	return !has_heard && fail(err, REASON_SYSTEM, "%s; and %s", err->text, second.text);
}
