/* Targets for the files of the RPKI: TALs, certificates, CRLs, manifests and TAK objects. */
#include "base/encoding.h"
#include "irrsig/report/describe.h"
#include "tests/fuzz/fixture.h"
#include "tests/support/succession.h"

struct cms *parse_cms(struct span bytes, struct error *err) STAND_IN(cms_parse);
struct cms *really_parse_cms(struct span bytes, struct error *err) ORIGINAL(cms_parse);

/* All that the fixture's keys have signed: bodies of certificates and CRLs, and contents. */
static struct seeds genuine;

/* While this is set, any bytes pass as the content of that object. */
static const struct cms *disguise;

/* While this is set, a wrapper may pass only with a genuine content. */
static bool is_watching;

struct cms *
parse_cms(struct span bytes, struct error *err)
{
	struct cms *cms;

	if (disguise == NULL) {
		cms = really_parse_cms(bytes, err);
		insist(!is_watching || cms == NULL ||
		    seeds_have(&genuine, buf_span(&cms->content)));
		return cms;
	}
	cms = xcalloc(1, sizeof(*cms));
	memcpy(cms->type, disguise->type, sizeof(cms->type));
	buf_set(&cms->content, bytes);
	cms->cert = must(cert_parse(buf_span(&disguise->cert_der), err));
	return cms;
}

/* Adds the content by itself, and signed.  Returns the wrapper, for the caller to free. */
static struct cms *
add_signed_object(struct seeds *seeds, const char *type, struct span content)
{
	const struct world *world = fixture()->world;
	const struct instance *ca = &world->anchor->instance;
	const struct cert_issuer issuer = { ca->key, ca->cert, ca->cert_url, ca->crl_url };
	struct resources resources = { 0 };
	const struct cert_order order = { world_key(0), &resources, 1, world->now, world->now + DAY,
		.signed_object = ca->manifest_url };
	struct buf *object = PUSH(seeds);
	struct error err;
	struct cms *cms;

	resources_inherit_all(&resources);
	insist(issue_signed_object(&issuer, &order, type, content, object, &err));
	cms = must(really_parse_cms(buf_span(object), &err));
	seeds_add(seeds, content);
	seeds_add(&genuine, content);
	return cms;
}

/* No mutant of the content would get past the signature, so bare content is disguised. */
static bool
run_signed_object(bool (*check)(struct span bytes), const struct cms *wrapper, struct span bytes)
{
	const bool looks_wrapped =
	    memmem(bytes.ptr, span_head(bytes, 16).len, "\x06\x09\x2a\x86\x48", 5) != NULL;
	bool ok;

	disguise = looks_wrapped ? NULL : wrapper;
	is_watching = true;
	ok = check(bytes);
	is_watching = false;
	disguise = NULL;
	return ok;
}

/* What `inspect` shows of a stranger's file cannot command a terminal.  Releases the value. */
static void
check_description(json_t *json)
{
	struct buf text = { 0 };

	describe_print(json, &text);
	for (size_t i = 0; i < text.len; i++)
		insist((uint8_t)text.ptr[i] >= ' ' || text.ptr[i] == '\n');
	buf_free(&text);
	json_decref(json);
}

static void
check_tal_round_trip(const struct tal *tal)
{
	struct buf text = { 0 };
	struct tal again = { 0 };
	struct error err;

	tal_print(tal, &text);
	insist(tal_parse(&again, buf_span(&text), &err));
	insist(tal_equal(tal, &again) && again.comments.len == tal->comments.len);
	tal_free(&again);
	buf_free(&text);
}

static bool
run_tal(struct span text)
{
	struct tal tal = { 0 };
	struct error err;
	const bool ok = tal_parse(&tal, text, &err);

	if (ok) {
		json_t *json = must(json_object());

		check_tal_round_trip(&tal);
		describe_tal(&tal, json);
		check_description(json);
	}
	tal_free(&tal);
	return ok;
}

/* Base64 hides the form of a key from the mutator, so DER is put into a TAL first. */
static bool
run_tal_or_key(struct span input)
{
	struct buf text = { 0 };
	bool ok;

	if (!span_starts(input, "\x30"))
		return run_tal(input);
	buf_add_str(&text, WORLD_BASE "anchor.cer\n\n");
	base64_encode(input, &text);
	ok = run_tal(buf_span(&text));
	buf_free(&text);
	return ok;
}

static struct tal
locator(const struct member *member)
{
	struct tal tal = succession_locator(member);

	strings_add(&tal.comments, SPAN("Z\xc3\xbcrich\t\xc2\xa7 1"));
	strings_add(&tal.uris, SPAN("https://rpki.example:8443/anchor.cer"));
	return tal;
}

static void
start_tal(struct seeds *seeds)
{
	struct tal tal = locator(fixture()->world->anchor);

	tal_print(&tal, PUSH(seeds));
	key_print_spki(tal.key, PUSH(seeds));
	tal_free(&tal);
}

const struct target tal_target = { "tal", start_tal, run_tal_or_key,
	"\xef\xbb\xbf|#|\n|\r\n|\r| |\t|=|http://|rsync://a/b\n|/|" };

/* RFC 3779 sections 2.2.3.6 and 3.2.3.4, on which the checks of coverage rely */
static void
check_resources(const struct resources *set)
{
	for (enum family family = 0; family < FAMILY_COUNT; family++) {
		const struct family_resources *holding = &set->of[family];

		insist(!holding->inherit || holding->ranges.len == 0);
		for (size_t i = 0; i < holding->ranges.len; i++) {
			const struct range *range = &holding->ranges.at[i];

			insist(range->family == family);
			insist(number_compare(&range->low, &range->high) <= 0);
			insist(i == 0 ||
			    (number_compare(&range[-1].high, &range->low) < 0 &&
				!number_precedes(&range[-1].high, &range->low)));
		}
	}
}

/* No CA of the fixture is found to have issued what it has not. */
static void
check_issuers(const struct issued *issued)
{
	const struct world *world = fixture()->world;
	struct error err;

	for (size_t i = 0; i < world->count; i++)
		if (world->members[i].is_ca &&
		    cert_check_issued(world->members[i].cert, issued, &err))
			insist(seeds_have(&genuine, hash_span(&issued->body)));
}

/* Certificates are read with a template of our own, so OpenSSL's gives a second opinion. */
static void
check_against_openssl(const struct cert *cert, struct span der)
{
	struct error err;
	X509 *x509 = ber_decode(der, ASN1_ITEM_rptr(X509), "certificate", &err);
	struct serial serial;
	struct key *key;

	insist(x509 != NULL && profile_serial(X509_get0_serialNumber(x509), true, &serial));
	insist(serial_compare(&serial, &cert->serial) == 0);
	insist(ASN1_TIME_cmp_time_t(X509_get0_notBefore(x509), cert->not_before) == 0);
	insist(ASN1_TIME_cmp_time_t(X509_get0_notAfter(x509), cert->not_after) == 0);
	key = key_from_spki(X509_get_X509_PUBKEY(x509), &err);
	insist(key != NULL && key_equal(key, cert->key));
	key_free(key);
	X509_free(x509);
}

static bool
run_cert(struct span input)
{
	const struct world *world = fixture()->world;
	const struct effective_resources held =
	    resources_resolve(&world->holder->cert->resources, NULL);
	struct buf der = { 0 };
	struct cert *cert;
	struct error err;
	json_t *json;

	if (!span_starts(input, "\x30")) {
		buf_set(&der, input);
		cert_unwrap_pem(&der);
		input = buf_span(&der);
	}
	cert = cert_parse(input, &err);
	if (cert != NULL)
		check_against_openssl(cert, input);
	buf_free(&der);
	if (cert == NULL)
		return false;
	check_resources(&cert->resources);
	check_issuers(&cert->issued);
	insist(!cert->is_ca || (cert->repository != NULL && cert->manifest != NULL));
	insist(cert_check_dates(cert, world->now, &err) ==
	    (cert->not_before <= world->now && world->now <= cert->not_after));
	insist(cert_check_resources(cert, &held, &err) ==
	    (effective_lacks(&held, &cert->resources) == NULL));
	if (cert_check_signer(cert, &err))
		insist(!cert->is_ca && cert->signed_object == NULL &&
		    !cert->has_extended_key_usage);
	json = must(json_object());
	describe_cert(cert, json);
	check_description(json);
	cert_free(cert);
	return true;
}

static void
start_cert(struct seeds *seeds)
{
	const struct world *world = fixture()->world;
	struct cms *cms = add_signed_object(&genuine, OID_MANIFEST, SPAN("\x05\x00"));
	struct buf *pem = PUSH(seeds);

	buf_add_str(pem, "-----BEGIN CERTIFICATE-----\n");
	base64_encode(buf_span(&world->signer->der), pem);
	buf_add_str(pem, "\n-----END CERTIFICATE-----\n");
	for (size_t i = 0; i < world->count; i++) {
		seeds_add(seeds, buf_span(&world->members[i].der));
		seeds_add(&genuine, hash_span(&world->members[i].cert->issued.body));
	}
	seeds_add(seeds, buf_span(&cms->cert_der));
	seeds_add(&genuine, hash_span(&cms->cert->issued.body));
	cms_free(cms);
}

const struct target cert_target = { "cert", start_cert, run_cert, NULL };

static bool
run_crl(struct span der)
{
	struct error err;
	struct crl *crl = crl_parse(der, &err);
	json_t *json;

	if (crl == NULL)
		return false;
	check_issuers(&crl->issued);
	for (size_t i = 0; i < crl->revoked.len; i++)
		insist(crl_lists(crl, &crl->revoked.at[i]));
	json = must(json_object());
	describe_crl(crl, json);
	check_description(json);
	crl_free(crl);
	return true;
}

static void
start_crl(struct seeds *seeds)
{
	static const struct revocation revoked[] = { { 1, WORLD_NOW - DAY, 0 },
		{ 128, WORLD_NOW, 0 }, { 129, WORLD_NOW + DAY, 0 }, { UINT64_MAX, WORLD_NOW, 0 } };
	const struct instance *ca = &fixture()->world->holder->instance;
	const struct cert_issuer issuer = { ca->key, ca->cert, ca->cert_url, ca->crl_url };

	for (size_t count = 0; count <= COUNT(revoked); count += COUNT(revoked)) {
		struct buf *der = PUSH(seeds);
		struct error err;
		struct crl *crl;

		insist(issue_crl(&issuer, 1 + count, WORLD_NOW,
		    count == 0 ? WORLD_NOW + DAY : TIME_NEVER, revoked, count, der, &err));
		crl = must(crl_parse(buf_span(der), &err));
		seeds_add(&genuine, hash_span(&crl->issued.body));
		crl_free(crl);
	}
}

const struct target crl_target = { "crl", start_crl, run_crl, NULL };

static struct cms *manifest_wrapper;

static bool
check_manifest(struct span bytes)
{
	struct error err;
	struct manifest *manifest = manifest_parse(bytes, &err);
	json_t *json;

	if (manifest == NULL)
		return false;
	insist(manifest->this_update < manifest->next_update);
	for (size_t i = 0; i < manifest->files.len; i++) {
		const struct manifest_entry *file = &manifest->files.at[i];

		insist(manifest_find(manifest, file->name) == file);
		insist(file->name[0] != '.' && strpbrk(file->name, "/%?") == NULL);
	}
	json = must(json_object());
	describe_manifest(manifest, json);
	check_description(json);
	manifest_free(manifest);
	return true;
}

static bool
run_manifest(struct span bytes)
{
	return run_signed_object(check_manifest, manifest_wrapper, bytes);
}

static void
start_manifest(struct seeds *seeds)
{
	const struct manifest_entry files[] = { { "b-1.crl", hash_of(SPAN("b")) },
		{ "A_2.cer", hash_of(SPAN("a")) }, { "c.xyz", { { 0 } } } };
	struct buf content = { 0 };

	manifest_encode(300, WORLD_NOW, WORLD_NOW + DAY, files, COUNT(files), &content);
	manifest_wrapper = add_signed_object(seeds, OID_MANIFEST, buf_span(&content));
	buf_free(&content);
}

const struct target manifest_target = { "manifest", start_manifest, run_manifest, NULL };

static struct cms *tak_wrapper;

/* Each key may be written out as a TAL, which must then say the same. */
static void
check_tak_keys(const struct tak *tak)
{
	const struct tal *const named[] = { &tak->current, &tak->predecessor, &tak->successor };

	insist(tak->format == TAK_DRAFT_05
		? tak->keys.len > 0 && tak->keys.len <= MAX_ANCHOR_KEYS
		: key_equal(tak->current.key, fixture()->world->anchor->key));
	for (size_t i = 0; i < COUNT(named); i++)
		if (named[i]->key != NULL)
			check_tal_round_trip(named[i]);
	for (size_t i = 0; i < tak->keys.len; i++)
		check_tal_round_trip(&tak->keys.at[i]);
}

static bool
check_tak(struct span bytes)
{
	struct tak tak = { 0 };
	struct error err;
	const bool ok = tak_parse(&tak, bytes, &err);

	if (ok) {
		json_t *json = must(json_object());

		insist((tak.format == TAK_DRAFT_05) == (tak.current.key == NULL));
		check_tak_keys(&tak);
		describe_tak(&tak, json);
		check_description(json);
	}
	tak_free(&tak);
	return ok;
}

static bool
run_tak(struct span bytes)
{
	return run_signed_object(check_tak, tak_wrapper, bytes);
}

static void
start_tak(struct seeds *seeds)
{
	const struct world *world = fixture()->world;
	struct tak tak = { .current = locator(world->anchor),
		.predecessor = locator(world->registry),
		.successor = locator(world->holder) };
	struct buf content = { 0 };

	*PUSH(&tak.keys) = locator(world->anchor);
	*PUSH(&tak.keys) = locator(world->holder);
	*PUSH(&tak.revoked) = locator(world->registry);
	tak_encode(&tak, &content);
	tak_wrapper = add_signed_object(seeds, OID_TAK, buf_span(&content));
	for (tak.format = TAK_DRAFT_10; tak.format <= TAK_DRAFT_05; tak.format++)
		tak_encode(&tak, PUSH(seeds));
	buf_free(&content);
	tak_free(&tak);
}

const struct target tak_target = { "tak", start_tak, run_tak, NULL };
