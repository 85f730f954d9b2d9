/* The files in a CA's folder.  docs/formats.md describes them. */
#ifndef RPKI_CA_STATE_H
#define RPKI_CA_STATE_H

#include "rpki/ca/ca.h"

bool state_exists(const struct ca *ca);
bool state_load(struct ca *ca, struct error *err);
bool state_save(const struct ca *ca, struct error *err);

struct key *state_load_key(const struct ca *ca, const struct key_id *id, struct error *err);
bool state_save_key(const struct ca *ca, const struct key *key, struct error *err);

#endif
