/* The files in a CA's folder.  irrsig-files(5) describes them. */
#ifndef RPKI_CA_STATE_H
#define RPKI_CA_STATE_H

#include "rpki/ca/ca.h"

/* A folder has the later version only while it has ROAs, which an older program would revoke. */
#define STATE_VERSION 1
#define STATE_VERSION_WITH_ROAS 2

/* Returns the path of ca.json, which the caller frees. */
char *state_path(const struct ca *ca);

bool state_exists(const struct ca *ca);
bool state_load(struct ca *ca, struct error *err);
bool state_save(const struct ca *ca, struct error *err);

struct key *state_load_key(const struct ca *ca, const struct key_id *id, struct error *err);
struct key *state_make_key(const struct ca *ca, struct error *err); /* and saves it */
void state_destroy_key(const struct ca *ca, const struct key_id *id);

const char *stage_name(enum stage stage);
const char *tak_style_name(enum tak_style style);

#endif
