#include "rpki/validate/path_node.h"

#include <stdlib.h>
#include <string.h>

#include "base/limits.h"
#include "base/url.h"

static bool
is_graver(const struct error *fault, const struct error *other)
{
	return other == NULL ||
	    (reason_is_certain(fault->reason) && !reason_is_certain(other->reason));
}

static void
add_fault(struct path_node *node, const struct error *fault)
{
	if (!is_graver(fault, node->own_fault))
		return;
	if (node->own_fault == NULL)
		node->own_fault = xcalloc(1, sizeof(*fault));
	*node->own_fault = *fault;
	if (is_graver(fault, node->fault))
		node->fault = node->own_fault;
}

/* Records a fault of the node's own certificate, under its URL. */
static void
add_cert_fault(struct path_node *node, struct error *err)
{
	error_wrap(err, REASON_NONE, "%s", node->url);
	add_fault(node, err);
}

static void
free_node(void *value)
{
	struct path_node *node = value;

	if (node->issuer == NULL)
		free(node->anchor);
	counted_release(node->issuer);
	counted_release(node->file);
	counted_release(node->issuer_freshness);
	value_finish(&node->value);
	free(node->own_fault);
	free(node);
}

static struct path_node *
start_node(const struct path_node *issuer, const struct cert_file *file)
{
	struct path_node *node = xcalloc(1, sizeof(*node));

	/*
	 * The node keeps its file allocated even after the memory has dropped that file, so a large
	 * file counts towards the node's size.
	 */
	value_init(&node->value,
	    sizeof(*node) + (file->value.size > 4 * KIB ? file->value.size : 0), free_node);
	node->file = counted_hold(file);
	node->url = file->url;
	node->cert = file->cert;
	if (issuer == NULL) {
		node->depth = 1;
		node->valid_until = node->evidence_until = TIME_NEVER;
		node->evidence_from = -TIME_NEVER;
		return node;
	}
	node->issuer = counted_hold(issuer);
	node->anchor = issuer->anchor;
	node->depth = issuer->depth + 1;
	node->fault = issuer->fault;
	node->is_in_wide_outage = issuer->is_in_wide_outage;
	node->superseded = issuer->superseded;
	node->valid_until = issuer->valid_until;
	node->evidence_until = issuer->evidence_until;
	node->evidence_from = issuer->evidence_from;
	return node;
}

static void
take_resources_and_dates(struct path_node *node, time_t now)
{
	const struct cert *cert = node->cert;
	struct error err;

	node->resources = resources_resolve(&cert->resources,
	    node->issuer != NULL ? &node->issuer->resources : NULL);
	node->valid_until = earlier(node->valid_until, cert->not_after);
	node->evidence_until = earlier(node->evidence_until, cert->not_after);
	node->evidence_from = later(node->evidence_from, cert->not_before);
	if (!cert_check_dates(cert, now, &err))
		add_cert_fault(node, &err);
}

struct path_node *
path_node_new_anchor(const char *anchor, const struct cert_file *file, struct freshness *keys,
    time_t now)
{
	struct path_node *node = start_node(NULL, file);

	node->anchor = xstrdup(anchor);
	node->issuer_freshness = counted_hold(keys);
	take_resources_and_dates(node, now);
	return node;
}

struct path_node *
path_node_new_loose(const struct cert_file *file, const struct error *why, time_t now)
{
	struct path_node *node = start_node(NULL, file);

	if (file->cert != NULL)
		take_resources_and_dates(node, now);
	add_fault(node, why);
	return node;
}

/* RFC 6487 section 7.2, condition 5, as RFC 9829 amends it */
static bool
check_revocation(const struct cert *cert, const struct manifest_version *version, struct error *err)
{
	if (version == NULL || version->crl == NULL)
		return true;
	if (crl_lists(version->crl, &cert->serial))
		return fail(err, REASON_CERTIFICATE_REVOKED,
		    "serial %s is revoked by %s (RFC 6487 7.2)", serial_text(&cert->serial).str,
		    version->crl_url);
	if (strcmp(cert->crl, version->crl_url) != 0)
		return fail(err, REASON_REPOSITORY_INVALID,
		    "names %s as its CRL, but its issuer's manifest has %s (RFC 9829 3.2)",
		    cert->crl, version->crl_url);
	return true;
}

/*
 * A CA's certificate must be on the manifest, or an attacker could replay an old one.  A signer's
 * certificate need not be listed.
 */
static bool
check_listing(const struct path_node *node, const struct pubpoint *point, struct error *err)
{
	if (!node->cert->is_ca || point->current == NULL ||
	    pubpoint_lists(point, node->url, &node->cert->hash))
		return true;
	return fail(err, REASON_REPOSITORY_INVALID, "not on %s with this hash (RFC 9286 6)",
	    point->ca->manifest);
}

/*
 * Whether the manifest lists another hash for the URL of this CA certificate.  Our copy is then
 * older or newer than the manifest, so its faults say nothing about the listed certificate.
 */
static bool
is_replaced(const struct path_node *node, const struct pubpoint *point)
{
	const char *name = url_file_name(node->url);

	if (point == NULL || point->current == NULL || !node->cert->is_ca)
		return false;
	if (!span_equal(span_bytes(node->url, (size_t)(name - node->url)),
		span_of(point->ca->repository)))
		return false;
	return manifest_find(point->current->manifest, name) != NULL &&
	    !pubpoint_lists(point, node->url, &node->cert->hash);
}

static bool
holds_all(const struct path_node *ca, enum family family)
{
	const struct family_resources *holding = ca->resources.of[family];

	return holding != NULL && holding->ranges.len == 1 &&
	    range_prefix_length(&holding->ranges.at[0]) == 0;
}

bool
path_node_is_registry(const struct path_node *ca)
{
	return ca->fault == NULL &&
	    (ca->depth <= 2 || holds_all(ca, FAMILY_IPV4) || holds_all(ca, FAMILY_IPV6));
}

static void
check_against_pubpoint(struct path_node *node, const struct pubpoint *point, bool is_outdated)
{
	struct error err;

	node->issuer_freshness = counted_hold(point->value.freshness);
	node->issuer_manifest = point->stamp;
	if (point->fault != NULL) {
		add_fault(node, point->fault);
		node->is_in_wide_outage =
		    node->is_in_wide_outage || path_node_is_registry(node->issuer);
	}
	node->evidence_until = earlier(node->evidence_until, point->until);
	node->evidence_from = later(node->evidence_from, point->from);
	if (!is_outdated && !check_revocation(node->cert, point->current, &err))
		add_cert_fault(node, &err);
	if (!check_listing(node, point, &err)) {
		node->superseded = true;
		add_cert_fault(node, &err);
	}
}

struct path_node *
path_node_new(const struct path_node *issuer, const struct pubpoint *point,
    const struct cert_file *file, time_t now)
{
	struct path_node *node = start_node(issuer, file);
	const bool is_outdated = is_replaced(node, point);
	struct error err;

	if (!is_outdated)
		take_resources_and_dates(node, now);
	if (node->depth > MAX_PATH_DEPTH || node->cert->is_root) {
		error_set(&err, REASON_UNTRUSTED,
		    "the path loops, or has more than %d certificates", MAX_PATH_DEPTH);
		add_cert_fault(node, &err);
		return node;
	}
	if (!cert_file_check_issued(issuer->file, file, &err))
		add_cert_fault(node, &err);
	if (point != NULL)
		check_against_pubpoint(node, point, is_outdated);
	if (!is_outdated && !cert_check_resources(node->cert, &issuer->resources, &err))
		add_cert_fault(node, &err);
	return node;
}

bool
path_node_is_valid_at(const struct path_node *node, time_t now)
{
	return node->fault == NULL && now >= node->evidence_from && now <= node->evidence_until;
}

/* A revocation depends only on the CRL that lists it, so the other manifests count as only seen. */
void
path_node_add_stamps(const struct path_node *path, struct buf *out)
{
	const bool is_revoked =
	    path->fault != NULL && path->fault->reason == REASON_CERTIFICATE_REVOKED;

	for (const struct path_node *node = path; node != NULL; node = node->issuer) {
		struct manifest_stamp stamp = node->issuer_manifest;

		stamp.is_only_seen = is_revoked && node->own_fault != path->fault;
		manifest_stamp_add(&stamp, out);
	}
}

time_t
path_node_asked_at(const struct path_node *path)
{
	time_t oldest = path->file->value.freshness->starts_at, newest = oldest;

	for (const struct path_node *node = path; node->issuer != NULL; node = node->issuer)
		if (node->issuer_freshness != NULL) {
			oldest = earlier(oldest, node->issuer_freshness->starts_at);
			newest = later(newest, node->issuer_freshness->starts_at);
		}
	return path->fault == NULL ? oldest : newest;
}

bool
path_node_has_key(const struct path_node *node, const struct key_id *id)
{
	for (; node != NULL; node = node->issuer)
		if (key_id_equal(key_id(node->cert->key), id))
			return true;
	return false;
}
