#include "rpki/ca/commit.h"

#include "rpki/ca/anchor_roll.h"
#include "rpki/ca/products.h"
#include "rpki/ca/publisher.h"
#include "rpki/ca/state.h"

static bool
commit(struct ca *ca, bool lists_first, struct error *err)
{
	if (!anchor_renew(ca, err) || !products_update(ca, err) || !state_save(ca, err))
		return false;
	if (ca->base == NULL || (!lists_first && publisher_is_up_to_date(ca)))
		return true;
	if (!publisher_publish(ca, lists_first, err))
		return fail(err, err->reason, "%s; \"irrsig ca sync\" will try again", err->text);
	for (size_t i = 0; i < ca->branches.len; i++)
		if (branch_is_certified(&ca->branches.at[i]) &&
		    ca->branches.at[i].published_at == 0)
			ca->branches.at[i].published_at = ca_now(ca);
	return state_save(ca, err);
}

bool
ca_commit(struct ca *ca, struct error *err)
{
	return commit(ca, false, err);
}

bool
commit_after_listing(struct ca *ca, struct error *err)
{
	return commit(ca, true, err);
}
