#include "tests/model/naive.h"

#include "base/limits.h"

enum bound { MUST, MAY };

/* The end of one valid path to a CA, with one manifest that is good for it. */
struct node {
	const struct node *issuer;
	size_t depth;
	const struct family_resources *held[FAMILY_COUNT];
	struct blob *cert, *manifest, *crl;
};

struct naive {
	const struct outlook *outlook;
	ARRAY(struct node *) nodes[2]; /* for each bound */
};

/* What the valid paths to the signer of one signature have in common. */
struct support {
	size_t paths;
	unsigned int masks; /* bit M is set if a path covers the sample's ranges with mask M */
	const struct node *issuer; /* these two are of the last path */
	struct blob *cert;
};

/* NULL past the last. */
static struct file *
file_at(const struct outlook *outlook, size_t index)
{
	return index < outlook->archive->files.len ? outlook->archive->files.at[index] : NULL;
}

static bool
answers(const struct outlook *outlook, const char *url)
{
	for (size_t i = 0; i < outlook->reachable->len; i++)
		if (span_starts(span_of(url), outlook->reachable->at[i]))
			return true;
	return false;
}

static bool
is_reachable(const struct outlook *outlook, const struct file *file)
{
	return file->is_offered &&
	    answers(outlook, file->notify != NULL ? file->notify : file->url);
}

static bool
may_have(const struct outlook *outlook, const struct file *file)
{
	return is_reachable(outlook, file) || (outlook->memory != 0 && file->was_reachable);
}

static bool
knows(const struct outlook *outlook, const struct blob *blob)
{
	return (blob->known_to & outlook->memory) != 0;
}

/* Whether the file has this URL, on its own server or on this RRDP server, which may be NULL. */
static bool
is_at(const struct file *file, const char *url, const char *notify)
{
	return strcmp(file->url, url) == 0 &&
	    (file->notify == NULL || (notify != NULL && strcmp(file->notify, notify) == 0));
}

/* What the servers give for the URL.  It is NULL if they give nothing, or disagree. */
static struct blob *
fetch(const struct outlook *outlook, const char *url, const char *notify)
{
	struct blob *found = NULL;
	const struct file *file;

	for (size_t i = 0; (file = file_at(outlook, i)) != NULL; i++) {
		if (!is_at(file, url, notify) || !is_reachable(outlook, file))
			continue;
		if (found != NULL && found != file->blob)
			return NULL;
		found = file->blob;
	}
	return found;
}

/* RFC 6487 section 7.2 */
static bool
has_issued(const struct cert *ca, const struct issued *issued)
{
	return key_id_equal(&issued->authority, key_id(ca->key)) &&
	    name_equal(&issued->issuer_name, &ca->subject) &&
	    key_verify(ca->key, &issued->body, buf_span(&issued->signature));
}

static bool
is_within(const struct outlook *outlook, time_t from, time_t until)
{
	return from <= outlook->now && outlook->now <= until;
}

static bool
is_revoked(const struct crl *crl, const struct cert *cert)
{
	for (size_t i = 0; i < crl->revoked.len; i++)
		if (serial_compare(&crl->revoked.at[i], &cert->serial) == 0)
			return true;
	return false;
}

static bool
holds(const struct family_resources *held, const struct range *range)
{
	for (size_t i = 0; i < held->ranges.len; i++)
		if (number_compare(&held->ranges.at[i].low, &range->low) <= 0 &&
		    number_compare(&range->high, &held->ranges.at[i].high) <= 0)
			return true;
	return false;
}

/* RFC 6487 section 7.2.  It also gives the certificate's resources, with inheritance resolved. */
static bool
is_valid_under(const struct outlook *outlook, const struct node *issuer, const struct cert *cert,
    const struct family_resources *held[])
{
	if (cert->is_root || issuer->depth == MAX_PATH_DEPTH ||
	    !has_issued(issuer->cert->cert, &cert->issued) ||
	    !is_within(outlook, cert->not_before, cert->not_after) ||
	    strcmp(cert->crl, issuer->manifest->manifest->cms->cert->crl) != 0 ||
	    is_revoked(issuer->crl->crl, cert))
		return false;
	for (size_t family = 0; family < FAMILY_COUNT; family++) {
		const struct family_resources *own = &cert->resources.of[family];

		held[family] = own->inherit ? issuer->held[family] : own;
		for (size_t i = 0; i < own->ranges.len; i++)
			if (!holds(issuer->held[family], &own->ranges.at[i]))
				return false;
	}
	return true;
}

static bool
is_named(const char *url, const char *folder, const char *name)
{
	return span_starts(span_of(url), folder) && strcmp(url + strlen(folder), name) == 0;
}

/* A verifier may find a listed file by its hash anywhere, but must look only where it belongs. */
static struct blob *
find_listed(const struct outlook *outlook, enum bound bound, const struct cert *ca,
    const struct manifest_entry *entry)
{
	const struct file *file;

	for (size_t i = 0; (file = file_at(outlook, i)) != NULL; i++) {
		if (!hash_equal(&file->blob->hash, &entry->hash))
			continue;
		if (bound == MAY && may_have(outlook, file))
			return file->blob;
		if (outlook->falls_back && knows(outlook, file->blob))
			return file->blob;
		if (is_named(file->url, ca->repository, entry->name) &&
		    is_at(file, file->url, ca->notify) && is_reachable(outlook, file))
			return file->blob;
	}
	return NULL;
}

/* RFC 9286 section 6.  Returns the manifest's CRL if both are good, and else NULL. */
static struct blob *
check_manifest(const struct outlook *outlook, enum bound bound, const struct cert *ca,
    const struct manifest *manifest)
{
	const struct cert *cert = manifest != NULL ? manifest->cms->cert : NULL;
	struct blob *crl = NULL;

	if (cert == NULL || !has_issued(ca, &cert->issued) ||
	    strcmp(cert->signed_object, ca->manifest) != 0 ||
	    !is_named(ca->manifest, ca->repository, strrchr(ca->manifest, '/') + 1) ||
	    !is_within(outlook, cert->not_before, cert->not_after) ||
	    !is_within(outlook, manifest->this_update, manifest->next_update))
		return NULL;
	for (size_t i = 0; i < manifest->files.len; i++)
		if (is_named(cert->crl, ca->repository, manifest->files.at[i].name))
			crl = find_listed(outlook, bound, ca, &manifest->files.at[i]);
	if (crl == NULL || crl->crl == NULL || !has_issued(ca, &crl->crl->issued) ||
	    !is_within(outlook, crl->crl->this_update, crl->crl->next_update) ||
	    is_revoked(crl->crl, cert))
		return NULL;
	return crl;
}

/* Whether the blob is a good manifest, and all that it lists can be had. */
static bool
is_complete(const struct outlook *outlook, const struct cert *ca, const struct blob *blob)
{
	if (blob == NULL || check_manifest(outlook, MUST, ca, blob->manifest) == NULL)
		return false;
	for (size_t i = 0; i < blob->manifest->files.len; i++)
		if (find_listed(outlook, MUST, ca, &blob->manifest->files.at[i]) == NULL)
			return false;
	return true;
}

static bool
is_older(const struct blob *a, const struct blob *b)
{
	return a->manifest != NULL && b->manifest != NULL &&
	    key_id_equal(&a->manifest->cms->cert->issued.authority,
		&b->manifest->cms->cert->issued.authority) &&
	    serial_compare(&a->manifest->number, &b->manifest->number) < 0;
}

/* Whether the verifier has a newer manifest: for certain under MUST, and possibly under MAY. */
static bool
has_newer(const struct outlook *outlook, enum bound bound, const struct cert *ca,
    const struct blob *blob)
{
	const struct file *file;

	for (size_t i = 0; (file = file_at(outlook, i)) != NULL; i++)
		if (is_older(blob, file->blob) && strcmp(file->url, ca->manifest) == 0 &&
		    (bound == MUST ? knows(outlook, file->blob) : may_have(outlook, file)))
			return true;
	return false;
}

/* RFC 9286 sections 4.2.1 and 6.6 */
static bool
uses_manifest(const struct outlook *outlook, enum bound bound, const struct cert *ca,
    const struct file *file)
{
	const struct blob *blob = file->blob, *fresh;

	if (blob->manifest == NULL || strcmp(file->url, ca->manifest) != 0 ||
	    !may_have(outlook, file))
		return false;
	fresh = fetch(outlook, ca->manifest, ca->notify);
	if (bound == MUST) {
		if (has_newer(outlook, MAY, ca, blob))
			return false;
		if (blob == fresh && (outlook->memory == 0 || is_complete(outlook, ca, fresh)))
			return true;
		return outlook->falls_back && knows(outlook, blob);
	}
	if (has_newer(outlook, MUST, ca, blob))
		return false;
	if (blob == fresh || (fresh != NULL && is_older(fresh, blob)))
		return true;
	return outlook->falls_back && !is_complete(outlook, ca, fresh);
}

/* For a certificate that is on no manifest: an anchor's, or a signer's.  `ca` is its issuer. */
static bool
uses_unlisted(const struct outlook *outlook, enum bound bound, const struct cert *ca,
    const struct file *file)
{
	const bool asks_rrdp = ca != NULL && span_starts(span_of(file->url), ca->repository) &&
	    span_starts(span_of(file->url), "rsync:") && !answers(outlook, file->url);
	const char *notify = asks_rrdp ? ca->notify : NULL;
	const struct blob *fresh = fetch(outlook, file->url, notify);
	const struct file *other;

	if (fresh != NULL)
		return fresh == file->blob;
	if (!outlook->falls_back || !may_have(outlook, file))
		return false;
	if (bound == MAY)
		return outlook->memory != 0 || !answers(outlook, file->url);
	for (size_t i = 0; (other = file_at(outlook, i)) != NULL; i++)
		if (is_at(other, file->url, ca != NULL ? ca->notify : NULL) &&
		    may_have(outlook, other) && other->blob != file->blob)
			return false;
	return knows(outlook, file->blob) && is_at(file, file->url, notify);
}

/* The same bytes can be on several servers, and count once. */
struct blobs {
	const struct blob **at;
	size_t len, cap;
};

static bool
is_new(struct blobs *seen, const struct blob *blob)
{
	for (size_t i = 0; i < seen->len; i++)
		if (seen->at[i] == blob)
			return false;
	*PUSH(seen) = blob;
	return true;
}

/* Adds a node for each manifest that the valid CA can be judged by. */
static void
add_ca(struct naive *naive, enum bound bound, struct node node)
{
	const struct outlook *outlook = naive->outlook;
	struct blobs seen = { 0 };
	const struct file *file;

	for (size_t i = 0; (file = file_at(outlook, i)) != NULL; i++) {
		if (!uses_manifest(outlook, bound, node.cert->cert, file) ||
		    !is_new(&seen, file->blob))
			continue;
		node.manifest = file->blob;
		node.crl = check_manifest(outlook, bound, node.cert->cert, node.manifest->manifest);
		if (node.crl != NULL)
			*PUSH(&naive->nodes[bound]) =
			    memcpy(xcalloc(1, sizeof(node)), &node, sizeof(node));
	}
	free(seen.at);
}

/* RFC 8630 section 3 */
static void
add_anchor(struct naive *naive, enum bound bound, const struct key *key, const char *url)
{
	const struct outlook *outlook = naive->outlook;
	const struct file *file;

	for (size_t i = 0; (file = file_at(outlook, i)) != NULL; i++) {
		const struct cert *cert = file->blob->cert;
		struct node node = { .depth = 1, .cert = file->blob };

		if (cert == NULL || !is_at(file, url, NULL) ||
		    !uses_unlisted(outlook, bound, NULL, file) || !key_equal(cert->key, key) ||
		    !cert->is_ca || !has_issued(cert, &cert->issued) ||
		    !is_within(outlook, cert->not_before, cert->not_after))
			continue;
		for (size_t family = 0; family < FAMILY_COUNT; family++)
			node.held[family] = &cert->resources.of[family];
		add_ca(naive, bound, node);
	}
}

/* A verifier may follow a path on which a key returns, but need not. */
static bool
loops(enum bound bound, const struct node *node, const struct blob *next)
{
	for (; node != NULL; node = node->issuer)
		if (bound == MAY ? node->cert == next
				 : key_equal(node->cert->cert->key, next->cert->key))
			return true;
	return false;
}

static void
add_children(struct naive *naive, enum bound bound, const struct node *issuer)
{
	const struct manifest *manifest = issuer->manifest->manifest;

	for (size_t i = 0; i < manifest->files.len; i++) {
		struct node node = { .issuer = issuer, .depth = issuer->depth + 1 };

		node.cert =
		    find_listed(naive->outlook, bound, issuer->cert->cert, &manifest->files.at[i]);
		if (node.cert != NULL && node.cert->cert != NULL && node.cert->cert->is_ca &&
		    !loops(bound, issuer, node.cert) &&
		    is_valid_under(naive->outlook, issuer, node.cert->cert, node.held))
			add_ca(naive, bound, node);
	}
}

struct naive *
naive_new(const struct outlook *outlook)
{
	struct naive *naive = xcalloc(1, sizeof(*naive));

	naive->outlook = outlook;
	for (enum bound bound = MUST; bound <= MAY; bound++) {
		for (size_t i = 0; i < outlook->anchor_count; i++)
			add_anchor(naive, bound, outlook->anchors[i].key, outlook->anchors[i].url);
		for (size_t i = 0; i < naive->nodes[bound].len; i++)
			add_children(naive, bound, naive->nodes[bound].at[i]);
	}
	return naive;
}

void
naive_free(struct naive *naive)
{
	for (enum bound bound = MUST; bound <= MAY; bound++) {
		for (size_t i = 0; i < naive->nodes[bound].len; i++)
			free(naive->nodes[bound].at[i]);
		free(naive->nodes[bound].at);
	}
	free(naive);
}

/* RFC 7909 sections 3.3 and 5 */
static bool
has_signed(const struct cert *cert, const struct sample *sample, size_t signature)
{
	return cert != NULL && !cert->is_ca && cert->signed_object == NULL &&
	    !cert->has_extended_key_usage && !sample->is_tampered &&
	    key_equal(cert->key, sample->signatures[signature].key);
}

static void
add_support(const struct outlook *outlook, enum bound bound, const struct node *issuer,
    const struct sample *sample, size_t signature, struct support *support)
{
	struct blobs seen = { 0 };
	const struct file *file;

	for (size_t i = 0; (file = file_at(outlook, i)) != NULL; i++) {
		const struct family_resources *held[FAMILY_COUNT];
		unsigned int mask = 0;

		if (strcmp(file->url, sample->signatures[signature].url) != 0 ||
		    !has_signed(file->blob->cert, sample, signature) ||
		    !is_valid_under(outlook, issuer, file->blob->cert, held) ||
		    !uses_unlisted(outlook, bound, issuer->cert->cert, file) ||
		    !is_new(&seen, file->blob))
			continue;
		for (size_t j = 0; j < sample->range_count; j++)
			if (holds(held[sample->ranges[j].family], &sample->ranges[j]))
				mask |= 1U << j;
		if (mask != 0)
			*support = (struct support){ support->paths + 1,
				support->masks | 1U << mask, issuer, file->blob };
	}
	free(seen.at);
}

static struct support
find_support(const struct naive *naive, enum bound bound, const struct sample *sample,
    size_t signature)
{
	struct support support = { 0 };

	for (size_t i = 0; i < naive->nodes[bound].len; i++)
		add_support(naive->outlook, bound, naive->nodes[bound].at[i], sample, signature,
		    &support);
	return support;
}

/* A signature counts with one path.  Where two paths cover a half each, either may be chosen. */
enum expectation
naive_judge(const struct naive *naive, const struct sample *sample)
{
	const unsigned int all = (1U << sample->range_count) - 1;
	unsigned int certain = 0, possible = 1; /* the second is a set of masks, as in `support` */

	for (size_t i = 0; i < sample->signature_count; i++) {
		const unsigned int must = find_support(naive, MUST, sample, i).masks;
		const unsigned int may = find_support(naive, MAY, sample, i).masks;
		const unsigned int before = possible;

		for (unsigned int mask = 1; mask <= all; mask++) {
			if ((must >> mask & 1) != 0 && (mask == all || may == 1U << mask))
				certain |= mask;
			for (unsigned int old = 0; old <= all; old++)
				if ((may >> mask & before >> old & 1) != 0)
					possible |= 1U << (mask | old);
		}
	}
	if (certain == all)
		return MUST_ACCEPT;
	return (possible >> all & 1) != 0 ? MAY_ACCEPT : MUST_REJECT;
}

void
naive_learn(const struct naive *naive, const struct sample *sample)
{
	const unsigned int memory = naive->outlook->memory;
	const struct support support = find_support(naive, MAY, sample, 0);

	if (sample->signature_count != 1 || support.paths != 1)
		return;
	support.cert->known_to |= memory;
	for (const struct node *node = support.issuer; node != NULL; node = node->issuer) {
		node->cert->known_to |= memory;
		node->manifest->known_to |= memory;
		node->crl->known_to |= memory;
	}
}

void
naive_note_reachable(struct archive *archive, const struct strings *reachable)
{
	const struct outlook outlook = { .archive = archive, .reachable = reachable };

	for (size_t i = 0; i < archive->files.len; i++)
		if (is_reachable(&outlook, archive->files.at[i]))
			archive->files.at[i]->was_reachable = true;
}
