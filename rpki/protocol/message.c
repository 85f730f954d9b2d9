#include "rpki/protocol/message.h"

#include <openssl/cms.h>
#include <openssl/err.h>
#include <openssl/rand.h>
#include <string.h>

#include "base/hash.h"
#include "base/limits.h"
#include "base/time.h"
#include "rpki/object/signed_data.h"

#define NONCE_SIZE 64

struct wrapper {
	struct signed_data data;
	CMS_ContentInfo *info;
	STACK_OF(X509) *certs;
	STACK_OF(X509_CRL) *crls;
	X509 *signer; /* one of `certs` */
};

void
peer_state_free(struct peer_state *peer)
{
	buf_free(&peer->cert);
	strings_free(&peer->seen);
	strings_free(&peer->unconfirmed);
	*peer = (struct peer_state){ 0 };
}

json_t *
peer_state_to_json(const struct peer_state *peer)
{
	json_t *json = must(json_pack("{so so so}", "certificate",
	    json_from_bytes(buf_span(&peer->cert)), "last_signed",
	    json_from_time(peer->last_signed), "seen", json_from_strings(&peer->seen)));

	if (peer->unconfirmed.len > 0)
		json_object_set_new(json, "unconfirmed", json_from_strings(&peer->unconfirmed));
	return json;
}

bool
peer_state_from_json(struct peer_state *peer, const json_t *json)
{
	const json_t *unconfirmed = json_object_get(json, "unconfirmed");

	if (unconfirmed != NULL && !json_to_strings(unconfirmed, &peer->unconfirmed))
		return false;
	return json_to_bytes(json_object_get(json, "certificate"), &peer->cert) &&
	    json_to_time(json_object_get(json, "last_signed"), &peer->last_signed) &&
	    json_to_strings(json_object_get(json, "seen"), &peer->seen);
}

/*
 * The receiver can distinguish a request that we send again from a replay only if the signed bytes
 * differ.  Neither the schemas nor the CMS profile have a field for a nonce, so we append random
 * spaces and tabs to the XML.
 */
bool
message_sign(const struct identity *identity, struct span xml, time_t now, struct buf *out,
    struct error *err)
{
	unsigned char nonce[NONCE_SIZE];
	struct buf content = { 0 };
	bool ok;

	if (xml.len > MAX_MESSAGE_SIZE)
		return fail(err, REASON_TOO_LARGE, "the message is too large");
	if (RAND_bytes(nonce, sizeof(nonce)) != 1)
		return openssl_fail(err, "cannot sign a message");
	buf_add(&content, xml);
	for (size_t i = 0; i < sizeof(nonce); i++)
		buf_add_char(&content, nonce[i] % 2 == 0 ? ' ' : '\t');
	ok = identity_sign(identity, buf_span(&content), now, out, err);
	buf_free(&content);
	return ok;
}

static void
copy_xml(const struct wrapper *wrapper, struct buf *xml)
{
	buf_set(xml, buf_span(&wrapper->data.content));
	while (xml->len > 0 && is_blank(xml->ptr[xml->len - 1]))
		xml->len--;
}

static bool
find_signer(struct wrapper *wrapper, struct error *err)
{
	const ASN1_OCTET_STRING *id = NULL;
	int count = 0;

	for (int i = 0; i < sk_X509_num(wrapper->certs); i++)
		if (X509_check_ca(sk_X509_value(wrapper->certs, i)) == 0) {
			wrapper->signer = sk_X509_value(wrapper->certs, i);
			id = X509_get0_subject_key_id(wrapper->signer);
			count++;
		}
	if (count != 1)
		return refuse(err,
		    "must hold one end-entity certificate, not %d (RFC 6492 3.1.1.4)", count);
	if (id == NULL || !span_equal(der_string(id), buf_span(&wrapper->data.signer_id)))
		return refuse(err, "the signer is not the certificate's key (RFC 6492 3.1.1.6.2)");
	return true;
}

/* RFC 6492 section 3.1.2, test 1, except that we also accept BER. */
static bool
wrapper_parse(struct wrapper *wrapper, struct span bytes, struct error *err)
{
	const unsigned char *next = (const unsigned char *)bytes.ptr;
	struct signed_data *data = &wrapper->data;

	*wrapper =
	    (struct wrapper){ .data = { "RFC 6492 3.1.1", MAX_MESSAGE_SIZE, .is_message = true } };
	if (!signed_data_parse(data, bytes, err))
		return false;
	if (strcmp(data->type, OID_XML) != 0)
		return refuse(err, "the content is not XML but %s (RFC 6492 3.1.1.3.1)",
		    data->type);
	if (!data->has_signing_time)
		return refuse(err, "has no signing time (RFC 6492 3.1.1.6.4.3)");
	if (data->cert_count > MAX_PATH_DEPTH || data->crl_count > MAX_PATH_DEPTH)
		return refuse(err, "holds more than %d certificates or CRLs", MAX_PATH_DEPTH);
	wrapper->info = d2i_CMS_ContentInfo(NULL, &next, (long)bytes.len);
	if (wrapper->info == NULL)
		return refuse(err,
		    "holds a certificate or CRL that is not well-formed (RFC 6492 3.1.1)");
	wrapper->certs = CMS_get1_certs(wrapper->info);
	wrapper->crls = CMS_get1_crls(wrapper->info);
	if (wrapper->crls == NULL)
		return refuse(err, "holds no CRL (RFC 6492 3.1.1.5)");
	return find_signer(wrapper, err);
}

static void
wrapper_free(struct wrapper *wrapper)
{
	sk_X509_pop_free(wrapper->certs, X509_free);
	sk_X509_CRL_pop_free(wrapper->crls, X509_CRL_free);
	CMS_ContentInfo_free(wrapper->info);
	signed_data_free(&wrapper->data);
	ERR_clear_error();
}

static bool
check_period(const ASN1_TIME *from, const ASN1_TIME *until, const char *what, time_t now,
    struct error *err)
{
	time_t start, end;

	if (until == NULL)
		return refuse(err, "%s has no end (RFC 5280 5.1.2.5)", what);
	if (!profile_any_time(from, what, &start, err) || !profile_any_time(until, what, &end, err))
		return false;
	if (start > now + MAX_CLOCK_SKEW)
		return refuse(err, "%s is not valid before %s (RFC 6492 3.1.2)", what,
		    time_text(start).str);
	if (end < now - MAX_CLOCK_SKEW)
		return refuse(err, "%s ran out at %s (RFC 6492 3.1.2)", what, time_text(end).str);
	return true;
}

/* Section 3.1.2, test 4.  A CRL is required only from the issuer of the signer's certificate. */
static bool
check_revocation(const struct wrapper *wrapper, X509 *cert, X509 *issuer, bool needs_crl,
    time_t now, struct error *err)
{
	for (int i = 0; i < sk_X509_CRL_num(wrapper->crls); i++) {
		X509_CRL *crl = sk_X509_CRL_value(wrapper->crls, i);
		X509_REVOKED *entry;

		if (X509_NAME_cmp(X509_CRL_get_issuer(crl), X509_get_subject_name(issuer)) != 0 ||
		    X509_CRL_verify(crl, X509_get0_pubkey(issuer)) != 1)
			continue;
		if (!check_period(X509_CRL_get0_lastUpdate(crl), X509_CRL_get0_nextUpdate(crl),
			"the CRL", now, err))
			return false;
		if (X509_CRL_get0_by_serial(crl, &entry, X509_get0_serialNumber(cert)) != 0)
			return refuse(err, "its certificate is revoked (RFC 6492 3.1.2)");
		needs_crl = false;
	}
	if (needs_crl)
		return refuse(err, "holds no CRL from its certificate's issuer (RFC 6492 3.1.2)");
	return true;
}

/* The chain runs from the signer to the peer's identity. */
static bool
check_chain(const struct wrapper *wrapper, const STACK_OF(X509) *chain, time_t now,
    struct error *err)
{
	const int last = sk_X509_num(chain) - 1;

	if (last < 1)
		return refuse(err, "the peer's identity certificate is not a CA's (RFC 8183 4)");
	for (int i = 0; i <= last; i++) {
		X509 *cert = sk_X509_value(chain, i);

		if (!check_period(X509_get0_notBefore(cert), X509_get0_notAfter(cert),
			i == last ? "the peer's identity certificate" : "its certificate", now,
			err))
			return false;
		if (i < last &&
		    !check_revocation(wrapper, cert, sk_X509_value(chain, i + 1), i == 0, now, err))
			return false;
	}
	return true;
}

/*
 * Section 3.1.2, tests 3 and 4.  We check the dates ourselves, because OpenSSL does not allow for
 * clock skew.
 */
static bool
check_path(const struct wrapper *wrapper, struct span identity, time_t now, struct error *err)
{
	const unsigned char *next = (const unsigned char *)identity.ptr;
	X509 *anchor = d2i_X509(NULL, &next, (long)identity.len);
	X509_STORE *store = must(X509_STORE_new());
	X509_STORE_CTX *context = must(X509_STORE_CTX_new());
	bool ok;

	X509_STORE_set_flags(store, X509_V_FLAG_PARTIAL_CHAIN | X509_V_FLAG_NO_CHECK_TIME);
	if (anchor == NULL || X509_STORE_add_cert(store, anchor) != 1 ||
	    X509_STORE_CTX_init(context, store, wrapper->signer, wrapper->certs) != 1)
		ok = refuse(err, "the peer's identity certificate is unreadable");
	else if (X509_verify_cert(context) != 1)
		ok = refuse(err,
		    "its certificate is not from the peer's identity: %s (RFC 6492 3.1.2)",
		    X509_verify_cert_error_string(X509_STORE_CTX_get_error(context)));
	else
		ok = check_chain(wrapper, X509_STORE_CTX_get0_chain(context), now, err);
	X509_STORE_CTX_free(context);
	X509_STORE_free(store);
	X509_free(anchor);
	return ok;
}

/*
 * Section 3.1.2, test 2.  A signing time in the future is refused, because the peer's next messages
 * would then look like replays.
 */
static bool
check_signature(const struct wrapper *wrapper, time_t now, struct error *err)
{
	const unsigned int flags = CMS_NO_SIGNER_CERT_VERIFY | CMS_BINARY;
	const struct signed_data *data = &wrapper->data;

	if (CMS_verify(wrapper->info, NULL, NULL, NULL, NULL, flags) != 1)
		return refuse(err, "the signature does not match the content (RFC 6492 3.1.2)");
	if (data->signing_time > now + MAX_CLOCK_SKEW)
		return refuse(err, "is signed in the future, at %s",
		    time_text(data->signing_time).str);
	return true;
}

/*
 * We accept no message from the future, so a last message from there shows that our own clock has
 * been set back since.  A fresh message then starts the order anew, or the peer would be locked
 * out until that date.
 */
static bool
restarts_order(const struct peer_state *peer, time_t signing_time, time_t now)
{
	return peer->last_signed > now + MAX_CLOCK_SKEW && signing_time >= now - MAX_CLOCK_SKEW;
}

/*
 * Section 3.1.2, test 5.  A request is recognized by the hash of its signature, because anyone can
 * change the encoding of the other parts.  A message that passes is recorded in `peer`.
 */
static bool
check_replay(struct peer_state *peer, const struct signed_data *data, bool is_request, time_t now,
    struct error *err)
{
	const struct hash hash = hash_of(buf_span(&data->signature));
	const struct hash_text signature_hash = hash_text(&hash);

	if (data->signing_time < peer->last_signed &&
	    !restarts_order(peer, data->signing_time, now))
		return refuse(err,
		    "is signed at %s, before the peer's last message of %s (RFC 6492 3.1.2)",
		    time_text(data->signing_time).str, time_text(peer->last_signed).str);
	if (data->signing_time != peer->last_signed) {
		strings_free(&peer->seen);
		peer->last_signed = data->signing_time;
	}
	if (!is_request)
		return true;
	if (strings_have(&peer->seen, signature_hash.str))
		return refuse(err, "has come before");
	if (peer->seen.len >= MAX_REQUESTS_A_SECOND)
		return refuse(err, "too many requests have this signing time");
	strings_add(&peer->seen, span_of(signature_hash.str));
	return true;
}

enum message_status
message_verify(struct span bytes, struct peer_state *peer, bool is_request, time_t now,
    struct buf *xml, struct error *err)
{
	enum message_status message_status = MESSAGE_GOOD;
	struct wrapper wrapper;

	if (!wrapper_parse(&wrapper, bytes, err))
		message_status = MESSAGE_UNREADABLE;
	else if (!check_path(&wrapper, buf_span(&peer->cert), now, err) ||
	    !check_signature(&wrapper, now, err))
		message_status = MESSAGE_FORGED;
	else if (!check_replay(peer, &wrapper.data, is_request, now, err))
		message_status = MESSAGE_REPLAYED;
	if (message_status == MESSAGE_GOOD)
		copy_xml(&wrapper, xml);
	else
		error_wrap(err, REASON_REFUSED, "the message");
	wrapper_free(&wrapper);
	return message_status;
}

bool
message_peek(struct span bytes, struct buf *xml, struct error *err)
{
	struct wrapper wrapper;
	const bool ok = wrapper_parse(&wrapper, bytes, err);

	if (ok)
		copy_xml(&wrapper, xml);
	wrapper_free(&wrapper);
	if (!ok)
		return fail_within(err, REASON_REFUSED, "the message");
	return true;
}
