/* Brings a CA up to date with its parent and its repository. */
#include "rpki/ca/child.h"
#include "rpki/ca/commit.h"
#include "rpki/ca/rollover.h"

bool
ca_sync(struct ca *ca, struct error *err)
{
	struct error commit_err;

	if (ca->base == NULL || (!ca->is_anchor && ca->parent_handle == NULL))
		return fail(err, REASON_REFUSED,
		    "%s: the CA has no %s yet; see \"irrsig ca status\"", ca->folder,
		    ca->base == NULL ? "repository" : "parent");
	if (ca->is_anchor || child_update(ca, err))
		return commit_after_listing(ca, err) && rollover_advance(ca, err);

	/* The manifests must be renewed even while the parent fails. */
	if (!commit_after_listing(ca, &commit_err))
		return fail(err, REASON_SYSTEM, "%s; and %s", err->text, commit_err.text);
	return false;
}
