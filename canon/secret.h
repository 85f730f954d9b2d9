/* The one place that decides which text is a secret. */
#ifndef CANON_SECRET_H
#define CANON_SECRET_H

#include "base/buf.h"
#include "canon/attribute.h"

/*
 * A credential has the label "password:", "override:" or "api-key:", and belongs to a submission.
 * An "auth:" belongs to a mntner, and is a secret where it has strayed into another object.
 */
enum secrets { CREDENTIALS, CREDENTIALS_AND_AUTH };

/* Whether the text starts with the label of a credential, in any letter case. */
bool secret_starts_credential(struct span text);

/* The text before the first label, wherever that stands.  This is for messages. */
struct span secret_cut(struct span text);

/*
 * Appends the attribute's lines with "[hidden]" in place of each label and the rest of its line, or
 * nothing if the whole attribute is a secret.  Returns whether it has left anything out.
 *
 * A pasted line can be indented, quoted or joined to another, so a label counts anywhere.  Only in
 * `descr`, `remarks` and comments is it ordinary text if a word precedes it on its line, as in
 * "Manual override: call the NOC".
 */
bool secret_hide_attribute(const struct attribute *attribute, char newline, enum secrets secrets,
    struct buf *out);

/* Does that for a whole text, and adds `marker` after each attribute that it has changed. */
void secret_remove(struct span text, enum secrets secrets, const char *marker, struct buf *out);

/* Appends a well-formed object without the credentials that are not a part of any attribute. */
void secret_remove_credentials(struct span text, struct buf *out);

/* Whether a colon after this ASCII text might make a secret's label of its end. */
bool secret_label_ends(struct span text);

#endif
