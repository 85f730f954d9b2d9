/* Checks one RPKI file: by itself, against its issuer, or along its whole path. */
#ifndef IRRSIG_REPORT_INSPECT_H
#define IRRSIG_REPORT_INSPECT_H

#include "base/json.h"
#include "rpki/object/kind.h"
#include "rpki/validate/path.h"

struct inspection {
	/* The caller sets these.  With neither issuer nor query, only the profile is checked. */
	const char *name;
	const struct cert *issuer;
	struct query *query;
	time_t now;

	/* The findings.  The caller releases `content`. */
	const char *type;
	const struct file_kind *kind; /* NULL unless the file is of a kind that is only named */
	bool is_judged;               /* if false, inspect() fails although it has found no fault */
	json_t *content;
	unsigned int quirks;
	const struct path_node *path; /* or NULL */
};

/* The extension of the name gives the type.  Without a known one, the content decides. */
bool inspect(struct inspection *inspection, struct buf *bytes, struct error *err);

#endif
