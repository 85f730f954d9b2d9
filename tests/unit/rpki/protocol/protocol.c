#include <openssl/cms.h>
#include <stdlib.h>
#include <string.h>

#include "base/file.h"
#include "base/limits.h"
#include "rpki/object/signed_data.h"
#include "rpki/protocol/message.h"
#include "rpki/protocol/publication.h"
#include "rpki/protocol/setup.h"
#include "rpki/protocol/updown.h"
#include "tests/support/unit.h"

#define NOW ((time_t)1900000000)
#define PUB "<msg xmlns='http://www.hactrn.net/uris/rpki/publication-spec/' "
#define QUERY(body) PUB "version='4' type='query'>" body "</msg>"
#define REPLY(body) PUB "version='4' type='reply'>" body "</msg>"
#define UP "<message xmlns='http://www.apnic.net/specs/rescerts/up-down/' sender='a' recipient='b' "
#define UPDOWN(type, body) UP "version='1' type='" type "'>" body "</message>"
#define CLASS(rest)                                                                                \
	UPDOWN("list_response",                                                                    \
	    "<class class_name='c' resource_set_as='' resource_set_ipv4='' " rest "</class>")
#define WHOLE "cert_url='rsync://h/m/c' resource_set_ipv6='' "
#define SETUP(root, rest)                                                                          \
	"<" root " xmlns='http://www.hactrn.net/uris/rpki/rpki-setup/' " rest "</" root ">"
#define RESPONSE(rest) SETUP("repository_response", "version='1' service_uri='http://h/p' " rest)
#define BASED "sia_base='rsync://h/m' publisher_handle='a'>"

static char folder[] = "/tmp/irrsig-protocol.XXXXXX";
static struct identity *us;
static struct key *our_key, *message_key;
static struct peer_state peer;
static struct buf sealed, xml;
static struct error err;

static bool
parse_publication(struct span text)
{
	struct publication message;
	const bool ok = publication_parse(&message, text, &err);

	publication_free(&message);
	return ok;
}

static bool
parse_updown(struct span text)
{
	struct updown message;
	const bool ok = updown_parse(&message, text, &err);

	updown_free(&message);
	return ok;
}

static bool
parse_setup(enum setup_kind kind, struct span text)
{
	struct setup setup;
	const bool ok = setup_parse(&setup, kind, text, &err);

	assert_true(!ok || setup.sia_base == NULL || span_ends(span_of(setup.sia_base), "/"));
	setup_free(&setup);
	return ok;
}

static bool
parse_response(struct span text)
{
	return parse_setup(SETUP_REPOSITORY_RESPONSE, text);
}

static void
assert_refusals(bool (*parse)(struct span text), const struct example *rows, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		if (parse(span_of(rows[i].given)))
			fail_msg("%s passes", rows[i].given);
		assert_error(rows[i].given, &err, err.reason, rows[i].wanted);
	}
}

TEST(a_publication_message_off_the_schema_is_refused)
{
	static const struct example rows[] = {
		{ "", "not well-formed" },
		{ PUB ">", "not well-formed" },
		{ "<!DOCTYPE msg [<!ENTITY a 'b'>]>" QUERY("&a;"), "has a DTD" },
		{ QUERY("&a;"), "not well-formed" },
		{ "<msg version='4' type='query'/>", "namespace" },
		{ PUB "version='3' type='query'/>", "version is not 4" },
		{ PUB "version='4' type='other'/>", "neither query nor reply" },
		{ QUERY("words"), "may hold no text" },
		{ QUERY("<list/><list/>"), "stand alone" },
		{ QUERY("<list more=''/>"), "unknown attribute more" },
		{ QUERY("<list xmlns='urn:other' tag=''/>"), "out of place" },
		{ QUERY("<publish uri='u'/>"), "has no tag" },
		{ QUERY("<publish tag=''/>"), "has no uri" },
		{ QUERY("<publish tag='' uri='u'>!</publish>"), "base64" },
		{ QUERY("<withdraw tag='' uri='u'/>"), "has no hash" },
		{ QUERY("<withdraw tag='' uri='u' hash='xy'/>"), "not hexadecimal" },
		{ REPLY("<success/><success/>"), "one <success>" },
		{ REPLY("<report_error error_code='new'/>"), "error_code" },
	};

	assert_refusals(parse_publication, rows, COUNT(rows));
	assert_true(parse_publication(SPAN(REPLY("<report_error error_code='other_error'/>"))));
}

TEST(overlong_values_and_floods_of_tags_are_refused)
{
	xml.len = 0;
	buf_printf(&xml, QUERY("<publish uri='u' tag='%01025d'/>"), 0);
	assert_false(parse_publication(buf_span(&xml)));
	assert_error("tag", &err, REASON_REFUSED, "longer than 1024");
	for (size_t i = 0; i < MAX_MESSAGE_TAGS; i++)
		buf_add_str(&xml, "<a/>");
	assert_false(parse_publication(buf_span(&xml)));
	assert_int_equal(err.reason, REASON_TOO_LARGE);
}

TEST(a_provisioning_message_off_the_schema_is_refused)
{
	static const struct example rows[] = {
		{ UPDOWN("list", "<key/>"), "out of place" },
		{ UPDOWN("issue", ""), "<request> is missing" },
		{ UPDOWN("issue_response", ""), "<class> is missing" },
		{ UPDOWN("issue", "<request class_name=''/>"), "class_name of <request> is empty" },
		{ UPDOWN("issue", "<request class_name='c'/>"), "<request> is empty" },
		{ UPDOWN("issue", "<request class_name='c' req_resource_set_as='2-1'/>"),
		    "cannot stand" },
		{ UPDOWN("issue", "<request class_name='c' req_resource_set_ipv4='::/0'/>"),
		    "cannot stand" },
		{ UPDOWN("revoke", "<key class_name='c' ski='AAAA'/>"), "no key identifier" },
		{ UPDOWN("error_response", "<status>10000</status>"), "1 to 9999" },
		{ CLASS("cert_url='https://h/c'>"), "no rsync URL" },
		{ CLASS("cert_url='https://h/c,rsync://h/m/c'>"), "no resource_set_ipv6" },
		{ CLASS(WHOLE "resource_set_notafter='soon'>"), "no time" },
		{ CLASS(WHOLE "resource_set_notafter='2030-01-01T00:00:00Z'>"),
		    "<issuer> is missing" },
	};

	assert_refusals(parse_updown, rows, COUNT(rows));
}

TEST(an_unknown_version_or_type_can_be_answered)
{
	struct updown message;

	assert_false(updown_parse(&message, SPAN(UP "version='2' type='list'/>"), &err));
	assert_int_equal(message.status, 1102);
	assert_string_equal(message.sender, "a");
	updown_free(&message);
	assert_false(updown_parse(&message, SPAN(UPDOWN("new", "")), &err));
	assert_int_equal(message.status, 1103);
	updown_free(&message);
}

TEST(an_absent_request_attribute_differs_from_an_empty_one)
{
	struct updown message;

	assert_true(updown_parse(&message,
	    SPAN(UPDOWN("issue",
		"<request class_name='c' req_resource_set_ipv4='' "
		"req_resource_set_as='7,1-3'>AAAA</request>")),
	    &err));
	xml.len = 0;
	updown_print(&message, &xml);
	assert_non_null(strstr(buf_str(&xml), "ipv4=\"\" req_resource_set_as=\"1-3,7\">AAAA<"));
	assert_null(strstr(buf_str(&xml), "ipv6"));
	updown_free(&message);
}

TEST(a_comma_in_a_url_is_escaped_only_in_the_message)
{
	struct updown message;

	assert_true(updown_parse(&message,
	    SPAN(CLASS("cert_url='https://h/c,rsync://h/m/a%2Cb%2cc%252C%20' resource_set_ipv6='' "
		       "resource_set_notafter='2030-01-01T00:00:00Z'><issuer>AAAA</issuer>")),
	    &err));
	assert_string_equal(message.classes.at[0].issuer_url, "rsync://h/m/a,b,c%252C%20");
	xml.len = 0;
	updown_print(&message, &xml);
	assert_non_null(strstr(buf_str(&xml), "\"rsync://h/m/a%2Cb%2Cc%252C%20\""));
	updown_free(&message);
}

TEST(a_setup_message_off_the_schema_is_refused)
{
	static const struct example rows[] = {
		{ SETUP("child_request", ">"), "this is a child_request" },
		{ SETUP("error", "reason='refused'>"), "reports the error \"refused\"" },
		{ SETUP("repository_response", "version='2'>"), "version is not 1" },
		{ RESPONSE("sia_base='https://h/m/'>"), "not an rsync URL" },
		{ RESPONSE("sia_base='rsync://h/m/../'>"), "the sia_base: " },
		{ RESPONSE("sia_base='rsync://h/m' publisher_handle='..'>"), "no handle" },
		{ RESPONSE(BASED), "<repository_bpki_ta> is missing" },
		{ RESPONSE(BASED "<repository_bpki_ta>AAAA</repository_bpki_ta>"),
		    "identity certificate" },
	};

	assert_refusals(parse_response, rows, COUNT(rows));
}

static int
with_new_peer(void **state)
{
	(void)state;
	peer_state_free(&peer);
	buf_set(&peer.cert, identity_cert(us));
	return message_sign(us, SPAN("<a/>\n"), NOW, &sealed, &err) ? 0 : -1;
}

static void
assert_opens(time_t now, enum message_status wanted, const char *words)
{
	assert_int_equal(message_verify(buf_span(&sealed), &peer, true, now, &xml, &err), wanted);
	if (wanted == MESSAGE_GOOD)
		assert_gives("message", buf_span(&xml), "<a/>\n");
	else
		assert_error("message", &err, REASON_REFUSED, words);
}

TEST(a_request_counts_once_in_any_encoding)
{
	assert_opens(NOW, MESSAGE_GOOD, NULL);
	assert_opens(NOW, MESSAGE_REPLAYED, "come before");

	/* BER: the outermost length becomes indefinite. */
	buf_consume(&sealed, 2);
	sealed.ptr[0] = 0x30;
	sealed.ptr[1] = (char)0x80;
	buf_add(&sealed, SPAN("\0\0"));
	assert_opens(NOW, MESSAGE_REPLAYED, "come before");
	assert_int_equal(message_verify(buf_span(&sealed), &peer, false, NOW, &xml, &err),
	    MESSAGE_GOOD);

	assert_true(message_sign(us, SPAN("<a/>\n"), NOW, &sealed, &err));
	assert_opens(NOW, MESSAGE_GOOD, NULL);
	assert_true(message_sign(us, SPAN("<a/>\n"), NOW - 1, &sealed, &err));
	assert_opens(NOW, MESSAGE_REPLAYED, "before the peer's last");
}

TEST(a_clock_that_was_ahead_locks_no_peer_out)
{
	peer.last_signed = NOW + DAY;
	assert_opens(NOW + 301, MESSAGE_REPLAYED, "before the peer's last");
	assert_opens(NOW, MESSAGE_GOOD, NULL);
	assert_opens(NOW, MESSAGE_REPLAYED, "come before");
	peer.last_signed = NOW + 300;
	assert_opens(NOW, MESSAGE_REPLAYED, "before the peer's last");
}

TEST(clocks_may_differ_by_five_minutes)
{
	assert_opens(NOW - 301, MESSAGE_FORGED, "in the future");
	assert_opens(NOW - 601, MESSAGE_FORGED, "not valid before");
	assert_opens(NOW + HOUR + 301, MESSAGE_FORGED, "certificate ran out");
	assert_int_equal(peer.last_signed, 0);
	assert_opens(NOW - 300, MESSAGE_GOOD, NULL);
}

TEST(a_changed_or_cut_message_is_refused)
{
	((char *)must(memmem(sealed.ptr, sealed.len, "<a/>", 4)))[1] = 'b';
	assert_opens(NOW, MESSAGE_FORGED, "does not match");
	sealed.len--;
	assert_opens(NOW, MESSAGE_UNREADABLE, "well-formed");
}

/* How a test message differs from the ones that we send. */
struct deviation {
	enum message_status message_status;
	const char *words, *type;
	bool no_crl, stale_crl, foreign_crl, revoked, no_cert, smime;
	time_t binary_time;
};

static void
change_crl(X509_CRL *crl, X509 *cert, const struct deviation *how)
{
	ASN1_TIME *past = ASN1_TIME_set(NULL, NOW - 301);
	ASN1_INTEGER *other = profile_integer(2);
	ASN1_ENUMERATED *reason = ASN1_ENUMERATED_new();
	X509_REVOKED *entry = X509_REVOKED_new();

	ASN1_ENUMERATED_set(reason, CRL_REASON_SUPERSEDED);
	X509_REVOKED_set_serialNumber(entry, how->revoked ? X509_get_serialNumber(cert) : other);
	X509_REVOKED_set_revocationDate(entry, past);
	X509_REVOKED_add1_ext_i2d(entry, NID_crl_reason, reason, 0, 0);
	X509_CRL_add0_revoked(crl, entry);
	if (how->stale_crl)
		X509_CRL_set1_nextUpdate(crl, past);
	assert_true(X509_CRL_sign(crl, key_pkey(how->foreign_crl ? message_key : our_key),
	    EVP_sha256()));
	ASN1_ENUMERATED_free(reason);
	ASN1_INTEGER_free(other);
	ASN1_TIME_free(past);
}

static void
reseal(const struct deviation *how)
{
	const unsigned int flags = CMS_BINARY | CMS_USE_KEYID | CMS_PARTIAL |
	    (how->smime ? 0 : CMS_NOSMIMECAP) | (how->no_cert ? CMS_NOCERTS : 0);
	const unsigned char *next = (const unsigned char *)sealed.ptr;
	CMS_ContentInfo *old = d2i_CMS_ContentInfo(NULL, &next, (long)sealed.len);
	CMS_ContentInfo *cms = CMS_sign(NULL, NULL, NULL, NULL, flags);
	STACK_OF(X509) *certs = CMS_get1_certs(old);
	STACK_OF(X509_CRL) *crls = CMS_get1_crls(old);
	CMS_SignerInfo *signer = CMS_add1_signer(cms, sk_X509_value(certs, 0),
	    key_pkey(message_key), EVP_sha256(), flags);
	ASN1_OBJECT *type = OBJ_txt2obj(how->type != NULL ? how->type : OID_XML, 1);
	ASN1_TIME *when = ASN1_TIME_set(NULL, NOW);
	ASN1_INTEGER *binary = profile_integer((uint64_t)how->binary_time);
	BIO *input = BIO_new_mem_buf("<a/>\n", -1);

	change_crl(sk_X509_CRL_value(crls, 0), sk_X509_value(certs, 0), how);
	if (!how->no_crl)
		CMS_add1_crl(cms, sk_X509_CRL_value(crls, 0));
	CMS_set1_eContentType(cms, type);
	CMS_signed_add1_attr_by_NID(signer, NID_pkcs9_signingTime, when->type, when, -1);
	if (how->binary_time != 0)
		CMS_signed_add1_attr_by_txt(signer, "1.2.840.113549.1.9.16.2.46", V_ASN1_INTEGER,
		    binary, -1);
	assert_true(CMS_final(cms, input, NULL, flags));
	sealed.len = 0;
	der_encode(cms, ASN1_ITEM_rptr(CMS_ContentInfo), &sealed);
	BIO_free(input);
	ASN1_INTEGER_free(binary);
	ASN1_TIME_free(when);
	ASN1_OBJECT_free(type);
	sk_X509_CRL_pop_free(crls, X509_CRL_free);
	sk_X509_pop_free(certs, X509_free);
	CMS_ContentInfo_free(cms);
	CMS_ContentInfo_free(old);
}

TEST(the_profile_and_the_crl_are_checked)
{
	static const struct deviation rows[] = {
		{ .message_status = MESSAGE_GOOD },
		{ MESSAGE_GOOD, .binary_time = NOW },
		{ MESSAGE_UNREADABLE, "times differ", .binary_time = NOW + 1 },
		{ MESSAGE_UNREADABLE, "not XML", .type = "1.2.3" },
		{ MESSAGE_UNREADABLE, "no CRL", .no_crl = true },
		{ MESSAGE_UNREADABLE, "one end-entity", .no_cert = true },
		{ MESSAGE_UNREADABLE, "not allowed", .smime = true },
		{ MESSAGE_FORGED, "CRL ran out", .stale_crl = true },
		{ MESSAGE_FORGED, "no CRL from", .foreign_crl = true },
		{ MESSAGE_FORGED, "revoked", .revoked = true },
	};

	for (size_t i = 0; i < COUNT(rows); i++) {
		assert_int_equal(with_new_peer(NULL), 0);
		reseal(&rows[i]);
		assert_opens(NOW, rows[i].message_status, rows[i].words);
	}
}

/* Gives our identity certificate another issuer, and perhaps another key. */
static void
recertify(const struct key *key)
{
	const unsigned char *next = (const unsigned char *)identity_cert(us).ptr;
	X509 *cert = d2i_X509(NULL, &next, (long)identity_cert(us).len);

	X509_NAME_add_entry_by_txt(X509_get_issuer_name(cert), "O", MBSTRING_ASC,
	    (const unsigned char *)"Above", -1, -1, 0);
	X509_set_pubkey(cert, key_pkey(key));
	assert_true(X509_sign(cert, key_pkey(message_key), EVP_sha256()));
	peer.cert.len = 0;
	der_encode(cert, ASN1_ITEM_rptr(X509), &peer.cert);
	X509_free(cert);
}

TEST(an_identity_needs_the_right_key_but_no_self_signature)
{
	recertify(message_key);
	assert_opens(NOW, MESSAGE_FORGED, "not from the peer's identity");
	recertify(our_key);
	assert_opens(NOW, MESSAGE_GOOD, NULL);
}

/* RFC 5280 section 4.2.1.3 */
TEST(both_identity_certificates_have_a_key_usage)
{
	const unsigned char *next = (const unsigned char *)peer.cert.ptr;
	X509 *identity = must(d2i_X509(NULL, &next, (long)peer.cert.len));
	CMS_ContentInfo *info;
	STACK_OF(X509) *certs;

	next = (const unsigned char *)sealed.ptr;
	info = must(d2i_CMS_ContentInfo(NULL, &next, (long)sealed.len));
	certs = must(CMS_get1_certs(info));
	assert_int_equal(X509_get_key_usage(identity), KU_KEY_CERT_SIGN | KU_CRL_SIGN);
	assert_int_equal(X509_get_key_usage(sk_X509_value(certs, 0)), KU_DIGITAL_SIGNATURE);
	sk_X509_pop_free(certs, X509_free);
	CMS_ContentInfo_free(info);
	X509_free(identity);
}

static char *
vector_path(const char *kind, const char *name)
{
	if (vectors_folder() == NULL)
		skip();
	return xasprintf("%s/%s/%s", vectors_folder(), kind, name);
}

static void
read_vector(const char *kind, const char *name, struct buf *out)
{
	char *path = vector_path(kind, name);

	assert_true(file_read(path, MIB, out, &err));
	free(path);
}

static bool
decodes(const char *kind, const char *name)
{
	read_vector(kind, name, &sealed);
	if (strcmp(kind, "publication") == 0)
		return parse_publication(buf_span(&sealed));
	if (strcmp(kind, "setup") == 0)
		return parse_setup(strstr(name, "child") != NULL ? SETUP_CHILD_REQUEST
			: strstr(name, "parent") != NULL         ? SETUP_PARENT_RESPONSE
			: strstr(name, "publisher") != NULL      ? SETUP_PUBLISHER_REQUEST
								 : SETUP_REPOSITORY_RESPONSE,
		    buf_span(&sealed));
	if (span_ends(span_of(name), ".xml"))
		return parse_updown(buf_span(&sealed));
	return message_peek(buf_span(&sealed), &xml, &err) && parse_updown(buf_span(&xml));
}

TEST(every_recorded_message_decodes)
{
	static const char *const kinds[] = { "updown", "publication", "setup" };

	for (size_t i = 0; i < COUNT(kinds); i++) {
		char *path = vector_path(kinds[i], "");
		struct strings names = { 0 };

		assert_true(folder_list(path, &names, &err) && names.len > 0);
		for (size_t j = 0; j < names.len; j++)
			if (strstr(names.at[j], "id-cert") == NULL &&
			    !decodes(kinds[i], names.at[j]))
				fail_msg("%s: %s", names.at[j], err.text);
		strings_free(&names);
		free(path);
	}
}

TEST(a_message_of_krill_opens_under_its_identity_alone)
{
	const time_t signed_at = 1641905086;

	read_vector("updown", "krill-ca1-list-pdu.der", &sealed);
	assert_opens(signed_at, MESSAGE_FORGED, "not from the peer's identity");
	read_vector("updown", "krill-ca1-id-cert.der", &peer.cert);
	assert_int_equal(message_verify(buf_span(&sealed), &peer, true, signed_at, &xml, &err),
	    MESSAGE_GOOD);
	assert_int_equal(peer.last_signed, signed_at);
}

static struct key *
load_key(const char *name)
{
	char *path = xasprintf("%s/%s", folder, name);
	struct key *key = key_load(path, NULL, NULL, &err);

	free(path);
	return must(key);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_publication_message_off_the_schema_is_refused),
		cmocka_unit_test(overlong_values_and_floods_of_tags_are_refused),
		cmocka_unit_test(a_provisioning_message_off_the_schema_is_refused),
		cmocka_unit_test(an_unknown_version_or_type_can_be_answered),
		cmocka_unit_test(an_absent_request_attribute_differs_from_an_empty_one),
		cmocka_unit_test(a_comma_in_a_url_is_escaped_only_in_the_message),
		cmocka_unit_test(a_setup_message_off_the_schema_is_refused),
		cmocka_unit_test_setup(a_request_counts_once_in_any_encoding, with_new_peer),
		cmocka_unit_test_setup(a_clock_that_was_ahead_locks_no_peer_out, with_new_peer),
		cmocka_unit_test_setup(clocks_may_differ_by_five_minutes, with_new_peer),
		cmocka_unit_test_setup(a_changed_or_cut_message_is_refused, with_new_peer),
		cmocka_unit_test(the_profile_and_the_crl_are_checked),
		cmocka_unit_test_setup(an_identity_needs_the_right_key_but_no_self_signature,
		    with_new_peer),
		cmocka_unit_test_setup(both_identity_certificates_have_a_key_usage, with_new_peer),
		cmocka_unit_test(every_recorded_message_decodes),
		cmocka_unit_test_setup(a_message_of_krill_opens_under_its_identity_alone,
		    with_new_peer),
	};
	int failures;

	us = must(identity_create(must(mkdtemp(folder)), NOW - DAY, &err));
	our_key = load_key("identity.key");
	message_key = load_key("message.key");
	folder_remove(folder);
	failures = cmocka_run_group_tests(tests, NULL, NULL);
	key_free(our_key);
	key_free(message_key);
	identity_free(us);
	return failures;
}
