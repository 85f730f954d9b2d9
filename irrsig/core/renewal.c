#include "irrsig/core/renewal.h"

#include <string.h>

#include "canon/canon.h"

/* What one signature is to this signer. */
struct ownership {
	const struct credential *credential; /* NULL if the signature is not this signer's */
	bool matches, is_per_object;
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
	for (size_t i = 0; i < ca->signers.len; i++)
		if (ca->signers.at[i].object != NULL && strcmp(ca->signers.at[i].name, name) == 0)
			signers_certificates(ca, ca->signers.at[i].key, &own->per_object);
	ca_close(ca);
	return true;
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
	if (found.credential != NULL) {
		found.matches = has_signed(found.credential, object, signature);
		return found;
	}

	/* All current certificates have the same key. */
	found.matches = has_signed(&own->current->at[0], object, signature);
	found.credential = found.matches ? &own->current->at[0] : NULL;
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
	if (signature->expires <= horizon ||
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
	bool ok = true;

	if (object->signable == NULL || object->signature_count == 0)
		return true;
	for (size_t i = 0; ok && i < object->attributes.len; i++) {
		const struct attribute *attribute = &object->attributes.at[i];
		const struct ownership owner = find_owner(own, object, attribute, &signature);
		const size_t before = (size_t)(attribute->lines.ptr - rest.ptr);

		if (owner.credential == NULL)
			continue;
		ok = take_signature(renewal, owner, object, &signature, horizon, notes, err);
		buf_add(&renewal->text, span_head(rest, before));
		rest = span_skip(rest, before + attribute->lines.len);
	}
	buf_add(&renewal->text, rest);
	signature_free(&signature);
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
