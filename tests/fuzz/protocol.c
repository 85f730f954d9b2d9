/*
 * The target for what parents, children and publishers send.  DER is tried as a signed message and
 * as a certificate request, and all else as the XML of each protocol.
 */
#include "base/url.h"
#include "rpki/ca/cert_request.h"
#include "rpki/protocol/publication.h"
#include "rpki/protocol/setup.h"
#include "rpki/protocol/updown.h"
#include "tests/fuzz/fixture.h"

#define SEALED "<a/>"

static struct buf peer_cert;

/* However the wrapper is changed, the text is the peer's, and counts once. */
static bool
check_message(struct span bytes)
{
	struct peer_state peer = { 0 };
	struct buf xml = { 0 };
	struct error err;
	enum message_status message_status;

	buf_set(&peer.cert, buf_span(&peer_cert));
	message_status = message_verify(bytes, &peer, true, WORLD_NOW, &xml, &err);
	if (message_status == MESSAGE_GOOD) {
		insist(span_equal(buf_span(&xml), SPAN(SEALED)) && peer.last_signed == WORLD_NOW);
		insist(message_verify(bytes, &peer, true, WORLD_NOW, &xml, &err) ==
		    MESSAGE_REPLAYED);
	} else {
		insist(xml.len == 0 && peer.last_signed == 0 && peer.seen.len == 0);
	}
	buf_free(&xml);
	peer_state_free(&peer);
	return message_status == MESSAGE_GOOD;
}

static bool
read_request(struct span der)
{
	struct grant grant = { 0 };
	struct error err;
	const bool ok = cert_request_read(der, &grant, &err);

	if (ok) {
		insist(url_is_rsync(span_of(grant.repository)));
		insist(span_ends(span_of(grant.repository), "/"));
		insist(span_starts(span_of(grant.manifest), grant.repository));
	}
	grant_free(&grant);
	return ok;
}

/* A child signs whatever it likes, so a mutant is signed again. */
static bool
check_request(struct span der)
{
	struct error err;
	X509_REQ *request = ber_decode(der, ASN1_ITEM_rptr(X509_REQ), "request", &err);
	struct buf again = { 0 }, signature = { 0 };
	unsigned char *body = NULL;
	const int len = request != NULL ? i2d_re_X509_REQ_tbs(request, &body) : 0;
	bool ok = read_request(der);

	if (!ok && len > 0) {
		ASN1_BIT_STRING *bits = must(ASN1_BIT_STRING_new());

		insist(key_sign(world_key(0), span_bytes(body, (size_t)len), &signature, &err));
		insist(ASN1_STRING_set(bits, signature.ptr, (int)signature.len) == 1);
		bits->flags |= ASN1_STRING_FLAG_BITS_LEFT;
		X509_REQ_set0_signature(request, bits);
		der_encode(request, ASN1_ITEM_rptr(X509_REQ), &again);
		ok = read_request(buf_span(&again));
	}
	OPENSSL_free(body);
	X509_REQ_free(request);
	buf_free(&signature);
	buf_free(&again);
	return ok;
}

/* Each of these reads a message and, if it is good, writes it again. */
static bool
copy_publication(struct span xml, struct buf *out)
{
	struct publication message;
	struct error err;
	const bool ok = publication_parse(&message, xml, &err);

	if (ok)
		publication_print(&message, out);
	publication_free(&message);
	return ok;
}

static bool
copy_updown(struct span xml, struct buf *out)
{
	struct updown message;
	struct error err;
	const bool ok = updown_parse(&message, xml, &err);

	if (ok)
		updown_print(&message, out);
	updown_free(&message);
	return ok;
}

static bool
copy_setup(struct span xml, struct buf *out)
{
	bool ok = false;

	for (enum setup_kind kind = 0; !ok && kind <= SETUP_REPOSITORY_RESPONSE; kind++) {
		struct setup setup;
		struct error err;

		ok = setup_parse(&setup, kind, xml, &err);
		if (ok)
			setup_print(&setup, out);
		setup_free(&setup);
	}
	return ok;
}

/* We can read what we write.  Free text is escaped on the way, but then stays as it is. */
static bool
check_copies(bool (*copy)(struct span xml, struct buf *out), struct span xml)
{
	struct buf first = { 0 }, second = { 0 };
	const bool ok = copy(xml, &first);

	if (ok) {
		insist(copy(buf_span(&first), &second));
		insist(span_equal(buf_span(&first), buf_span(&second)));
	}
	buf_free(&first);
	buf_free(&second);
	return ok;
}

static bool
mentions(struct span xml, const char *word)
{
	return memmem(xml.ptr, xml.len, word, strlen(word)) != NULL;
}

/* Reading the XML takes most of the time, so each text goes only to the protocol that it names. */
static bool
run_protocol(struct span input)
{
	if (span_starts(input, "\x30"))
		return check_message(input) || check_request(input);
	if (mentions(input, "rpki-setup"))
		return check_copies(copy_setup, input);
	return check_copies(mentions(input, "up-down") ? copy_updown : copy_publication, input);
}

static void
add_setups(struct seeds *seeds)
{
	for (enum setup_kind kind = 0; kind <= SETUP_REPOSITORY_RESPONSE; kind++) {
		struct setup setup = {
			.kind = kind, .handle = "a/b-1", .tag = "t", .cert = peer_cert
		};

		if (kind == SETUP_PARENT_RESPONSE)
			setup.parent_handle = "parent";
		if (kind == SETUP_PARENT_RESPONSE || kind == SETUP_REPOSITORY_RESPONSE)
			setup.service_uri = "https://rpki.example/service";
		if (kind == SETUP_REPOSITORY_RESPONSE) {
			setup.sia_base = WORLD_BASE;
			setup.notify = "https://rpki.example/notification.xml";
		}
		setup_print(&setup, PUSH(seeds));
	}
}

static void
start_protocol(struct seeds *seeds)
{
	const struct world *world = fixture()->world;
	struct cert_order order = instance_order(&world->registry->instance);
	char *folder = xasprintf("%s/identity", world->folder);
	struct error err;
	struct identity *identity = must(identity_create(folder, WORLD_NOW, &err));

	buf_set(&peer_cert, identity_cert(identity));
	insist(message_sign(identity, SPAN(SEALED), WORLD_NOW, PUSH(seeds), &err));
	order.key = world_key(0);
	insist(cert_request_make(&order, PUSH(seeds), &err));
	add_setups(seeds);
	identity_free(identity);
	free(folder);
}

const struct target protocol_target = { "protocol", start_protocol, run_protocol,
	XML_WORDS
	"query|reply|list|publish|withdraw|success|<list/>|<success/>|<offer/>|"
	"<referral/>|error|reason='a' |issue|issue_response|list_response|revoke_response|"
	"tag|hash|,|-|/0|AS|4294967295|::|" };
