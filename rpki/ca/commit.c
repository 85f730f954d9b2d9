#include "rpki/ca/commit.h"

#include "rpki/ca/anchor_roll.h"
#include "rpki/ca/dates.h"
#include "rpki/ca/products.h"
#include "rpki/ca/publisher.h"
#include "rpki/ca/signer_files.h"
#include "rpki/ca/state.h"

static bool
is_any_branch_ahead(const struct ca *ca)
{
	for (size_t i = 0; i < ca->branches.len; i++)
		if (dates_are_ahead(ca, &ca->branches.at[i]))
			return true;
	return false;
}

bool
commit_issue(struct ca *ca, struct error *err)
{
	struct error minor;

	/* The repository's clock may have been ahead together with ours, and be right again now. */
	if (is_any_branch_ahead(ca) && !dates_can_be_corrected(ca) &&
	    !publisher_confirm_clock(ca, &minor))
		notice(ca->context.notices, "%s", minor.text);
	if (!anchor_renew(ca, err) || !products_update(ca, err) || !state_save(ca, err))
		return false;
	/* A copy that cannot be written must not hold up a revocation. */
	if (!signer_files_update(ca, &minor))
		notice(ca->context.notices, "%s", minor.text);
	return true;
}

static bool
commit(struct ca *ca, bool lists_first, struct error *err)
{
	if (!commit_issue(ca, err))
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
