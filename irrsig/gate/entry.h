/* One entry of a submission to IRRd, and whether the gate lets it pass. */
#ifndef IRRSIG_GATE_ENTRY_H
#define IRRSIG_GATE_ENTRY_H

#include "irrsig/gate/gate.h"

/* Start with all zeroes. */
struct gate_entry {
	struct buf text;      /* as submitted, or joined from the list of attributes */
	struct buf forwarded; /* the one object, with its signatures in remarks */
	struct buf class_name, key;
	char *refusal; /* NULL if the entry may be forwarded */
	bool is_valid; /* whether the gate has found a valid signature */
};

/* What the checks of one submission's entries share. */
struct gate_check {
	const struct gate *gate;
	bool is_deletion;
	const atomic_bool *is_cancelled;
	bool has_database_failed; /* then the remaining entries do not wait for it again */
};

/* Sets all fields but `text`.  A deletion needs no signature: IRRd alone authorises it. */
void gate_entry_check(struct gate_entry *entry, struct gate_check *check);

/* If IRRd's `result` shows that it has stored a valid object as one that is not, adds an error. */
void gate_entry_check_result(const struct gate_entry *entry, const struct gate *gate,
    json_t *result);

void gate_entry_free(struct gate_entry *entry);

#endif
