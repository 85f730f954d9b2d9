#include "irrsig/sign.h"

#include <pthread.h>

#include "canon/canon.h"
#include "canon/prepare.h"
#include "canon/signature.h"
#include "irrsig/credential.h"
#include "irrsig/parts.h"

struct signer {
	const struct sign_config *config;
	struct clock clock;
	struct credential credential;
	struct selection also;
	struct signer_watch watch;

	/* Open only with `per_object`. */
	pthread_mutex_t ca_lock;
	struct ca *ca;
	bool has_issued;
};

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
	if (!read_also(signer, err) ||
	    !credential_load(config, prompt, clock_now(clock), &signer->credential, &signer->ca,
		err)) {
		signer_free(signer);
		return NULL;
	}
	if (!config->per_object) {
		ca_close(signer->ca);
		signer->ca = NULL;
	}
	return signer;
}

void
signer_free(struct signer *signer)
{
	if (signer == NULL)
		return;
	ca_close(signer->ca);
	pthread_mutex_destroy(&signer->ca_lock);
	selection_free(&signer->also);
	credential_free(&signer->credential);
	free(signer);
}

void
signer_watch(struct signer *signer, struct signer_watch watch)
{
	signer->watch = watch;
}

static bool
check_object(const struct signer *signer, const struct object *object, struct error *err)
{
	if (object->signable == NULL)
		return fail(err, REASON_REFUSED,
		    "line %zu: cannot sign class %.*s; only as-block, aut-num, inetnum, inet6num, route "
		    "and route6 (RFC 7909 4)",
		    object->passage.line, QUOTE(buf_span(&object->class_name)));
	if (signer->config->cosign && object->signature_count == MAX_SIGNATURES)
		return fail(err, REASON_TOO_LARGE, "line %zu: the object has %d signatures already",
		    object->passage.line, MAX_SIGNATURES);
	return object_check_undisputed(object, err);
}

/* Section 2.4.  Gives the parts that the certificate covers, or may through inheritance. */
static bool
check_cover(const struct signer *signer, const struct object *object, unsigned int *covered,
    struct strings *notes, struct error *err)
{
	const struct effective held = resources_resolve(&signer->credential.cert->resources, NULL);
	const unsigned int all = parts_covered(object, NULL, COVER_UNKNOWN);
	const size_t line = object->passage.line;
	struct buf lacking = { 0 };

	*covered = parts_covered(object, &held, COVER_UNKNOWN);
	parts_print(object, all & ~*covered, "or", &lacking);
	if (*covered == 0)
		error_set(err, REASON_NOT_COVERED,
		    "line %zu: the certificate does not hold %s (RFC 7909 2.4)", line,
		    buf_str(&lacking));
	else if (*covered != all && !(signer->config->cosign && object->signature_count > 0))
		*PUSH(notes) = xasprintf("line %zu: the certificate covers half of this route; the "
					 "holder of %s must co-sign it, with --cosign",
		    line, buf_str(&lacking));
	else if (*covered != parts_covered(object, &held, COVER_YES))
		*PUSH(notes) =
		    xasprintf("line %zu: the certificate inherits its resources, so only "
			      "verify can tell whether it covers this object",
			line);
	buf_free(&lacking);
	return *covered != 0;
}

/* The new certificate holds no more than the signer's own does, nor than the object needs. */
static bool
issue_for(struct signer *signer, const struct object *object, unsigned int covered, time_t now,
    struct credential *credential, struct error *err)
{
	struct resources resources = { 0 };
	bool ok;

	for (enum part part = PART_PREFIX; part < PART_COUNT; part++)
		if ((covered & 1U << part) != 0)
			resources_add(&resources, part_range(object, part));
	pthread_mutex_lock(&signer->ca_lock);
	ok = ca_add_signer(signer->ca, NULL, &resources, now, credential, err);
	signer->has_issued = true;
	pthread_mutex_unlock(&signer->ca_lock);
	resources_free(&resources);
	return ok;
}

/* Steps 1 to 7, on an object whose text is final. */
static bool
add_signature(const struct signer *signer, const struct credential *credential,
    const struct object *object, time_t now, struct buf *out, struct error *err)
{
	const time_t expires = moment_resolve(signer->config->expires, now, TIME_NEVER);
	struct buf list = { 0 }, fields = { 0 }, canonical = { 0 }, value = { 0 };
	struct selection selection = { 0 };
	bool ok;

	selection_compose(object, &signer->also, &list);
	signature_compose(credential->url, now, expires, buf_span(&list), &fields);
	ok = selection_parse(&selection, buf_span(&list), err);
	if (ok) {
		canon_print(object, &selection, buf_span(&fields), &canonical);
		ok = key_sign(credential->key, buf_span(&canonical), &value, err);
	}
	if (ok)
		signature_print(buf_span(&fields), buf_span(&value),
		    signer->config->in_remarks ? CARRIER_REMARKS : CARRIER_ATTRIBUTE,
		    prepare_line_end(object), out);
	selection_free(&selection);
	buf_free(&value);
	buf_free(&canonical);
	buf_free(&fields);
	buf_free(&list);
	return ok;
}

/* What gets signed is the prepared text, read anew just as a verifier will read it. */
static bool
rewrite_and_sign(const struct signer *signer, const struct credential *credential,
    struct object *object, time_t now, struct buf *out, struct strings *notes, struct error *err)
{
	const struct preparation how = {
		.drop_signatures = !signer->config->cosign,
		.registry_forms = !signer->config->cosign && !signer->config->verbatim,
	};
	const size_t start = out->len;
	struct passage passage = object->passage;
	struct buf prepared = { 0 };
	const struct span tail = prepare_object(object, how, &prepared, notes);
	bool ok;

	passage.text = buf_span(&prepared);
	buf_add(out, passage.text);
	ok = object_parse(object, &passage, err) &&
	    add_signature(signer, credential, object, now, out, err);
	buf_add(out, tail);
	buf_free(&prepared);
	return ok &&
	    (out->len - start <= MAX_OBJECT_SIZE ||
		fail(err, REASON_TOO_LARGE,
		    "line %zu: signed, the object would be larger than %zu MiB", passage.line,
		    MAX_OBJECT_SIZE / MIB));
}

bool
signer_sign(struct signer *signer, const struct passage *passage, struct buf *out,
    struct strings *notes, struct error *err)
{
	const time_t now = clock_now(signer->clock);
	struct credential own = { 0 };
	struct object object = { 0 };
	unsigned int covered;
	bool ok;

	if (!passage->is_object && !passage->too_large) {
		buf_add(out, passage->text);
		return true;
	}
	ok = object_parse(&object, passage, err) && check_object(signer, &object, err) &&
	    check_cover(signer, &object, &covered, notes, err) &&
	    (signer->watch.permit == NULL ||
		signer->watch.permit(&object, covered, signer->watch.arg, err)) &&
	    (signer->ca == NULL || issue_for(signer, &object, covered, now, &own, err)) &&
	    rewrite_and_sign(signer, signer->ca != NULL ? &own : &signer->credential, &object, now,
		out, notes, err);
	if (signer->watch.record != NULL)
		signer->watch.record(&object, own.url != NULL ? own.url : signer->credential.url,
		    ok ? NULL : err, signer->watch.arg);
	credential_free(&own);
	object_free(&object);
	return ok;
}

bool
signer_commit(struct signer *signer, struct error *err)
{
	bool ok;

	pthread_mutex_lock(&signer->ca_lock);
	ok = !signer->has_issued || ca_commit(signer->ca, clock_now(signer->clock), err);
	signer->has_issued = !ok;
	pthread_mutex_unlock(&signer->ca_lock);
	return ok;
}
