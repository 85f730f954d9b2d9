#include "rpki/validate/path_node.h"

#include <string.h>

#include "base/limits.h"
#include "base/time.h"
#include "base/url.h"

static bool
outweighs(const struct error *fault, const struct error *other)
{
	return other == NULL ||
	    (reason_is_certain(fault->reason) && !reason_is_certain(other->reason));
}

static void
add_fault(struct path_node *node, const struct error *fault)
{
	if (!outweighs(fault, node->own_fault))
		return;
	if (node->own_fault == NULL)
		node->own_fault = xcalloc(1, sizeof(*fault));
	*node->own_fault = *fault;
	if (outweighs(fault, node->fault))
		node->fault = node->own_fault;
}

/* Records a fault of the link's own certificate, under its URL. */
static void
blame(struct path_node *node, struct error *err)
{
	error_wrap(err, REASON_NONE, "%s", node->url);
	add_fault(node, err);
}

static struct path_node *
start(const struct path_node *issuer, const char *url, const struct cert *cert)
{
	struct path_node *node = xcalloc(1, sizeof(*node));

	if (issuer != NULL)
		*node = *issuer;
	else
		node->valid_until = node->evidence_until = TIME_NEVER;
	node->issuer = issuer;
	node->url = url;
	node->cert = cert;
	node->depth++;
	node->own_fault = NULL;
	node->resources = (struct effective){ 0 };
	return node;
}

/* Takes the resources and dates from the certificate. */
static void
apply_terms(struct path_node *node, time_t now)
{
	const struct cert *cert = node->cert;
	struct error err;

	node->resources = resources_resolve(&cert->resources,
	    node->issuer != NULL ? &node->issuer->resources : NULL);
	node->valid_until = earlier(node->valid_until, cert->not_after);
	node->evidence_until = earlier(node->evidence_until, cert->not_after);
	if (!cert_check_dates(cert, now, &err))
		blame(node, &err);
}

struct path_node *
path_node_new_anchor(const char *anchor, const char *url, const struct cert *cert, time_t now)
{
	struct path_node *node = start(NULL, url, cert);

	apply_terms(node, now);
	node->anchor = anchor;
	return node;
}

struct path_node *
path_node_new_loose(const char *url, const struct cert *cert, const struct error *why, time_t now)
{
	struct path_node *node = start(NULL, url, cert);

	if (cert != NULL)
		apply_terms(node, now);
	add_fault(node, why);
	return node;
}

/* RFC 6487 section 7.2, condition 5, as RFC 9829 amends it */
static void
check_revocation(struct path_node *node, const struct pubpoint *point)
{
	const char *current;
	struct error err;

	if (point->crl == NULL)
		return;
	current = point->manifest->cms->cert->crl;
	if (crl_lists(point->crl, &node->cert->serial))
		error_set(&err, REASON_CERTIFICATE_REVOKED,
		    "serial %s is revoked by %s (RFC 6487 7.2)",
		    serial_text(&node->cert->serial).str, current);
	else if (strcmp(node->cert->crl, current) != 0)
		error_set(&err, REASON_REPOSITORY_INVALID,
		    "names %s as its CRL, but its issuer's manifest has %s (RFC 9829 3.2)",
		    node->cert->crl, current);
	else
		return;
	blame(node, &err);
}

/* A signer's certificate need not be listed, but a CA's must: else an old copy could stand in. */
static void
check_listing(struct path_node *node, const struct pubpoint *point)
{
	struct error err;

	if (!node->cert->is_ca || point->manifest == NULL ||
	    pubpoint_lists(point, node->url, &node->cert->hash))
		return;
	node->superseded = true;
	error_set(&err, REASON_REPOSITORY_INVALID, "not on %s with this hash (RFC 9286 6)",
	    point->ca->manifest);
	blame(node, &err);
}

/*
 * Whether the manifest has other bytes for the very URL of a CA certificate.  Ours are then a copy
 * from another time, and what they say is no proof against the certificate that we lack.
 */
static bool
is_replaced(const struct path_node *node, const struct pubpoint *point)
{
	const struct manifest_entry *file;
	char *url;
	bool replaced;

	if (point == NULL || point->manifest == NULL || !node->cert->is_ca)
		return false;
	file = manifest_find(point->manifest, url_file_name(node->url));
	if (file == NULL)
		return false;
	url = pubpoint_url(point, file);
	replaced = strcmp(url, node->url) == 0 && !pubpoint_lists(point, url, &node->cert->hash);
	free(url);
	return replaced;
}

struct path_node *
path_node_new(const struct path_node *issuer, const struct pubpoint *point, const char *url,
    const struct cert *cert, time_t now)
{
	struct path_node *node = start(issuer, url, cert);
	const bool replaced = is_replaced(node, point);
	struct error err;

	if (!replaced)
		apply_terms(node, now);
	if (node->depth > MAX_PATH_DEPTH || cert->is_root) {
		error_set(&err, REASON_UNTRUSTED,
		    "the path loops, or has more than %d certificates", MAX_PATH_DEPTH);
		blame(node, &err);
		return node;
	}
	if (!cert_check_issued(issuer->cert, &cert->issued, &err))
		blame(node, &err);
	if (point != NULL) {
		if (point->fault.reason != REASON_NONE)
			add_fault(node, &point->fault);
		node->evidence_until = earlier(node->evidence_until, point->until);
		if (!replaced)
			check_revocation(node, point);
		check_listing(node, point);
	}
	if (!replaced && !cert_check_resources(cert, &issuer->resources, &err))
		blame(node, &err);
	return node;
}

void
path_node_free(struct path_node *node)
{
	if (node == NULL)
		return;
	free(node->own_fault);
	free(node);
}

bool
path_node_has_key(const struct path_node *node, const struct key_id *id)
{
	for (; node != NULL; node = node->issuer)
		if (key_id_equal(key_id(node->cert->key), id))
			return true;
	return false;
}
