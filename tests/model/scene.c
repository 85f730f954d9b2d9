#include "tests/model/scene.h"

#include "base/file.h"
#include "base/url.h"
#include "rpki/object/tal.h"
#include "tests/support/require.h"
#include "tests/support/tamper.h"

struct text
text_printf(const char *format, ...)
{
	struct text text;
	va_list args;
	int len;

	va_start(args, format);
	len = vsnprintf(text.str, sizeof(text.str), format, args);
	va_end(args);
	require(len >= 0 && (size_t)len < sizeof(text.str), "a text is too long");
	return text;
}

static size_t
number_of(const struct scene *scene, const struct party *party)
{
	return (size_t)(party - scene->parties);
}

static struct text
url_named_after_key(const struct party *ca, const char *suffix)
{
	return text_printf("%s%s.%s", ca->repository.str,
	    key_id_file_name(key_id(world_key(ca->key))).str, suffix);
}

struct text
scene_crl_url(const struct party *ca)
{
	return url_named_after_key(ca, "crl");
}

void
scene_set_repository(struct party *ca, const char *repository)
{
	ca->repository = text_printf("%s", repository);
	ca->manifest = url_named_after_key(ca, "mft");
}

void
scene_set_issuer(struct party *party, struct party *issuer)
{
	party->issuer = issuer;
	party->authority = issuer->key;
	party->aia = issuer->url;
	party->crldp = scene_crl_url(issuer);
	party->url = text_printf("%s%s%s.cer", issuer->repository.str,
	    party->role == ROLE_SIGNER ? "signers/" : "", party->name.str);
}

struct party *
scene_add(struct scene *scene, enum role role, struct party *issuer, const char *name,
    const struct host *host, const char *resources)
{
	struct party *party = &scene->parties[scene->count];

	require(++scene->count <= SCENE_PARTIES, "too many parties");
	*party = (struct party){
		.name = text_printf("%s", name),
		.role = role,
		.host = host,
		.folder = text_printf("%s%s/", host->rsync.str, name),
		.is_unfriendly = issuer != NULL && issuer->is_unfriendly,
		.key = scene->count,
		.url = text_printf("%s%s.cer", host->rsync.str, name),
		.resources = text_printf("%s", resources),
		.notify = host->notify,
		.not_before = scene->now - DAY,
		.not_after = scene->now + 365 * DAY,
		.lifetime = DAY,
	};
	party->tal_url =
	    host->notify.str[0] != '\0' ? text_printf("%s%s.cer", host->web.str, name) : party->url;
	scene_set_repository(party, party->folder.str);
	if (issuer != NULL)
		scene_set_issuer(party, issuer);
	return party;
}

/* A subject is named after its key, so any certificate for the key supplies an issuer's name. */
static struct cert_issuer
authority_of(size_t key, const char *cert_url, const char *crl_url)
{
	static struct cert *named[SCENE_PARTIES + 1];
	struct resources resources = { 0 };
	struct buf der = { 0 };
	struct error err;

	if (named[key] == NULL) {
		const struct cert_order order = { world_key(key), &resources, 1, WORLD_NOW,
			WORLD_NOW + DAY, WORLD_BASE, WORLD_BASE "a.mft", NULL, NULL };

		require(resources_parse(&resources, SPAN("AS1"), &err) &&
			issue_cert(&(struct cert_issuer){ .key = world_key(key) }, &order, &der,
			    &err),
		    err.text);
		named[key] = must(cert_parse(buf_span(&der), &err));
	}
	resources_free(&resources);
	buf_free(&der);
	return (struct cert_issuer){ world_key(key), named[key], cert_url, crl_url };
}

/* Edits the signed part of a certificate or CRL, unless `how` is 0, and signs it with the key. */
static void
sign_again(const struct scene *scene, struct buf *der, uint64_t how, size_t key)
{
	struct buf body = { 0 }, signature = { 0 }, bits = { 0 };
	struct error err;

	buf_set(&body, tamper_find(buf_span(der), "0"));
	if (how != 0)
		scene->edit(&body, how);
	require(key_sign(world_key(key), buf_span(&body), &signature, &err), err.text);
	buf_add(&bits, SPAN("\x03\x82\x01\x01\x00"));
	buf_add(&bits, buf_span(&signature));
	tamper_bytes(der, "2", buf_span(&bits));
	tamper_bytes(der, "0", buf_span(&body));
	buf_free(&bits);
	buf_free(&signature);
	buf_free(&body);
}

void
scene_issue(struct scene *scene, struct party *party)
{
	const size_t signing_key = (party->issuer != NULL ? party->issuer : party)->key;
	struct cert_issuer issuer = { .key = world_key(party->key) };
	struct resources resources = { 0 };
	struct cert_order order = {
		.key = world_key(party->key),
		.resources = &resources,
		.serial = ++scene->last_serial,
		.not_before = party->not_before,
		.not_after = party->not_after,
	};
	struct buf der = { 0 };
	struct error err;

	if (party->role != ROLE_SIGNER) {
		order.repository = party->repository.str;
		order.manifest = party->manifest.str;
		order.notify = party->notify.str[0] != '\0' ? party->notify.str : NULL;
	}
	if (party->issuer != NULL)
		issuer = authority_of(party->authority, party->aia.str, party->crldp.str);
	require(resources_parse(&resources, span_of(party->resources.str), &err) &&
		issue_cert(&issuer, &order, &der, &err),
	    err.text);
	if (party->cert_edit != 0 || issuer.key != world_key(signing_key))
		sign_again(scene, &der, party->cert_edit, signing_key);
	party->serial = order.serial;
	party->cert = archive_blob(scene->archive, buf_span(&der));
	party->is_withdrawn = false;
	if (party->issuer != NULL)
		party->issuer->has_changed = true;
	if (party->issuer == NULL || party->edition == 0)
		party->has_changed = true;
	resources_free(&resources);
	buf_free(&der);
}

void
scene_revoke(struct scene *scene, const struct party *party)
{
	struct party *ca = party->issuer;

	for (size_t i = 0; i < ca->revoked_count; i++)
		if (ca->revoked[i].serial == party->serial)
			return;
	require(ca->revoked_count < SCENE_REVOCATIONS, "too many revocations");
	ca->revoked[ca->revoked_count++] =
	    (struct revocation){ party->serial, scene->now, party->not_after };
	ca->has_changed = true;
}

static void
put_on(struct scene *scene, const struct party *party, const char *notify, const char *url,
    struct blob *blob)
{
	const struct file wanted = {
		.url = (char *)url,
		.notify = notify,
		.blob = blob,
		.owner = number_of(scene, party),
	};

	archive_file(scene->archive, wanted)->editions |= (uint64_t)1 << party->edition;
}

/* Adds a file to the latest edition, on each server that lets the party use the URL. */
static void
put(struct scene *scene, const struct party *party, const char *url, struct blob *blob)
{
	const bool is_own = span_starts(span_of(url), party->folder.str);

	if (is_own)
		put_on(scene, party, NULL, url, blob);
	if (party->host->notify.str[0] != '\0' && (is_own || party->host->is_unchecked))
		put_on(scene, party, party->host->notify.str, url, blob);
}

static bool
is_published_by(const struct scene *scene, const struct party *child, const struct party *ca)
{
	return child->issuer == ca && child->cert != NULL && !child->is_withdrawn &&
	    !(scene->hides_unfriendly && child->is_unfriendly);
}

static struct blob *
make_crl(struct scene *scene, const struct party *ca, const struct cert_issuer *issuer)
{
	struct buf der = { 0 };
	struct blob *crl;
	struct error err;

	require(issue_crl(issuer, ca->edition, scene->now, ca->next_update, ca->revoked,
		    ca->revoked_count, &der, &err),
	    err.text);
	if (ca->crl_edit != 0)
		sign_again(scene, &der, ca->crl_edit, ca->key);
	crl = archive_blob(scene->archive, buf_span(&der));
	buf_free(&der);
	return crl;
}

/* It lists the CRL and every certificate that lies directly in the CA's folder. */
static struct blob *
make_manifest(struct scene *scene, const struct party *ca, const struct cert_issuer *issuer,
    const struct blob *crl)
{
	struct manifest_entry files[SCENE_PARTIES + 1] = { { (char *)url_file_name(issuer->crl_url),
	    crl->hash } };
	struct resources inherited = { 0 };
	const struct cert_order order = {
		.key = world_key(0),
		.resources = &inherited,
		.serial = ++scene->last_serial,
		.not_before = scene->now,
		.not_after = ca->next_update,
		.signed_object = ca->manifest.str,
	};
	struct buf list = { 0 }, der = { 0 };
	struct blob *manifest;
	struct error err;
	size_t count = 1;

	for (const struct party *child = scene->parties; child < scene->parties + scene->count;
	     child++)
		if (is_published_by(scene, child, ca) &&
		    strstr(child->url.str, "/signers/") == NULL)
			files[count++] =
			    (struct manifest_entry){ (char *)url_file_name(child->url.str),
				    child->cert->hash };
	resources_inherit_all(&inherited);
	manifest_encode(ca->edition, scene->now, ca->next_update, files, count, &list);
	if (ca->manifest_edit != 0)
		scene->edit(&list, ca->manifest_edit);
	require(issue_signed_object(issuer, &order, OID_MANIFEST, buf_span(&list), &der, &err),
	    err.text);
	manifest = archive_blob(scene->archive, buf_span(&der));
	buf_free(&list);
	buf_free(&der);
	return manifest;
}

static void
put_manifest_and_crl(struct scene *scene, const struct party *ca)
{
	const struct text crl_url = scene_crl_url(ca);
	const struct cert_issuer issuer = authority_of(ca->key, ca->url.str, crl_url.str);
	struct blob *crl = make_crl(scene, ca, &issuer);

	put(scene, ca, crl_url.str, crl);
	put(scene, ca, ca->manifest.str, make_manifest(scene, ca, &issuer, crl));
}

static void
put_copies(struct scene *scene, const struct party *party)
{
	const size_t count = scene->archive->files.len;

	for (size_t i = 0; i < count; i++) {
		const struct file *file = scene->archive->files.at[i];

		if (file->is_offered && file->owner == number_of(scene, party->copies))
			put(scene, party, file->url, file->blob);
	}
}

static void
put_twins(struct scene *scene, const struct party *party)
{
	const char *notify = party->host->notify.str;

	put_on(scene, party, notify, text_printf("%sx.cer", party->folder.str).str,
	    archive_blob(scene->archive, SPAN("1")));
	put_on(scene, party, notify, text_printf("%s%%78.cer", party->folder.str).str,
	    archive_blob(scene->archive, SPAN("2")));
}

static void
make_edition(struct scene *scene, struct party *party)
{
	require(party->edition < SCENE_EDITIONS, "too many editions");
	party->shown = ++party->edition;
	party->next_update = scene->now + party->lifetime;
	party->has_changed = false;
	if (scene->hides_unfriendly && party->is_unfriendly)
		return;
	if (party->role == ROLE_ANCHOR) {
		put_on(scene, party, NULL, party->url.str, party->cert);
		put_on(scene, party, NULL, party->tal_url.str, party->cert);
	}
	for (size_t i = 0; i < scene->count; i++)
		if (is_published_by(scene, &scene->parties[i], party))
			put(scene, party, scene->parties[i].url.str, scene->parties[i].cert);
	if ((party->role == ROLE_ANCHOR || party->role == ROLE_CA) && !party->lacks_key)
		put_manifest_and_crl(scene, party);
	if (party->copies != NULL)
		put_copies(scene, party);
	if (party->has_twins && party->host->notify.str[0] != '\0')
		put_twins(scene, party);
	scene_show(scene, party);
}

void
scene_publish(struct scene *scene)
{
	for (size_t i = 0; i < scene->count; i++)
		if (scene->parties[i].has_changed)
			make_edition(scene, &scene->parties[i]);
}

void
scene_show(struct scene *scene, const struct party *party)
{
	for (size_t i = 0; i < scene->archive->files.len; i++) {
		struct file *file = scene->archive->files.at[i];

		if (file->owner != number_of(scene, party))
			continue;
		if ((file->editions >> party->shown & 1) != 0)
			archive_offer(scene->archive, file);
		else
			file->is_offered = false;
	}
}

static bool
is_offered_by(const struct scene *scene, const struct file *file, const struct party *party,
    const char *url)
{
	return file->is_offered && file->owner == number_of(scene, party) &&
	    strcmp(file->url, url) == 0;
}

void
scene_replace(struct scene *scene, const struct party *party, const char *url, struct blob *blob)
{
	for (size_t i = scene->archive->files.len; i-- > 0;) {
		struct file *file = scene->archive->files.at[i], other = *file;

		if (!is_offered_by(scene, file, party, url))
			continue;
		file->is_offered = false;
		other.blob = blob;
		if (blob != NULL)
			archive_file(scene->archive, other)->is_offered = true;
	}
}

struct blob *
scene_offered(const struct scene *scene, const struct party *party, const char *url)
{
	for (size_t i = 0; i < scene->archive->files.len; i++)
		if (is_offered_by(scene, scene->archive->files.at[i], party, url))
			return scene->archive->files.at[i]->blob;
	return NULL;
}

void
scene_write_tal(const struct party *anchor, const char *path)
{
	struct tal tal = { .key = world_key(anchor->key) };
	struct buf text = { 0 };
	struct error err;

	strings_add_once(&tal.uris, anchor->tal_url.str);
	tal_print(&tal, &text);
	require(file_write(path, buf_span(&text), 0644, FILE_ATOMIC, &err), path);
	buf_free(&text);
	strings_free(&tal.uris);
}
