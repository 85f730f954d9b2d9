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
add_fault(struct link *link, const struct error *fault)
{
	if (!outweighs(fault, link->own_fault))
		return;
	if (link->own_fault == NULL)
		link->own_fault = xcalloc(1, sizeof(*fault));
	*link->own_fault = *fault;
	if (outweighs(fault, link->fault))
		link->fault = link->own_fault;
}

/* Records a fault of the link's own certificate, under its URL. */
static void
blame(struct link *link, struct error *err)
{
	error_wrap(err, REASON_NONE, "%s", link->url);
	add_fault(link, err);
}

static struct link *
start(const struct link *issuer, const char *url, const struct cert *cert)
{
	struct link *link = xcalloc(1, sizeof(*link));

	if (issuer != NULL)
		*link = *issuer;
	else
		link->valid_until = link->evidence_until = TIME_NEVER;
	link->issuer = issuer;
	link->url = url;
	link->cert = cert;
	link->depth++;
	link->own_fault = NULL;
	link->resources = (struct effective){ 0 };
	return link;
}

/* Takes the resources and dates from the certificate. */
static void
apply_terms(struct link *link, time_t now)
{
	const struct cert *cert = link->cert;
	struct error err;

	link->resources = resources_resolve(&cert->resources,
	    link->issuer != NULL ? &link->issuer->resources : NULL);
	link->valid_until = earlier(link->valid_until, cert->not_after);
	link->evidence_until = earlier(link->evidence_until, cert->not_after);
	if (!cert_check_dates(cert, now, &err))
		blame(link, &err);
}

struct link *
link_new_anchor(const char *anchor, const char *url, const struct cert *cert, time_t now)
{
	struct link *link = start(NULL, url, cert);

	apply_terms(link, now);
	link->anchor = anchor;
	return link;
}

struct link *
link_new_loose(const char *url, const struct cert *cert, const struct error *why, time_t now)
{
	struct link *link = start(NULL, url, cert);

	if (cert != NULL)
		apply_terms(link, now);
	add_fault(link, why);
	return link;
}

/* RFC 6487 section 7.2, condition 5, as RFC 9829 amends it */
static void
check_revocation(struct link *link, const struct point *point)
{
	const char *current;
	struct error err;

	if (point->crl == NULL)
		return;
	current = point->manifest->cms->cert->crl;
	if (crl_lists(point->crl, &link->cert->serial))
		error_set(&err, REASON_CERTIFICATE_REVOKED,
		    "serial %s is revoked by %s (RFC 6487 7.2)",
		    serial_text(&link->cert->serial).str, current);
	else if (strcmp(link->cert->crl, current) != 0)
		error_set(&err, REASON_REPOSITORY_INVALID,
		    "names %s as its CRL, but its issuer's manifest has %s (RFC 9829 3.2)",
		    link->cert->crl, current);
	else
		return;
	blame(link, &err);
}

/* A signer's certificate need not be listed, but a CA's must: else an old copy could stand in. */
static void
check_listing(struct link *link, const struct point *point)
{
	struct error err;

	if (!link->cert->is_ca || point->manifest == NULL ||
	    point_lists(point, link->url, &link->cert->hash))
		return;
	link->superseded = true;
	error_set(&err, REASON_REPOSITORY_INVALID, "not on %s with this hash (RFC 9286 6)",
	    point->ca->manifest);
	blame(link, &err);
}

/*
 * Whether the manifest has other bytes for the very URL of a CA certificate.  Ours are then a copy
 * from another time, and what they say is no proof against the certificate that we lack.
 */
static bool
is_replaced(const struct link *link, const struct point *point)
{
	const struct listed *file;
	char *url;
	bool replaced;

	if (point == NULL || point->manifest == NULL || !link->cert->is_ca)
		return false;
	file = manifest_find(point->manifest, url_file_name(link->url));
	if (file == NULL)
		return false;
	url = point_url(point, file);
	replaced = strcmp(url, link->url) == 0 && !point_lists(point, url, &link->cert->hash);
	free(url);
	return replaced;
}

struct link *
link_new(const struct link *issuer, const struct point *point, const char *url,
    const struct cert *cert, time_t now)
{
	struct link *link = start(issuer, url, cert);
	const bool replaced = is_replaced(link, point);
	struct error err;

	if (!replaced)
		apply_terms(link, now);
	if (link->depth > MAX_PATH_DEPTH || cert->is_root) {
		error_set(&err, REASON_UNTRUSTED,
		    "the path loops, or has more than %d certificates", MAX_PATH_DEPTH);
		blame(link, &err);
		return link;
	}
	if (!cert_check_issued(issuer->cert, &cert->issued, &err))
		blame(link, &err);
	if (point != NULL) {
		if (point->fault.reason != REASON_NONE)
			add_fault(link, &point->fault);
		link->evidence_until = earlier(link->evidence_until, point->until);
		if (!replaced)
			check_revocation(link, point);
		check_listing(link, point);
	}
	if (!replaced && !cert_check_resources(cert, &issuer->resources, &err))
		blame(link, &err);
	return link;
}

void
link_free(struct link *link)
{
	if (link == NULL)
		return;
	free(link->own_fault);
	free(link);
}

bool
link_has_key(const struct link *link, const struct key_id *id)
{
	for (; link != NULL; link = link->issuer)
		if (key_id_equal(key_id(link->cert->key), id))
			return true;
	return false;
}
