#include "irrsig/core/sign.h"

#include <pthread.h>

#include "canon/canon.h"
#include "canon/registry/irrd_check.h"
#include "canon/registry/prepare.h"
#include "canon/signature.h"
#include "canon/signed_set.h"
#include "irrsig/core/coverage.h"
#include "irrsig/core/credential.h"
#include "irrsig/core/renewal.h"
#include "rpki/ca/state.h"

struct signer {
	const struct sign_config *config;
	struct clock clock;
	struct credentials credentials;
	struct own_certs own;
	struct selection also;
	struct signer_hooks watch;

	/* These are used only with `per_object`. */
	pthread_mutex_t ca_lock;
	struct ca *ca; /* stays open and locked from the first issue to the next commit */
	bool has_unpublished;
};

/* How one object is signed.  The settings decide this, or the signature that is renewed. */
struct terms {
	struct moment expires;
	enum carrier carrier;
	const struct selection *also;
	const struct key *renewed_key; /* the per-object key that is replaced, or NULL */
	bool is_renewal;               /* `also` is then the whole a= list */
	bool cosign, verbatim, per_object;
};

static bool
prepare_renewing(struct signer *signer, struct error *err)
{
	const struct sign_config *config = signer->config;

	signer->own.current = &signer->credentials;
	if (!config->renew.is_set)
		return true;
	if (config->expires.is_set || config->also != NULL || config->in_remarks)
		return fail(err, REASON_USAGE, RENEW_KEEPS_TERMS);
	return renewal_load_certs(config, &signer->own, err) &&
	    credential_encode_urls(&signer->own.per_object, err) &&
	    credential_encode_urls(&signer->own.replaced, err);
}

static bool
read_also(struct signer *signer, struct error *err)
{
	return signer->config->also == NULL ||
	    selection_parse(&signer->also, span_of(signer->config->also), err);
}

struct signer *
signer_new(const struct sign_config *config, key_prompt *prompt, struct clock clock,
    struct error *err)
{
	struct signer *signer = xcalloc(1, sizeof(*signer));

	signer->config = config;
	signer->clock = clock;
	pthread_mutex_init(&signer->ca_lock, NULL);
	if (read_also(signer, err) &&
	    credential_load(config, prompt, clock_now(clock), &signer->credentials, err) &&
	    prepare_renewing(signer, err))
		return signer;
	signer_free(signer);
	return NULL;
}

void
signer_free(struct signer *signer)
{
	if (signer == NULL)
		return;
	ca_close(signer->ca);
	pthread_mutex_destroy(&signer->ca_lock);
	selection_free(&signer->also);
	credentials_free(&signer->credentials);
	own_certs_free(&signer->own);
	free(signer);
}

void
signer_set_hooks(struct signer *signer, struct signer_hooks watch)
{
	signer->watch = watch;
}

static bool
check_object(const struct object *object, struct error *err)
{
	struct buf classes = { 0 };

	if (object->signable != NULL)
		return object_check_undisputed(object, err) &&
		    (!object->signable->is_set || signed_set_check(object, err));
	if (schema_has_members(buf_span(&object->class_name)))
		return signed_set_fail_name(object, err);
	schema_print_classes(false, &classes);
	error_set(err, REASON_REFUSED, "line %zu: cannot sign class %.*s; only %s",
	    object->paragraph.line, QUOTE(buf_span(&object->class_name)), buf_str(&classes));
	buf_free(&classes);
	return false;
}

static unsigned int
parts_held(const struct credential *credential, const struct object *object, enum cover at_least)
{
	const struct effective_resources held =
	    resources_resolve(&credential->cert->resources, NULL);

	return coverage_of_parts(object, &held, at_least);
}

static unsigned int
parts_held_by_any(const struct credentials *credentials, const struct object *object,
    enum cover at_least)
{
	unsigned int parts = 0;

	for (size_t i = 0; i < credentials->len; i++)
		parts |= parts_held(&credentials->at[i], object, at_least);
	return parts;
}

/*
 * RFC 7909 section 2.4.  Sets `covered` to the parts of the object that the certificates hold, or
 * may hold because they inherit resources.
 */
static bool
check_coverage(const struct signer *signer, const struct terms *terms, const struct object *object,
    unsigned int *covered, struct strings *notes, struct error *err)
{
	const unsigned int all = coverage_of_parts(object, NULL, COVER_UNKNOWN);
	const size_t line = object->paragraph.line;
	struct buf missing = { 0 };

	*covered = parts_held_by_any(&signer->credentials, object, COVER_UNKNOWN);
	coverage_print_parts(object, all & ~*covered, "or", &missing);
	if (*covered == 0)
		error_set(err, REASON_NOT_COVERED,
		    "line %zu: the certificate does not hold %s (RFC 7909 2.4)", line,
		    buf_str(&missing));
	else if (*covered != all && !(terms->cosign && object->signature_count > 0))
		*PUSH(notes) = xasprintf("line %zu: the certificate covers half of this route; the "
					 "holder of %s must co-sign it, with --cosign",
		    line, buf_str(&missing));
	else if (*covered != parts_held_by_any(&signer->credentials, object, COVER_YES))
		*PUSH(notes) =
		    xasprintf("line %zu: the certificate inherits its resources, so only "
			      "verify can tell whether it covers this object",
			line);
	buf_free(&missing);
	return *covered != 0;
}

static bool
open_ca(struct signer *signer, struct error *err)
{
	const struct ca_context context = { .clock = signer->clock,
		.https_ca = signer->config->https_ca };

	if (signer->ca == NULL)
		signer->ca = ca_open(signer->config->ca, context, err);
	return signer->ca != NULL;
}

/* A key may be revoked after the signer was loaded, and a new certificate must not undo that. */
static bool
check_not_revoked(const struct ca *ca, const struct key *key, struct error *err)
{
	if (key != NULL && !signers_have_key(ca, key))
		return fail(err, REASON_CERTIFICATE_REVOKED, "%s: the key %s has been revoked",
		    ca->folder, key_id_text(key_id(key)).str);
	return true;
}

/* The new certificate holds only resources that the signer holds and that the object needs. */
static bool
issue_for_object(struct signer *signer, const struct terms *terms, const struct object *object,
    unsigned int covered, struct credentials *credentials, struct error *err)
{
	const char *name = signer->config->signer != NULL ? signer->config->signer : DEFAULT_SIGNER;
	char *key = span_dup(buf_span(&object->key));
	struct key *pair = key_generate(err); /* slow, and therefore made outside the lock */
	struct resources resources = { 0 };
	bool ok;

	for (enum part part = PART_PREFIX; part < PART_COUNT; part++)
		if ((covered & 1U << part) != 0)
			resources_add(&resources, part_range(object, part));
	pthread_mutex_lock(&signer->ca_lock);
	ok = pair != NULL && open_ca(signer, err) &&
	    check_not_revoked(signer->ca, signer->credentials.at[0].key, err) &&
	    check_not_revoked(signer->ca, terms->renewed_key, err) &&
	    signers_certify_for_object(signer->ca, name, key, pair, &resources, credentials, err);
	signer->has_unpublished = signer->has_unpublished || signer->ca != NULL;
	pthread_mutex_unlock(&signer->ca_lock);
	resources_free(&resources);
	key_free(pair);
	free(key);
	return ok && credential_encode_urls(credentials, err);
}

/* RFC 7909 section 3.2, steps 1 to 7.  The text of the object must be final. */
static bool
add_signature(const struct terms *terms, const struct credential *credential,
    const struct object *object, time_t now, struct buf *out, struct strings *notes,
    struct error *err)
{
	const bool is_set = object->signable->is_set;
	const time_t expires =
	    moment_resolve(terms->expires, now, is_set ? now + DEFAULT_SET_LIFETIME : TIME_NEVER);
	struct buf list = { 0 }, fields = { 0 }, canonical = { 0 }, value = { 0 };
	struct selection selection = { 0 };
	bool ok;

	/* The certificate may have expired since the signer was loaded. */
	if (!cert_check_dates(credential->cert, now, err))
		return fail_within(err, REASON_NONE, "%s", credential->url);
	if (expires <= now)
		return fail(err, REASON_EXPIRED, "the time of --expires has passed");
	if (is_set && !terms->is_renewal)
		*PUSH(notes) =
		    xasprintf("line %zu: until %s, filters change this set only for a new "
			      "signature; sign it again after each edit, and renew it in time",
			object->paragraph.line, time_text(expires).str);
	if (terms->is_renewal)
		buf_add(&list, terms->also->list);
	else
		selection_compose(object, terms->also, &list);
	signature_compose(credential->url, now, expires, buf_span(&list), &fields);
	irrd_check_fields(object, buf_span(&fields), notes);
	ok = selection_parse(&selection, buf_span(&list), err);
	if (ok) {
		canon_print(object, &selection, buf_span(&fields), &canonical);
		ok = key_sign(credential->key, buf_span(&canonical), &value, err);
	}
	if (ok)
		signature_print(buf_span(&fields), buf_span(&value), terms->carrier,
		    prepare_line_end(object), out);
	selection_free(&selection);
	buf_free(&value);
	buf_free(&canonical);
	buf_free(&fields);
	buf_free(&list);
	return ok;
}

/* If the prefix and the origin are in two resource classes, each class's key adds a signature. */
static bool
add_signatures(const struct terms *terms, const struct credentials *credentials,
    const struct object *object, time_t now, struct buf *urls, struct buf *out,
    struct strings *notes, struct error *err)
{
	unsigned int missing = parts_held_by_any(credentials, object, COVER_UNKNOWN);
	size_t count = object->signature_count;

	for (size_t i = 0; i < credentials->len; i++) {
		const unsigned int parts = parts_held(&credentials->at[i], object, COVER_UNKNOWN);

		if ((parts & missing) == 0)
			continue;
		if (++count > MAX_SIGNATURES)
			return fail(err, REASON_TOO_LARGE,
			    "line %zu: the object has %zu signatures already",
			    object->paragraph.line, object->signature_count);
		if (!add_signature(terms, &credentials->at[i], object, now, out, notes, err))
			return false;
		missing &= ~parts;
		if (credentials->at[i].is_unpublished)
			*PUSH(notes) = xasprintf("line %zu: the certificate is not published yet; "
						 "nobody can verify this before \"irrsig ca sync\"",
			    object->paragraph.line);
		buf_printf(urls, "%s%s", urls->len > 0 ? " " : "", credentials->at[i].url);
	}
	if (urls->len == 0)
		return fail(err, REASON_NOT_COVERED, "line %zu: no certificate covers the object",
		    object->paragraph.line);
	return true;
}

/* The prepared text is parsed again, so that we sign exactly what a verifier will read. */
static bool
rewrite_and_sign(const struct terms *terms, const struct credentials *credentials,
    struct object *object, time_t now, struct buf *urls, struct buf *out, struct strings *notes,
    struct error *err)
{
	const struct preparation how = {
		.drop_signatures = !terms->cosign,
		.registry_forms = !terms->cosign && !terms->verbatim,
		.also = terms->also,
	};
	const size_t start = out->len;
	struct paragraph paragraph = object->paragraph;
	struct buf prepared = { 0 };
	const struct span tail = prepare_object(object, how, &prepared, notes);
	bool ok;

	paragraph.text = buf_span(&prepared);
	buf_add(out, paragraph.text);
	ok = object_parse(object, &paragraph, err) &&
	    add_signatures(terms, credentials, object, now, urls, out, notes, err);
	buf_add(out, tail);
	buf_free(&prepared);
	if (ok && out->len - start > MAX_OBJECT_SIZE)
		return fail(err, REASON_TOO_LARGE,
		    "line %zu: signed, the object would be larger than %zu MiB", paragraph.line,
		    MAX_OBJECT_SIZE / MIB);
	return ok;
}

static bool
sign_object(struct signer *signer, const struct terms *terms, struct object *object,
    struct buf *urls, struct buf *out, struct strings *notes, struct error *err)
{
	const struct signer_hooks *watch = &signer->watch;
	struct credentials issued = { 0 };
	unsigned int covered;
	bool ok;

	if (!check_object(object, err) ||
	    !check_coverage(signer, terms, object, &covered, notes, err))
		return false;
	if (watch->permit != NULL && !watch->permit(object, covered, watch->arg, err))
		return false;
	if (!terms->cosign)
		renewal_note_mismatches(&signer->own, object, notes);
	if (!terms->per_object)
		return rewrite_and_sign(terms, &signer->credentials, object,
		    clock_now(signer->clock), urls, out, notes, err);
	ok = issue_for_object(signer, terms, object, covered, &issued, err) &&
	    rewrite_and_sign(terms, &issued, object, clock_now(signer->clock), urls, out, notes,
		err);
	credentials_free(&issued);
	return ok;
}

static bool
sign_by_settings(struct signer *signer, struct object *object, struct buf *urls, struct buf *out,
    struct strings *notes, struct error *err)
{
	const struct sign_config *config = signer->config;
	const struct terms terms = {
		.expires = config->expires,
		.carrier = config->in_remarks ? CARRIER_REMARKS : CARRIER_ATTRIBUTE,
		.also = &signer->also,
		.cosign = config->cosign,
		.verbatim = config->verbatim,
		.per_object = config->per_object,
	};

	return sign_object(signer, &terms, object, urls, out, notes, err);
}

/* The a= list stays as it is, so the new signature covers only what the old one did. */
static bool
renew_object(struct signer *signer, struct object *object, struct buf *urls, struct buf *out,
    struct strings *notes, struct error *err)
{
	const time_t now = clock_now(signer->clock);
	struct renewal renewal = { 0 };
	bool ok = renewal_plan(&renewal, &signer->own, object, now,
	    moment_resolve(signer->config->renew, now, now), notes, err);

	if (ok && renewal.is_due) {
		const struct signature *old = &renewal.newest;
		const char *line_end = prepare_line_end(object);
		struct paragraph paragraph = object->paragraph;
		struct terms terms = {
			.carrier = old->carrier,
			.also = &old->attributes,
			.is_renewal = true,
			.cosign = true,
			.renewed_key = renewal.per_object_key,
			.per_object = renewal.per_object_key != NULL || signer->config->per_object,
		};

		if (old->expires != TIME_NEVER)
			terms.expires = (struct moment){ .is_set = true,
				.is_relative = true,
				.seconds = old->expires - old->signed_at };
		paragraph.text = buf_span(&renewal.text);
		ok = object_check_undisputed(object, err) &&
		    object_parse(object, &paragraph, err) &&
		    sign_object(signer, &terms, object, urls, out, notes, err);
		buf_add_str(out, line_end);
	}
	renewal_free(&renewal);
	return ok;
}

bool
signer_sign(struct signer *signer, const struct paragraph *paragraph, struct buf *out,
    struct strings *notes, struct error *err)
{
	const bool renews = signer->config->renew.is_set;
	struct object object = { 0 };
	struct buf urls = { 0 };
	bool ok;

	if (!paragraph->is_object && !paragraph->too_large) {
		if (!renews)
			buf_add(out, paragraph->text);
		return true;
	}
	ok = object_parse(&object, paragraph, err);
	if (ok && renews)
		ok = renew_object(signer, &object, &urls, out, notes, err);
	else if (ok)
		ok = sign_by_settings(signer, &object, &urls, out, notes, err);
	if (signer->watch.record != NULL && (!ok || urls.len > 0))
		signer->watch.record(&object, ok ? buf_str(&urls) : signer->credentials.at[0].url,
		    ok ? NULL : err, signer->watch.arg);
	buf_free(&urls);
	object_free(&object);
	return ok;
}

bool
signer_commit(struct signer *signer, struct error *err)
{
	bool ok;

	pthread_mutex_lock(&signer->ca_lock);
	if (signer->has_unpublished && open_ca(signer, err) && state_save(signer->ca, err)) {
		signer->has_unpublished = !ca_commit(signer->ca, err);
		ca_close(signer->ca);
		signer->ca = NULL;
	}
	ok = !signer->has_unpublished;
	pthread_mutex_unlock(&signer->ca_lock);
	return ok;
}
