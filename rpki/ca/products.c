#include "rpki/ca/products.h"

#include <string.h>

#include "base/url.h"
#include "rpki/ca/dates.h"
#include "rpki/ca/roas.h"
#include "rpki/object/cms.h"
#include "rpki/object/tak.h"

#define SIGNERS_FOLDER "signers/"

struct update {
	struct ca *ca;
	struct branch *branch;
	time_t now;
	struct strings wanted; /* the names of the products that must not be revoked */
};

/*
 * A signer's certificate is in a subfolder, which keeps it off the manifest.  It has no SIA, and
 * validators log an error if a manifest lists such a certificate.
 */
char *
signer_file_name(const struct key *key)
{
	return xasprintf(SIGNERS_FOLDER "%s.cer", key_id_file_name(key_id(key)).str);
}

char *
child_file_name(const struct key *key)
{
	return xasprintf("%s.cer", key_id_file_name(key_id(key)).str);
}

static bool
matches_order(const struct product *product, const struct instance *instance,
    const struct cert_order *order)
{
	struct error ignored;
	struct cert *cert =
	    product != NULL ? cert_parse(buf_span(&product->bytes), &ignored) : NULL;
	const bool ok = cert != NULL && product->serial != 0 &&
	    cert->not_before <= order->not_before + BACKDATING + 1 &&
	    cert->not_after == order->not_after &&
	    resources_equal(&cert->resources, order->resources) &&
	    strcmp(cert->issuer, instance->cert_url) == 0 && order_matches_sia(order, cert);

	cert_free(cert);
	return ok;
}

/*
 * Makes sure that a certificate exists for the part of the order's resources that the branch holds.
 * It expires with the branch's own certificate, so both are renewed together.  A renewal keeps the
 * key and the file name.  This function frees `name`.
 */
static bool
ensure_cert(struct update *update, char *name, struct cert_order order, struct error *err)
{
	struct instance *instance = &update->branch->instance;
	struct resources share = { 0 };
	bool ok = true;

	resources_intersect(&share, &update->branch->resources, order.resources);
	order.resources = &share;
	order.not_before = update->now - BACKDATING;
	order.not_after = instance->cert->not_after;
	if (resources_are_explicit(&share)) {
		strings_add(&update->wanted, span_of(name));
		if (order.not_after > update->now &&
		    !matches_order(instance_find(instance, name), instance, &order)) {
			ok = instance_issue(instance, name, order, update->now, err) != NULL;
			update->branch->is_dirty = true;
		}
	}
	resources_free(&share);
	free(name);
	return ok;
}

static bool
ensure_child_cert(struct update *update, const struct ca_child *child, const struct grant *grant,
    struct error *err)
{
	struct resources allowed = { 0 };
	const struct cert_order order = {
		.key = grant->key,
		.resources = &allowed,
		.repository = grant->repository,
		.manifest = grant->manifest,
		.notify = grant->notify,
	};
	bool ok;

	if (strcmp(grant->class_name, update->branch->class_name) != 0)
		return true;
	resources_intersect(&allowed, &child->resources, &grant->requested);
	ok = ensure_cert(update, child_file_name(grant->key), order, err);
	resources_free(&allowed);
	return ok;
}

static bool
ensure_signer_cert(struct update *update, const struct ca_signer *signer, struct error *err)
{
	const struct cert_order order = { .key = signer->key, .resources = &signer->resources };

	return ensure_cert(update, signer_file_name(signer->key), order, err);
}

bool
products_certify(struct ca *ca, const struct ca_signer *signer, struct error *err)
{
	struct update update = { .ca = ca, .now = ca_now(ca) };
	bool ok = true;

	for (size_t i = 0; ok && i < ca->branches.len; i++) {
		update.branch = &ca->branches.at[i];
		if (branch_issues(ca, update.branch))
			ok = ensure_signer_cert(&update, signer, err);
	}
	strings_free(&update.wanted);
	return ok;
}

/* NULL resources are inherited. */
static bool
sign_object(struct update *update, const char *name, const char *type, struct span content,
    const struct resources *resources, time_t until, struct error *err)
{
	struct key *one_time_key = key_generate(err);
	const struct cert_order order = { .key = one_time_key,
		.resources = resources,
		.not_before = update->now - BACKDATING,
		.not_after = until };
	const bool ok = one_time_key != NULL &&
	    instance_sign(&update->branch->instance, name, order, type, content, err) != NULL;

	key_free(one_time_key);
	return ok;
}

static bool
is_roa_current(const struct update *update, const struct product *product)
{
	const struct instance *instance = &update->branch->instance;
	struct error ignored;
	struct cms *cms = product != NULL ? cms_parse(buf_span(&product->bytes), &ignored) : NULL;
	const bool ok = cms != NULL && cms->cert->not_before <= update->now + 1 &&
	    cms->cert->not_after == instance->cert->not_after &&
	    strcmp(cms->cert->issuer, instance->cert_url) == 0;

	cms_free(cms);
	return ok;
}

/*
 * A ROA expires with the branch's certificate, as a signer's certificate does.  Its name follows
 * from its content, so that in a rollover the new key's ROA replaces the old one's (RFC 6489
 * section 4.2).
 */
static bool
ensure_roa(struct update *update, const struct roa *roa, struct error *err)
{
	const struct instance *instance = &update->branch->instance;
	struct resources resources = { 0 };
	struct buf content = { 0 };
	struct hash hash;
	char *name;
	bool ok = true;

	roa_encode(roa, &content);
	hash = hash_of(buf_span(&content));
	name = xasprintf("%.40s.roa", hash_text(&hash).str);
	*PUSH(&update->wanted) = name;
	resources_add(&resources, &roa->prefix);
	if (instance->cert->not_after > update->now &&
	    !is_roa_current(update, instance_find(instance, name))) {
		ok = sign_object(update, name, OID_ROA, buf_span(&content), &resources,
		    instance->cert->not_after, err);
		update->branch->is_dirty = true;
	}
	resources_free(&resources);
	buf_free(&content);
	return ok;
}

static bool
ensure_roas(struct update *update, struct error *err)
{
	const struct ca *ca = update->ca;

	for (size_t i = 0; i < ca->roas.len; i++)
		if (branch_holds_prefix(ca, update->branch, &ca->roas.at[i].prefix) &&
		    !ensure_roa(update, &ca->roas.at[i], err))
			return false;
	return true;
}

static bool
ensure_certs(struct update *update, struct error *err)
{
	const struct ca *ca = update->ca;

	for (size_t i = 0; i < ca->signers.len; i++)
		if (!ensure_signer_cert(update, &ca->signers.at[i], err))
			return false;
	for (size_t i = 0; i < ca->children.len; i++)
		for (size_t j = 0; j < ca->children.at[i].grants.len; j++)
			if (!ensure_child_cert(update, &ca->children.at[i],
				&ca->children.at[i].grants.at[j], err))
				return false;
	return true;
}

/*
 * Appends the content of the branch's TAK, if the CA publishes TAKs.  The branches are in order of
 * creation, so the neighbours of a branch are its predecessor and its successor.
 */
static void
encode_tak(const struct ca *ca, const struct branch *branch, struct buf *out)
{
	const size_t index = (size_t)(branch - ca->branches.at);
	struct tak tak = { .format =
			       ca->tak_style == TAK_STYLE_MULTI_KEY ? TAK_DRAFT_05 : TAK_RFC_9691 };

	if (ca->tak_style == TAK_STYLE_NONE)
		return;
	if (ca->tak_style == TAK_STYLE_TIMED) {
		tak.current = branch_tal(branch);
		tak.predecessor = branch_tal(index > 0 ? branch - 1 : NULL);
		tak.successor = branch_tal(index + 1 < ca->branches.len ? branch + 1 : NULL);
	}
	for (size_t i = 0; ca->tak_style == TAK_STYLE_MULTI_KEY && i < ca->branches.len; i++) {
		struct tals *set =
		    ca->branches.at[i].stage == STAGE_REVOKED ? &tak.revoked : &tak.keys;

		*PUSH(set) = branch_tal(&ca->branches.at[i]);
	}
	tak_encode(&tak, out);
	tak_free(&tak);
}

static bool
has_content(const struct product *product, struct span content)
{
	struct error ignored;
	struct cms *cms = cms_parse(buf_span(&product->bytes), &ignored);
	const bool ok = cms != NULL && span_equal(buf_span(&cms->content), content);

	cms_free(cms);
	return ok;
}

static bool
is_signer_cert(const struct product *product)
{
	return span_starts(span_of(product->name), SIGNERS_FOLDER);
}

/*
 * A signer's certificate stays published until it expires.  Otherwise a verifier that has no copy
 * could not tell a revocation from a repository that fails.
 */
static void
revoke_product(struct update *update, const struct product *product)
{
	struct instance *instance = &update->branch->instance;

	if (!is_signer_cert(product) || !branch_issues(update->ca, update->branch) ||
	    product->expires < earlier(update->now, instance->sure_time))
		instance_revoke(instance, product->name, update->now);
	else if (product->serial != 0)
		instance_revoke_and_keep(instance, product->name, update->now);
	else
		return;
	update->branch->is_dirty = true;
}

/* The copy ends no later than the original, so that rollovers do not keep it for ever. */
static bool
inherit_revoked(struct branch *heir, const struct product *product, time_t now, struct error *err)
{
	struct cert *cert = cert_parse(buf_span(&product->bytes), err);
	struct resources share = { 0 };
	struct cert_order order = { .resources = &share, .not_before = now - BACKDATING };
	bool ok = true;

	if (cert == NULL)
		return false;
	order.key = cert->key;
	order.not_after = earlier(cert->not_after, heir->instance.cert->not_after);
	resources_intersect(&share, &heir->resources, &cert->resources);
	if (resources_are_explicit(&share) && order.not_after > now) {
		ok = instance_issue(&heir->instance, product->name, order, now, err) != NULL;
		instance_revoke_and_keep(&heir->instance, product->name, now);
		heir->is_dirty = true;
	}
	resources_free(&share);
	cert_free(cert);
	return ok;
}

bool
products_inherit_revoked(const struct ca *ca, struct branch *heir, const struct branch *old,
    struct error *err)
{
	for (size_t i = 0; i < old->instance.products.len; i++) {
		const struct product *product = &old->instance.products.at[i];

		if (is_signer_cert(product) && product->serial == 0 &&
		    !inherit_revoked(heir, product, ca_now(ca), err))
			return false;
	}
	return true;
}

static void
revoke_unwanted(struct update *update)
{
	struct instance *instance = &update->branch->instance;

	strings_add(&update->wanted, span_of(url_file_name(instance->manifest_url)));
	strings_add(&update->wanted, span_of(url_file_name(instance->crl_url)));
	strings_sort(&update->wanted);
	for (size_t i = instance->products.len; i-- > 0;)
		if (bsearch(&instance->products.at[i].name, update->wanted.at, update->wanted.len,
			sizeof(char *), strings_compare) == NULL)
			revoke_product(update, &instance->products.at[i]);
}

/*
 * A manifest is renewed half way through its life.  A relying party that shared our wrong clock
 * refuses all manifests dated before the wrong one, so it gets a later one as soon as possible.
 */
static bool
needs_new_manifest(const struct update *update)
{
	const struct instance *instance = &update->branch->instance;
	const struct product *manifest =
	    instance_find(instance, url_file_name(instance->manifest_url));

	return update->branch->is_dirty || manifest == NULL ||
	    dates_are_ahead(update->ca, update->branch) ||
	    (update->branch->wrong_date != 0 &&
		update->branch->wrong_date < update->now - BACKDATING) ||
	    manifest->expires - update->now < update->ca->lifetime / 2;
}

/* RFC 9286 section 4.2.1: each manifest is dated after the last. */
static bool
wait_past_last_manifest(struct update *update, struct error *err)
{
	const time_t last = update->branch->instance.last_update;

	if (last > update->now + 1)
		return fail(err, REASON_SYSTEM, "%s: the clock is behind the last manifest, of %s",
		    update->ca->folder, time_text(last).str);
	for (; update->now <= last; update->now++)
		clock_wait(update->ca->context.clock, 1);
	return true;
}

/* RFC 9691 section 3.  The TAK is signed again with each manifest, so it never expires first. */
static bool
renew_manifest(struct update *update, const char *tak_name, struct span tak, time_t until,
    struct error *err)
{
	struct key *one_time_key = wait_past_last_manifest(update, err) ? key_generate(err) : NULL;
	bool ok = one_time_key != NULL;

	if (ok && tak.len > 0)
		ok = sign_object(update, tak_name, OID_TAK, tak, NULL, until, err);
	ok = ok &&
	    instance_issue_manifest(&update->branch->instance, one_time_key, update->now, until,
		err);
	update->branch->is_dirty = !ok;
	if (ok && update->branch->instance.last_update > update->branch->wrong_date)
		update->branch->wrong_date = 0;
	key_free(one_time_key);
	return ok;
}

static bool
update_branch(struct ca *ca, struct branch *branch, time_t lifetime, struct error *err)
{
	struct update update = { .ca = ca, .branch = branch, .now = ca_now(ca) };
	char *tak_name = xasprintf("%s.tak", key_id_file_name(key_id(branch->instance.key)).str);
	struct buf tak = { 0 };
	bool ok = true;

	dates_correct(ca, branch, update.now);
	if (branch_issues(ca, branch))
		ok = ensure_certs(&update, err) && ensure_roas(&update, err);
	encode_tak(ca, branch, &tak);
	if (tak.len > 0) {
		const struct product *old = instance_find(&branch->instance, tak_name);

		strings_add(&update.wanted, span_of(tak_name));
		branch->is_dirty =
		    branch->is_dirty || old == NULL || !has_content(old, buf_span(&tak));
	}
	if (ok)
		revoke_unwanted(&update);
	if (ok && needs_new_manifest(&update))
		ok = renew_manifest(&update, tak_name, buf_span(&tak), update.now + lifetime, err);
	strings_free(&update.wanted);
	buf_free(&tak);
	free(tak_name);
	return ok;
}

bool
products_update(struct ca *ca, struct error *err)
{
	ca_warn_of_unissued_roas(ca);
	for (size_t i = 0; i < ca->branches.len; i++) {
		struct branch *branch = &ca->branches.at[i];

		if (branch_is_certified(branch) && branch->stage != STAGE_REVOKED &&
		    !update_branch(ca, branch, ca->lifetime, err))
			return false;
	}
	return true;
}

bool
products_issue_final(struct ca *ca, struct branch *branch, struct error *err)
{
	branch->is_dirty = true;
	return update_branch(ca, branch,
	    later(branch->instance.cert->not_after - ca_now(ca), ca->lifetime), err);
}
