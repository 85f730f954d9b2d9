/* The JSON objects in NRTM 4 files, and their members.  Errors name the member. */
#ifndef IRRSIG_MIRROR_NRTM4_MEMBER_H
#define IRRSIG_MIRROR_NRTM4_MEMBER_H

#include "base/json.h"

/* Returns an object that the caller releases, or NULL.  Its strings may hold NUL. */
json_t *nrtm4_object_parse(struct span text, struct error *err);

/* The text belongs to the object. */
bool nrtm4_get_text(const json_t *object, const char *name, struct span *text, struct error *err);

bool nrtm4_get_version(const json_t *object, int64_t *version, struct error *err);

/* Checks "nrtm_version", "type" and "source", which files of all three types have. */
bool nrtm4_check_header(const json_t *object, const char *type, const char *source,
    struct error *err);

#endif
