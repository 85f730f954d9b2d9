#include "irrsig/core/renewal.h"

#include <string.h>

#include "base/url.h"
#include "canon/canon.h"
#include "rpki/ca/products.h"

/* What one signature is to this signer. */
struct ownership {
	const struct credential *credential; /* NULL if the signature is not this signer's */
	bool matches, is_per_object, is_replaced;
	bool is_revoked; /* the signer's CA issued its certificate, and has it no more */
};

bool
renewal_load_certs(const struct sign_config *config, struct own_certs *own, struct error *err)
{
	const char *name = config->signer != NULL ? config->signer : DEFAULT_SIGNER;
	struct ca *ca;

	if (config->ca == NULL)
		return true;
	ca = ca_read(config->ca, err);
	if (ca == NULL)
		return false;
	for (size_t i = 0; i < ca->signers.len; i++) {
		const struct ca_signer *signer = &ca->signers.at[i];

		*PUSH(&own->live) = signer_file_name(signer->key);
		if (signer->object != NULL && strcmp(signer->name, name) == 0)
			signers_certificates(ca, signer->key,
			    signer_is_replaced_key(signer) ? &own->replaced : &own->per_object);
	}
	own->knows_ca = true;
	ca_close(ca);
	return true;
}

void
own_certs_free(struct own_certs *own)
{
	credentials_free(&own->per_object);
	credentials_free(&own->replaced);
	strings_free(&own->live);
}

static bool
is_revoked(const struct own_certs *own, struct span url)
{
	bool is_of_ca = false;

	for (size_t i = 0; own->knows_ca && i < own->current->len; i++) {
		const char *ours = own->current->at[i].url;
		const struct span folder = span_bytes(ours, (size_t)(url_file_name(ours) - ours));

		is_of_ca = is_of_ca || span_equal(span_head(url, folder.len), folder);
	}
	for (size_t i = 0; is_of_ca && i < own->live.len; i++)
		if (span_ends(url, own->live.at[i]))
			return false;
	return is_of_ca;
}

static const struct credential *
find_by_url(const struct credentials *credentials, struct span url)
{
	for (size_t i = 0; i < credentials->len; i++)
		if (span_equal(url, span_of(credentials->at[i].url)))
			return &credentials->at[i];
	return NULL;
}

/* RFC 7909 section 3.3, steps 3 to 8 */
static bool
has_signed(const struct credential *credential, const struct object *object,
    const struct signature *signature)
{
	struct buf canonical = { 0 };
	struct error ignored;
	struct hash hash;

	if (!selection_check_minimum(&signature->attributes, object, &ignored))
		return false;
	canon_print(object, &signature->attributes, signature->signed_fields, &canonical);
	hash = hash_of(buf_span(&canonical));
	buf_free(&canonical);
	return key_verify(credential->cert->key, &hash, buf_span(&signature->value));
}

/* A signature is the signer's if it names the signer's certificate, or if its key has made it. */
static struct ownership
find_owner(const struct own_certs *own, const struct object *object,
    const struct attribute *attribute, struct signature *signature)
{
	struct ownership found = { 0 };
	struct error ignored;

	if (attribute->carrier == CARRIER_NONE ||
	    !signature_parse(signature, object, attribute, &ignored))
		return found;
	found.credential = find_by_url(own->current, signature->url);
	if (found.credential == NULL) {
		found.credential = find_by_url(&own->per_object, signature->url);
		found.is_per_object = found.credential != NULL;
	}
	if (found.credential == NULL) {
		found.credential = find_by_url(&own->replaced, signature->url);
		found.is_replaced = found.credential != NULL;
	}
	if (found.credential != NULL) {
		found.matches = has_signed(found.credential, object, signature);
		return found;
	}

	/* All current certificates have the same key. */
	found.matches = has_signed(&own->current->at[0], object, signature);
	found.credential = found.matches ? &own->current->at[0] : NULL;
	found.is_revoked = !found.matches && is_revoked(own, signature->url);
	return found;
}

static bool
take_signature(struct renewal *renewal, struct ownership owner, const struct object *object,
    struct signature *signature, time_t horizon, struct strings *notes, struct error *err)
{
	const time_t cert_end = owner.credential->cert->not_after;

	if (!owner.matches)
		return fail(err, REASON_SIGNATURE_MISMATCH,
		    "line %zu: this signer's signature no longer matches %.*s %.*s, so it is not "
		    "renewed",
		    signature->line, QUOTE(buf_span(&object->class_name)),
		    QUOTE(buf_span(&object->key)));
	if (signature->expires <= horizon || owner.is_replaced ||
	    !span_equal(signature->url, span_of(owner.credential->url)))
		renewal->is_due = true;
	if (cert_end <= horizon)
		*PUSH(notes) = xasprintf("line %zu: the certificate ends at %s; only a new "
					 "certificate can extend the signature beyond that",
		    signature->line, time_text(cert_end).str);
	if (!renewal->newest.parsed || signature->signed_at >= renewal->newest.signed_at) {
		const struct signature older = renewal->newest;

		renewal->newest = *signature;
		*signature = older;
		renewal->per_object_key = owner.is_per_object ? owner.credential->key : NULL;
	}
	return true;
}

/* Anybody can put back an old version of an object, and only its x= limits that. */
static bool
check_not_expired(const struct signature *newest, const struct object *object, time_t now,
    struct error *err)
{
	if (newest->parsed && later(now, newest->signed_at) > newest->expires)
		return fail(err, REASON_EXPIRED,
		    "line %zu: the signature of %.*s %.*s expired at %s, so this may be an old "
		    "version; check it, and sign it without --renew",
		    newest->line, QUOTE(buf_span(&object->class_name)),
		    QUOTE(buf_span(&object->key)), time_text(newest->expires).str);
	return true;
}

bool
renewal_plan(struct renewal *renewal, const struct own_certs *own, const struct object *object,
    time_t now, time_t horizon, struct strings *notes, struct error *err)
{
	struct span rest = object->paragraph.text;
	struct signature signature = { 0 };
	bool ok = true, has_revoked = false;

	if (object->signable == NULL || object->signature_count == 0)
		return true;
	for (size_t i = 0; ok && i < object->attributes.len; i++) {
		const struct attribute *attribute = &object->attributes.at[i];
		const struct ownership owner = find_owner(own, object, attribute, &signature);
		const size_t before = (size_t)(attribute->lines.ptr - rest.ptr);

		has_revoked = has_revoked || owner.is_revoked;
		if (owner.credential == NULL)
			continue;
		ok = take_signature(renewal, owner, object, &signature, horizon, notes, err);
		buf_add(&renewal->text, span_head(rest, before));
		rest = span_skip(rest, before + attribute->lines.len);
	}
	buf_add(&renewal->text, rest);
	signature_free(&signature);
	if (ok && !renewal->newest.parsed && has_revoked)
		return fail(err, REASON_CERTIFICATE_REVOKED,
		    "line %zu: the key that signed %.*s %.*s has been revoked, so nothing shows that the "
		    "object is unchanged; check it, and sign it without --renew",
		    object->paragraph.line, QUOTE(buf_span(&object->class_name)),
		    QUOTE(buf_span(&object->key)));
	if (ok && !renewal->newest.parsed)
		*PUSH(notes) = xasprintf("line %zu: no signature here is by this signer",
		    object->paragraph.line);
	return ok && check_not_expired(&renewal->newest, object, now, err);
}

void
renewal_free(struct renewal *renewal)
{
	signature_free(&renewal->newest);
	buf_free(&renewal->text);
}

void
renewal_note_mismatches(const struct own_certs *own, const struct object *object,
    struct strings *notes)
{
	struct signature signature = { 0 };

	for (size_t i = 0; i < object->attributes.len; i++) {
		const struct ownership owner =
		    find_owner(own, object, &object->attributes.at[i], &signature);

		if (owner.credential != NULL && !owner.matches)
			*PUSH(notes) = xasprintf("line %zu: this signature no longer matched; the "
						 "object has changed since this signer signed it",
			    signature.line);
	}
	signature_free(&signature);
}
