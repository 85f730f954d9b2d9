#include "rpki/ca/dates.h"

#include "base/url.h"

/* The time of the repository's latest reply, by its own clock.  A lab's repository has no clock. */
static time_t
repository_time(const struct ca *ca)
{
	const time_t replied = ca->repository.peer.last_signed;

	return ca->repository.url == NULL && replied == 0 ? TIME_NEVER : replied;
}

/* The repository may share our host and its clock, so the parent's clock must agree too. */
static time_t
sure_time(const struct ca *ca)
{
	if (ca->parent.url == NULL)
		return repository_time(ca);
	return earlier(repository_time(ca), ca->parent.peer.last_signed);
}

bool
dates_are_ahead(const struct ca *ca, const struct branch *branch)
{
	return branch->instance.last_update > ca_now(ca) + 1;
}

bool
dates_can_be_corrected(const struct ca *ca)
{
	return repository_time(ca) <= ca_now(ca);
}

/*
 * Forgets the dates of a clock that was ahead.  A relying party with the right time has not
 * accepted that manifest, so for it thisUpdate still rises.  The numbers go on rising too.
 */
static void
redate(const struct ca *ca, struct branch *branch, time_t now)
{
	struct instance *instance = &branch->instance;

	notice(ca->context.notices, "%s is dated %s, in the future; issuing it again",
	    instance->manifest_url, time_text(instance->last_update).str);
	branch->wrong_date = later(branch->wrong_date, instance->last_update);
	instance->last_update = now - 1;
	for (size_t i = 0; i < instance->revoked.len; i++)
		if (instance->revoked.at[i].when > now - BACKDATING)
			instance->revoked.at[i].when = now - BACKDATING;
	/* A key's waiting time starts again once the new manifest is published. */
	if (branch->published_at > now)
		branch->published_at = 0;
	branch->is_dirty = true;
}

/*
 * Relying parties cannot use a new key while its manifest is stale, so its staging starts again.  A
 * clock that jumps past the manifest's end therefore cannot cut the staging short.
 */
static void
restart_broken_staging(const struct ca *ca, struct branch *branch, time_t now)
{
	const struct product *manifest =
	    instance_find(&branch->instance, url_file_name(branch->instance.manifest_url));

	if (branch->stage == STAGE_NEW && !ca->is_anchor && manifest != NULL &&
	    manifest->expires < now)
		branch->published_at = 0;
}

void
dates_correct(const struct ca *ca, struct branch *branch, time_t now)
{
	branch->instance.sure_time = sure_time(ca);
	if (dates_are_ahead(ca, branch) && dates_can_be_corrected(ca))
		redate(ca, branch, now);
	restart_broken_staging(ca, branch, now);
}
