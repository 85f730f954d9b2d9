/* Recognises the kinds of RPKI files whose content irrsig does not check. */
#ifndef RPKI_OBJECT_KIND_H
#define RPKI_OBJECT_KIND_H

#include "base/span.h"

enum file_form { FORM_CERTIFICATE, FORM_SIGNED_OBJECT, FORM_TEXT };

struct file_kind {
	const char *name; /* with the RFC, if there is one */
	enum file_form form;

	/* The wrapper follows RFC 6488 and RFC 6487 unchanged, so cms_parse() can check it. */
	bool has_usual_wrapper;
};

/* Returns NULL for any other file.  A result says what the file claims to be, and proves nothing.
 */
const struct file_kind *kind_of_file(struct span bytes);

#endif
