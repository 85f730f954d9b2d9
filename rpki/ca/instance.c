#include "rpki/ca/instance.h"

#include <string.h>

#include "base/time.h"
#include "base/url.h"
#include "rpki/object/manifest.h"

void
instance_init(struct instance *instance, struct key *key, const char *repository,
    const char *notify)
{
	const struct key_id_text name = key_id_file_name(key_id(key));

	*instance = (struct instance){
		.key = key,
		.sure_time = TIME_NEVER,
		.repository = xstrdup(repository),
		.notify = xstrdup_or_null(notify),
		.manifest_url = xasprintf("%s%s.mft", repository, name.str),
		.crl_url = xasprintf("%s%s.crl", repository, name.str),
	};
}

static void
product_free(struct product *product)
{
	free(product->name);
	buf_free(&product->bytes);
}

void
instance_free(struct instance *instance)
{
	for (size_t i = 0; i < instance->products.len; i++)
		product_free(&instance->products.at[i]);
	free(instance->products.at);
	free(instance->revoked.at);
	free(instance->cert_url);
	cert_free(instance->cert);
	buf_free(&instance->cert_der);
	free(instance->crl_url);
	free(instance->manifest_url);
	free(instance->notify);
	free(instance->repository);
	key_free(instance->key);
	*instance = (struct instance){ 0 };
}

static struct cert_issuer
authority_of(const struct instance *instance)
{
	return (struct cert_issuer){ instance->key, instance->cert, instance->cert_url,
		instance->crl_url };
}

struct cert_order
instance_order(const struct instance *instance)
{
	return (struct cert_order){
		.key = instance->key,
		.repository = instance->repository,
		.manifest = instance->manifest_url,
		.notify = instance->notify,
	};
}

bool
instance_matches_sia(const struct instance *instance, const struct cert *cert)
{
	const struct cert_order order = instance_order(instance);

	return order_matches_sia(&order, cert);
}

bool
instance_set_cert(struct instance *instance, struct span der, const char *url, struct error *err)
{
	struct cert *cert = cert_parse(der, err);
	char *cert_url;

	if (cert == NULL)
		return fail_within(err, REASON_NONE, "%s", url);
	if (!cert->is_ca || !key_equal(cert->key, instance->key)) {
		cert_free(cert);
		return fail(err, REASON_REFUSED, "%s: not a CA certificate for our key", url);
	}
	cert_url = xstrdup(url);
	cert_free(instance->cert);
	free(instance->cert_url);
	instance->cert = cert;
	instance->cert_url = cert_url;
	buf_set(&instance->cert_der, der);
	return true;
}

bool
instance_self_sign(struct instance *instance, struct cert_order order, const char *url,
    struct error *err)
{
	const struct cert_issuer self = { .key = instance->key };
	struct buf der = { 0 };
	bool ok;

	order.serial = ++instance->last_serial;
	ok = issue_cert(&self, &order, &der, err) &&
	    instance_set_cert(instance, buf_span(&der), url, err);
	buf_free(&der);
	return ok;
}

static int
compare_products(const void *a, const void *b)
{
	return strcmp(((const struct product *)a)->name, ((const struct product *)b)->name);
}

void
instance_sort(struct instance *instance)
{
	if (instance->products.len > 1)
		qsort(instance->products.at, instance->products.len, sizeof(struct product),
		    compare_products);
}

static struct product *
find_product(const struct instance *instance, const char *name)
{
	const struct product wanted = { .name = (char *)name };

	if (instance->products.len == 0)
		return NULL;
	return bsearch(&wanted, instance->products.at, instance->products.len, sizeof(wanted),
	    compare_products);
}

const struct product *
instance_find(const struct instance *instance, const char *name)
{
	return find_product(instance, name);
}

void
instance_revoke_and_keep(struct instance *instance, const char *name, time_t now)
{
	struct product *product = find_product(instance, name);

	if (product == NULL || product->serial == 0)
		return;
	*PUSH(&instance->revoked) =
	    (struct revocation){ product->serial, now - BACKDATING, product->expires };
	product->serial = 0;
}

void
instance_revoke(struct instance *instance, const char *name, time_t now)
{
	struct product *product = find_product(instance, name);

	if (product == NULL)
		return;
	instance_revoke_and_keep(instance, name, now);
	product_free(product);
	REMOVE(&instance->products, product);
}

/* Returns an empty place for a product of that name.  An older product is revoked. */
static struct product *
make_room(struct instance *instance, const char *name, time_t now)
{
	struct product *place = find_product(instance, name);

	if (place != NULL) {
		instance_revoke_and_keep(instance, name, now);
		product_free(place);
		return place;
	}
	place = PUSH(&instance->products);
	for (; place > instance->products.at && strcmp(place[-1].name, name) > 0; place--)
		*place = place[-1];
	return place;
}

/* The instance becomes the owner of the product's bytes.  Unless `is_issued`, they are freed. */
static const struct product *
store_product(struct instance *instance, const char *name, bool is_issued, struct product product,
    time_t now)
{
	struct product *place;

	if (!is_issued) {
		buf_free(&product.bytes);
		return NULL;
	}
	product.name = xstrdup(name);
	place = make_room(instance, product.name, now);
	*place = product;
	return place;
}

const struct product *
instance_issue(struct instance *instance, const char *name, struct cert_order order, time_t now,
    struct error *err)
{
	const struct cert_issuer issuer = authority_of(instance);
	struct product product = { .serial = ++instance->last_serial, .expires = order.not_after };
	bool is_issued;

	order.serial = product.serial;
	is_issued = issue_cert(&issuer, &order, &product.bytes, err);
	return store_product(instance, name, is_issued, product, now);
}

const struct product *
instance_sign(struct instance *instance, const char *name, struct cert_order order,
    const char *type, struct span content, struct error *err)
{
	const struct cert_issuer issuer = authority_of(instance);
	struct product product = { .serial = ++instance->last_serial, .expires = order.not_after };
	char *url = xasprintf("%s%s", instance->repository, name);
	struct resources inherited = { 0 };
	bool is_issued;

	resources_inherit_all(&inherited);
	order.serial = product.serial;
	if (order.resources == NULL)
		order.resources = &inherited;
	order.signed_object = url;
	is_issued = issue_signed_object(&issuer, &order, type, content, &product.bytes, err);
	free(url);
	return store_product(instance, name, is_issued, product, order.not_before + BACKDATING);
}

/* An entry stays on one more CRL after its certificate has expired (RFC 5280 section 3.3). */
static bool
renew_crl(struct instance *instance, time_t previous_update, time_t next_update, struct error *err)
{
	const struct cert_issuer issuer = authority_of(instance);
	struct product product = { .expires = next_update };
	size_t kept = 0;
	bool is_issued;

	for (size_t i = 0; i < instance->revoked.len; i++)
		if (instance->revoked.at[i].expires >= previous_update)
			instance->revoked.at[kept++] = instance->revoked.at[i];
	instance->revoked.len = kept;
	is_issued = issue_crl(&issuer, instance->last_number, instance->last_update, next_update,
	    instance->revoked.at, kept, &product.bytes, err);
	return store_product(instance, url_file_name(instance->crl_url), is_issued, product, 0) !=
	    NULL;
}

/* RFC 9286 section 5.1 */
bool
instance_issue_manifest(struct instance *instance, const struct key *one_time_key, time_t now,
    time_t next_update, struct error *err)
{
	const char *name = url_file_name(instance->manifest_url);
	const time_t previous_update = earlier(instance->last_update, instance->sure_time);
	struct cert_order order = { .key = one_time_key, .not_after = next_update };
	ARRAY(struct manifest_entry) files = { 0 };
	struct buf content = { 0 };
	bool ok;

	/* thisUpdate must be later than the last manifest's, but must not be in the future. */
	instance->last_update = earlier(later(now - BACKDATING, instance->last_update + 1), now);
	instance->last_number++;
	order.not_before = instance->last_update;
	instance_revoke(instance, name, now);
	if (!renew_crl(instance, previous_update, next_update, err))
		return false;
	for (size_t i = 0; i < instance->products.len; i++) {
		const struct product *product = &instance->products.at[i];

		if (strchr(product->name, '/') == NULL)
			*PUSH(&files) = (struct manifest_entry){ product->name,
				hash_of(buf_span(&product->bytes)) };
	}
	manifest_encode(instance->last_number, instance->last_update, next_update, files.at,
	    files.len, &content);
	ok = instance_sign(instance, name, order, OID_MANIFEST, buf_span(&content), err) != NULL;
	buf_free(&content);
	free(files.at);
	return ok;
}
