#include "rpki/ca/status.h"

#include "base/url.h"
#include "rpki/ca/dates.h"
#include "rpki/ca/exchange.h"
#include "rpki/ca/products.h"
#include "rpki/ca/publisher.h"
#include "rpki/ca/rollover.h"
#include "rpki/ca/signers.h"
#include "rpki/ca/state.h"

static json_t *
time_or_null(bool is_known, time_t when)
{
	return is_known ? json_from_time(when) : json_null();
}

static json_t *
key_json(const struct branch *branch)
{
	const struct instance *instance = &branch->instance;
	const struct product *manifest =
	    instance_find(instance, url_file_name(instance->manifest_url));

	return must(json_pack("{s:s, s:s, s:s, s:b, s:o, s:s?, s:o, s:s, s:o, s:o}", "key_id",
	    key_id_text(key_id(instance->key)).str, "class", branch->class_name, "state",
	    stage_name(branch->stage), "certified", branch_is_certified(branch), "resources",
	    resources_to_json(&branch->resources), "certificate", instance->cert_url, "expires",
	    time_or_null(instance->cert != NULL,
		instance->cert != NULL ? instance->cert->not_after : 0),
	    "manifest", instance->manifest_url, "next_update",
	    time_or_null(manifest != NULL, manifest != NULL ? manifest->expires : 0),
	    "published_at", time_or_null(branch->published_at != 0, branch->published_at)));
}

static json_t *
signer_json(const struct ca *ca, const struct ca_signer *signer)
{
	struct credentials credentials = { 0 };
	struct resources held = { 0 };
	json_t *urls = must(json_array()), *json;
	time_t expires = TIME_NEVER;

	signers_certificates(ca, signer->key, &credentials);
	for (size_t i = 0; i < credentials.len; i++) {
		json_array_append_new(urls, json_from_str(credentials.at[i].url));
		resources_add_all(&held, &credentials.at[i].cert->resources);
		expires = earlier(expires, credentials.at[i].cert->not_after);
	}
	json = must(json_pack("{s:s, s:s?, s:o, s:o, s:o}", "name", signer->name, "object",
	    signer->object, "resources", resources_to_json(&held), "certificates", urls, "expires",
	    time_or_null(credentials.len > 0, expires)));
	resources_free(&held);
	credentials_free(&credentials);
	return json;
}

static bool
needs_sync(const struct ca *ca)
{
	for (size_t i = 0; i < ca->branches.len; i++) {
		const struct branch *branch = &ca->branches.at[i];
		const struct instance *instance = &branch->instance;
		const struct product *manifest =
		    instance_find(instance, url_file_name(instance->manifest_url));

		if (!branch->is_dormant && branch->stage != STAGE_REVOKED &&
		    (manifest == NULL || manifest->expires - ca_now(ca) < ca->lifetime / 2 ||
			(branch->stage == STAGE_OLD && !ca->is_anchor)))
			return true;
	}
	return !publisher_is_up_to_date(ca);
}

static char *
next_for_anchor(const struct ca *ca)
{
	if (ca->tak_style == TAK_STYLE_TIMED && ca_branch(ca, NULL, STAGE_NEW) != NULL)
		return xasprintf(
		    "when relying parties are about to accept the new key: irrsig ca anchor %s switch",
		    ca->folder);
	if (ca->tak_style == TAK_STYLE_TIMED && ca_branch(ca, NULL, STAGE_OLD) != NULL)
		return xasprintf(
		    "hand out the new TAL; once all children have synced and nobody uses the old key: "
		    "irrsig ca anchor %s retire",
		    ca->folder);
	if (ca->children.len == 0)
		return xasprintf(
		    "add a child: irrsig ca child %s add REQUEST.xml --resources LIST --url URL",
		    ca->folder);
	return NULL;
}

/* Returns NULL if the operator needs to do nothing except the regular sync. */
static char *
next_step(const struct ca *ca)
{
	const struct branch *staged = ca_branch(ca, NULL, STAGE_NEW);
	const char *folder = ca->folder;
	struct error ignored;

	if (ca->base == NULL)
		return xasprintf("give %s/publisher-request.xml to a repository, and then: "
				 "irrsig ca repository %s RESPONSE.xml",
		    folder, folder);
	if (!ca->is_anchor && ca->parent_handle == NULL)
		return xasprintf(
		    "give %s/child-request.xml to the parent, and then: irrsig ca parent %s RESPONSE.xml",
		    folder, folder);
	for (size_t i = 0; i < ca->branches.len; i++)
		if (dates_are_ahead(ca, &ca->branches.at[i]))
			return xasprintf(
			    "the last manifest is dated %s, in the future; check the clock, and then: "
			    "irrsig ca sync %s",
			    time_text(ca->branches.at[i].instance.last_update).str, folder);
	if (!ca_check_certified(ca, &ignored))
		return xasprintf(
		    "see that the parent has resources for this CA, and then: irrsig ca sync %s",
		    folder);
	if (needs_sync(ca))
		return xasprintf("there is work due: irrsig ca sync %s", folder);
	if (ca->is_anchor)
		return next_for_anchor(ca);
	if (staged != NULL && !staged->is_dormant)
		return xasprintf("the first \"irrsig ca sync %s\" after %s finishes the rollover",
		    folder, time_text(staged->published_at + STAGING_PERIOD).str);
	if (ca->signers.len == 0 && ca->children.len == 0)
		return xasprintf("make a signer: irrsig ca signer %s " DEFAULT_SIGNER, folder);
	return NULL;
}

json_t *
ca_status(const struct ca *ca)
{
	json_t *keys = must(json_array()), *signers = must(json_array()),
	       *children = must(json_array()), *json;
	char *next = next_step(ca);

	if (next == NULL)
		next = xasprintf(
		    "nothing but \"irrsig ca sync %s\" every ten minutes, which irrsigd --ca does",
		    ca->folder);
	for (size_t i = 0; i < ca->branches.len; i++)
		json_array_append_new(keys, key_json(&ca->branches.at[i]));
	for (size_t i = 0; i < ca->signers.len; i++)
		json_array_append_new(signers, signer_json(ca, &ca->signers.at[i]));
	for (size_t i = 0; i < ca->children.len; i++)
		json_array_append_new(children,
		    json_pack("{s:s, s:o}", "name", ca->children.at[i].handle, "resources",
			resources_to_json(&ca->children.at[i].resources)));
	json = must(json_pack("{s:s, s:s?, s:s?, s:s?, s:s?, s:o, s:o, s:o, s:o}", "name",
	    ca->handle, "parent", endpoint_name(&ca->parent), "repository",
	    endpoint_name(&ca->repository), "base", ca->base, "tak",
	    ca->is_anchor ? tak_style_name(ca->tak_style) : NULL, "keys", keys, "signers", signers,
	    "children", children, "next", json_from_str(next)));
	free(next);
	return json;
}
