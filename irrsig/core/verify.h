/* The one verifier (RFC 7909 section 3.3), which every command and the library use. */
#ifndef IRRSIG_CORE_VERIFY_H
#define IRRSIG_CORE_VERIFY_H

#include "canon/signature.h"
#include "irrsig/core/coverage.h"
#include "irrsig/trust/trust.h"
#include "rpki/validate/locate.h"

/* The result of checking one signature by itself. */
struct signature_result {
	struct signature signature;
	struct buf canonical;
	const struct cert *signed_by; /* the last whose key was found to have signed, or NULL */
	const struct path_node *path; /* NULL if it failed before its certificate was looked for */
	struct error fault;           /* REASON_NONE if it is valid */
	bool matches;                 /* the certificate's key has signed the canonical bytes */
	unsigned int covers;          /* a mask of parts */
	unsigned int may_cover;       /* those parts, and the ones that cannot be ruled out */
	time_t valid_until;           /* if it is valid */
	bool is_pending; /* in background work: a file of its path has not arrived yet */
	bool counts;     /* towards a valid object */
};

/* Start with all zeroes.  A verdict can be filled again, and then reuses its memory. */
struct verdict {
	struct object object;
	enum status status;
	struct error fault; /* REASON_NONE if the object is valid or unsigned */
	struct signature_result signatures[MAX_SIGNATURES];
	size_t count;

	/* These are set if the object is valid, from the signatures that count. */
	const char *anchor;
	time_t signed_at, valid_until;
	struct {
		const struct signature_result
		    *longest;     /* NULL if no signature counts for the part */
		time_t signed_at; /* the latest */
	} parts[PART_COUNT];

	struct query query; /* keeps the paths alive */

	/* The owner may set this to FETCH_AGAIN, if it knows that the cache is behind. */
	enum fetch_mode fetch_mode;
};

/*
 * The verdict points into the paragraph's text.  If its query has a question, no server is waited
 * for, and the caller must then end the try.
 */
void verify(struct trust *trust, enum coverage coverage, const struct paragraph *paragraph,
    struct verdict *verdict);

/* Only parses the text.  An object that is not malformed comes out as unsigned. */
void verify_text(const struct paragraph *paragraph, struct verdict *verdict);

void verdict_free(struct verdict *verdict);

/* Whether the object fails as a whole: it is malformed, or a holder's signature is missing. */
bool verdict_has_own_fault(const struct verdict *verdict);

#endif
