#include "irrsig/core/verify.h"

#include "canon/canon.h"
#include "canon/signed_set.h"

void
verdict_free(struct verdict *verdict)
{
	for (size_t i = 0; i < MAX_SIGNATURES; i++) {
		signature_free(&verdict->signatures[i].signature);
		buf_free(&verdict->signatures[i].canonical);
	}
	object_free(&verdict->object);
	query_free(&verdict->query);
}

bool
verdict_has_own_fault(const struct verdict *verdict)
{
	for (size_t i = 0; i < verdict->count; i++)
		if (error_equal(&verdict->signatures[i].fault, &verdict->fault))
			return false;
	return verdict->fault.reason != REASON_NONE;
}

/* Only x= ends a set's old members, since anyone can copy the signed text to another registry. */
static bool
check_set(const struct object *set, const struct signature *signature, struct error *err)
{
	if (signature->expires == TIME_NEVER)
		return fail(err, REASON_SIGNATURE_SYNTAX,
		    "line %zu: the signature of a set needs x=", signature->line);
	return signed_set_check(set, err);
}

/* RFC 7909 section 3.3, steps 1 and 3 to 7 */
static bool
check_text(const struct object *object, const struct attribute *attribute,
    struct signature_result *checked)
{
	struct signature *signature = &checked->signature;

	checked->canonical.len = 0;
	checked->path = NULL;
	checked->signed_by = NULL;
	checked->matches = checked->counts = checked->is_pending = false;
	checked->covers = 0;
	checked->may_cover = ALL_PARTS;
	checked->fault.reason = REASON_NONE;
	if (!signature_parse(signature, object, attribute, &checked->fault))
		return false;
	canon_print(object, &signature->attributes, signature->signed_fields, &checked->canonical);
	return selection_check_minimum(&signature->attributes, object, &checked->fault) &&
	    (!object->signable->is_set || check_set(object, signature, &checked->fault));
}

/* The search for the certificate asks this too, and the answer is worth keeping. */
static bool
has_signed(const struct cert *cert, void *arg)
{
	struct signature_result *checked = arg;
	struct hash hash;

	if (checked->signed_by == cert)
		return true;
	hash = hash_of(buf_span(&checked->canonical));
	if (!key_verify(cert->key, &hash, buf_span(&checked->signature.value)))
		return false;
	checked->signed_by = cert;
	return true;
}

/* RFC 7909 section 3.3, step 8, and section 5 */
static bool
check_match(struct signature_result *checked)
{
	const struct path_node *path = checked->path;

	if (!cert_check_signer(path->cert, &checked->fault))
		return fail_within(&checked->fault, REASON_NONE, "%s", path->url);
	checked->matches = has_signed(path->cert, checked);
	if (!checked->matches)
		return fail(&checked->fault, REASON_SIGNATURE_MISMATCH,
		    "line %zu: the signed attributes have changed, or %s is not the signer's certificate "
		    "(RFC 7909 3.3)",
		    checked->signature.line, path->url);
	return true;
}

/* RFC 7909 section 2.5 */
static bool
check_times(const struct signature *signature, time_t now, struct error *err)
{
	if (signature->signed_at > now + MAX_CLOCK_SKEW)
		return fail(err, REASON_NOT_YET_VALID,
		    "line %zu: not valid before t=%s (RFC 7909 2.5)", signature->line,
		    time_text(signature->signed_at).str);
	/* A signature that ends before it starts is never valid, whatever we allow for clock skew.
	 */
	if (later(now, signature->signed_at) > signature->expires)
		return fail(err, REASON_EXPIRED, "line %zu: expired at x=%s (RFC 7909 2.5)",
		    signature->line, time_text(signature->expires).str);
	return true;
}

/* RFC 7909 section 2.4 */
static bool
check_cover(const struct object *object, struct signature_result *checked)
{
	struct buf parts = { 0 };

	if (checked->may_cover != 0)
		return true;
	coverage_print_parts(object, ALL_PARTS, "or", &parts);
	error_set(&checked->fault, REASON_NOT_COVERED, "%s: does not hold %s (RFC 7909 2.4)",
	    checked->path->url, buf_str(&parts));
	buf_free(&parts);
	return false;
}

/* The path's fault is checked last, because it alone can be indeterminate and the others are
 * certain. */
static void
check_with_path(const struct object *object, const struct path_node *path, time_t now,
    struct signature_result *checked)
{
	checked->path = path;
	checked->matches = false;
	checked->fault.reason = REASON_NONE;
	checked->covers = coverage_of_parts(object, &path->resources, COVER_YES);
	checked->may_cover = coverage_of_parts(object, &path->resources, COVER_UNKNOWN);
	checked->valid_until = earlier(checked->signature.expires, path->valid_until);
	if (path->cert != NULL && !check_match(checked))
		return;
	if (!check_times(&checked->signature, now, &checked->fault) ||
	    !check_cover(object, checked))
		return;
	if (path->fault != NULL)
		checked->fault = *path->fault;
}

static void
mark_pending(struct signature_result *checked)
{
	const struct span url = checked->signature.url;

	checked->is_pending = true;
	checked->path = NULL;
	checked->matches = false;
	checked->covers = 0;
	checked->may_cover = ALL_PARTS;
	error_set(&checked->fault, REASON_FETCH_FAILED,
	    "%.*s: the certificate or its path is still being fetched", (int)url.len, url.ptr);
}

/* The time is read after the fetching, which may take long. */
static void
check_certificate(struct verdict *verdict, enum fetch_mode mode, bool wants_most_coverage,
    struct signature_result *checked)
{
	const struct signer_request request = { checked->signature.url,
		claims_of_object(&verdict->object), wants_most_coverage, has_signed, checked };
	struct memory_session *session = &verdict->query.session;
	const size_t missing_count = session->missing_count;
	const struct path_node *path;

	session->mode = mode;
	path = locate_signer(&verdict->query, &request);
	if (session->missing_count > missing_count)
		mark_pending(checked);
	else
		check_with_path(&verdict->object, path, query_time(&verdict->query), checked);
}

/* A cached copy may have been replaced since, as in a key rollover, so a failure gets a second try.
 */
static void
check_signatures(struct verdict *verdict, bool may_fetch_again)
{
	const struct object *object = &verdict->object;

	verdict->count = 0;
	for (size_t i = 0; i < object->attributes.len; i++) {
		struct signature_result *checked;

		if (object->attributes.at[i].carrier == CARRIER_NONE)
			continue;
		checked = &verdict->signatures[verdict->count++];
		if (!check_text(object, &object->attributes.at[i], checked))
			continue;
		check_certificate(verdict, verdict->fetch_mode, false, checked);
		if (may_fetch_again && !checked->is_pending &&
		    checked->fault.reason != REASON_NONE && checked->fault.reason != REASON_EXPIRED)
			check_certificate(verdict, FETCH_AGAIN, false, checked);
	}
}

/* The parts that lack a signer.  Under `either`, one signer makes up for both. */
static unsigned int
missing_parts(const struct object *object, enum coverage coverage, unsigned int covered)
{
	unsigned int needed = coverage_of_parts(object, NULL, COVER_UNKNOWN);

	if (object->signable->has_origin && coverage == COVERAGE_PREFIX)
		needed = 1U << PART_PREFIX;
	if (coverage == COVERAGE_EITHER && covered != 0)
		return 0;
	return needed & ~covered;
}

static void
count_signatures(struct verdict *verdict, enum part part, unsigned int needed)
{
	const struct signature_result *longest = NULL;
	time_t signed_at = -TIME_NEVER;

	for (size_t i = 0; i < verdict->count; i++) {
		struct signature_result *checked = &verdict->signatures[i];

		if (checked->fault.reason != REASON_NONE ||
		    (checked->covers & needed & 1U << part) == 0)
			continue;
		checked->counts = true;
		signed_at = later(signed_at, checked->signature.signed_at);
		if (longest == NULL || checked->valid_until > longest->valid_until)
			longest = checked;
	}
	verdict->parts[part].longest = longest;
	verdict->parts[part].signed_at = signed_at;
}

/*
 * A part lasts as long as its longest signature.  The object needs all parts, or under `either`
 * one.
 */
static void
take_dates(struct verdict *verdict, enum coverage coverage)
{
	const unsigned int needed = missing_parts(&verdict->object, coverage, 0);
	const struct signature_result *decisive = NULL;

	verdict->signed_at = -TIME_NEVER;
	for (enum part part = PART_PREFIX; part < PART_COUNT; part++) {
		const struct signature_result *longest;

		count_signatures(verdict, part, needed);
		longest = verdict->parts[part].longest;
		if (longest == NULL)
			continue;
		verdict->signed_at = later(verdict->signed_at, verdict->parts[part].signed_at);
		if (decisive == NULL)
			verdict->anchor = longest->path->anchor;
		if (decisive == NULL ||
		    (longest->valid_until > decisive->valid_until) == (coverage == COVERAGE_EITHER))
			decisive = longest;
		verdict->valid_until = decisive->valid_until;
	}
}

/* The parts that the signatures of one status cover, or might. */
static unsigned int
covered_by(const struct verdict *verdict, enum status status)
{
	unsigned int parts = 0;

	for (size_t i = 0; i < verdict->count; i++)
		if (reason_status(verdict->signatures[i].fault.reason) == status)
			parts |= status == STATUS_VALID ? verdict->signatures[i].covers
							: verdict->signatures[i].may_cover;
	return parts;
}

/* Gives the object the fault of the first signature that could have supplied a missing part. */
static void
take_fault(struct verdict *verdict, enum status status, unsigned int missing)
{
	struct buf parts = { 0 };

	verdict->status = status;
	for (size_t i = 0; i < verdict->count; i++) {
		const struct signature_result *checked = &verdict->signatures[i];

		if (reason_status(checked->fault.reason) == status &&
		    (verdict->count == 1 || !checked->matches ||
			(checked->may_cover & missing) != 0)) {
			verdict->fault = checked->fault;
			return;
		}
	}
	coverage_print_parts(&verdict->object, missing, "and", &parts);
	error_set(&verdict->fault, REASON_NOT_COVERED,
	    "line %zu: no signer holds %s, so its holder must co-sign (RFC 7909 2.4)",
	    verdict->object.paragraph.line, buf_str(&parts));
	buf_free(&parts);
}

/* The object is valid if its valid signatures together cover all the parts that it needs. */
static void
conclude(struct verdict *verdict, enum coverage coverage)
{
	const unsigned int sure = covered_by(verdict, STATUS_VALID);
	const unsigned int possible = sure | covered_by(verdict, STATUS_INDETERMINATE);
	const unsigned int missing = missing_parts(&verdict->object, coverage, sure);
	const unsigned int surely_missing = missing_parts(&verdict->object, coverage, possible);

	if (missing == 0) {
		verdict->status = STATUS_VALID;
		take_dates(verdict, coverage);
	} else if (surely_missing == 0) {
		take_fault(verdict, STATUS_INDETERMINATE, missing);
	} else {
		take_fault(verdict, STATUS_INVALID, surely_missing);
	}
}

void
verify_text(const struct paragraph *paragraph, struct verdict *verdict)
{
	verdict->count = 0;
	verdict->fault.reason = REASON_NONE;
	verdict->parts[PART_PREFIX].longest = verdict->parts[PART_ORIGIN].longest = NULL;
	verdict->status = object_parse(&verdict->object, paragraph, &verdict->fault)
	    ? STATUS_UNSIGNED
	    : STATUS_MALFORMED;
}

/* A certificate that covers only a part of the object may have been reissued with the rest.  Or it
 * may be a stranger's, for the same key, which the search has met before the signer's own. */
static void
complete_coverage(struct verdict *verdict, enum coverage coverage, enum fetch_mode mode)
{
	for (size_t i = 0; i < verdict->count; i++) {
		if (verdict->query.session.missing_count > 0 ||
		    missing_parts(&verdict->object, coverage, covered_by(verdict, STATUS_VALID)) ==
			0)
			return;
		if (verdict->signatures[i].fault.reason == REASON_NONE)
			check_certificate(verdict, mode, true, &verdict->signatures[i]);
	}
}

/*
 * While we wait for one server, what another has said grows old.  Fails each signature to which
 * that has happened, and returns whether there is none.
 */
static bool
check_evidence(struct verdict *verdict, bool has_taken_long)
{
	const time_t now = query_time(&verdict->query);
	bool is_fresh = true;

	for (size_t i = 0; i < verdict->count; i++) {
		struct signature_result *checked = &verdict->signatures[i];

		if (checked->path == NULL || checked->fault.reason != REASON_NONE)
			continue;
		if (now > checked->path->evidence_until)
			is_fresh = fail(&checked->fault, REASON_REPOSITORY_INVALID,
			    "%s: the evidence for its path ran out at %s", checked->path->url,
			    time_text(checked->path->evidence_until).str);
		else if (has_taken_long && !query_is_current(&verdict->query, checked->path))
			is_fresh = fail(&checked->fault, REASON_FETCH_FAILED,
			    "%s: its path cannot be fetched before its first files are due again",
			    checked->path->url);
	}
	return is_fresh;
}

/* Returns false if evidence has grown old meanwhile. */
static bool
attempt(struct trust *trust, enum coverage coverage, struct verdict *verdict)
{
	const struct question *question = verdict->query.question;
	const bool is_online = trust_network(trust) != NULL;
	const time_t start = question != NULL && question->first_load != 0 ? question->started_at
									   : trust_clock(trust);

	trust_start_query(trust, &verdict->query, FETCH_USUAL);
	check_signatures(verdict, is_online);
	complete_coverage(verdict, coverage, is_online ? FETCH_AGAIN : FETCH_USUAL);
	return check_evidence(verdict, !is_within(start, FRESHNESS_MARGIN, trust_clock(trust)));
}

void
verify(struct trust *trust, enum coverage coverage, const struct paragraph *paragraph,
    struct verdict *verdict)
{
	struct question own = { 0 };
	struct question *question =
	    verdict->query.question != NULL ? verdict->query.question : &own;

	verify_text(paragraph, verdict);
	if (verdict->status == STATUS_MALFORMED || verdict->object.signature_count == 0)
		return;
	while (!attempt(trust, coverage, verdict) && verdict->query.session.missing_count == 0 &&
	    ++question->attempts < MAX_VERIFY_ATTEMPTS)
		question->first_load = 0;
	conclude(verdict, coverage);
}
