/* The text of one entry of a submission to IRRd. */
#ifndef IRRSIG_GATE_TEXT_H
#define IRRSIG_GATE_TEXT_H

#include "base/json.h"

/* Fails if the JSON has neither of IRRd's two forms, or if both have content. */
bool gate_text_read(const json_t *json, struct buf *out);

/* Instructions are the "password", "override", "api-key" and "delete" lines of an e-mail. */
bool gate_text_check_no_instructions(struct span text, struct error *err);
void gate_text_drop_instructions(struct span text, struct buf *out);

#endif
