#include "rpki/ca/roas.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

bool
branch_holds_prefix(const struct ca *ca, const struct branch *branch, const struct range *prefix)
{
	const struct effective_resources held = resources_resolve(&branch->resources, NULL);

	return branch_issues(ca, branch) && effective_covers(&held, prefix) == COVER_YES;
}

bool
ca_holds_prefix(const struct ca *ca, const struct range *prefix)
{
	for (size_t i = 0; i < ca->branches.len; i++)
		if (branch_holds_prefix(ca, &ca->branches.at[i], prefix))
			return true;
	return false;
}

bool
ca_check_can_issue_roas(const struct ca *ca, struct error *err)
{
	if (ca->is_anchor)
		return fail(err, REASON_REFUSED,
		    "%s: a trust anchor certifies only CAs (RFC 9691 5); make a child of it",
		    ca->folder);
	return ca_check_certified(ca, err);
}

bool
ca_add_roa(struct ca *ca, const struct roa *roa, struct error *err)
{
	size_t place = 0;

	if (!roa_check_prefix(&roa->prefix, err) || !ca_check_can_issue_roas(ca, err))
		return false;
	if (!ca_holds_prefix(ca, &roa->prefix))
		return fail(err, REASON_REFUSED,
		    "%s: the CA does not hold %s in one certificate (RFC 9582 5)", ca->folder,
		    range_text(&roa->prefix).str);
	while (place < ca->roas.len && roa_compare(&ca->roas.at[place], roa) < 0)
		place++;
	if (place < ca->roas.len && roa_compare(&ca->roas.at[place], roa) == 0)
		return true;
	PUSH(&ca->roas);
	memmove(ca->roas.at + place + 1, ca->roas.at + place,
	    (ca->roas.len - 1 - place) * sizeof(*roa));
	ca->roas.at[place] = *roa;
	return true;
}

bool
ca_remove_roa(struct ca *ca, const struct roa *roa, bool any_max_length, struct error *err)
{
	const size_t before = ca->roas.len;
	struct roa wanted = *roa;

	for (size_t i = before; i-- > 0;) {
		if (any_max_length)
			wanted.max_length = ca->roas.at[i].max_length;
		if (roa_compare(&ca->roas.at[i], &wanted) == 0)
			REMOVE(&ca->roas, &ca->roas.at[i]);
	}
	if (ca->roas.len == before)
		return fail(err, REASON_REFUSED, "%s: has no such ROA for %s and AS%" PRIu32,
		    ca->folder, range_text(&roa->prefix).str, roa->asn);
	return true;
}

void
ca_warn_of_unissued_roas(const struct ca *ca)
{
	for (size_t i = 0; i < ca->roas.len; i++)
		if (!ca_holds_prefix(ca, &ca->roas.at[i].prefix))
			notice(ca->context.notices,
			    "%s: warning: the ROA for %s and AS%" PRIu32
			    " is not issued, since the CA no longer holds the prefix",
			    ca->folder, range_text(&ca->roas.at[i].prefix).str, ca->roas.at[i].asn);
}
