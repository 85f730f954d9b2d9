/* Our types as jansson values, and state files that carry a format version. */
#ifndef BASE_JSON_H
#define BASE_JSON_H

#include <jansson.h>
#include <sys/types.h>
#include <time.h>

#include "base/buf.h"
#include "base/error.h"
#include "base/strings.h"

/* This accepts any bytes.  Text that is not UTF-8 is read as Latin-1. */
json_t *json_from_span(struct span text);

/* An empty text gives null. */
json_t *json_from_span_or_null(struct span text);

/* NULL gives null. */
json_t *json_from_str(const char *text);

json_t *json_from_time(time_t when);
json_t *json_from_bytes(struct span bytes);
json_t *json_from_strings(const struct strings *list);

/* Returns the member's string, which the object owns, or `otherwise` if there is no such string. */
const char *json_get_text(const json_t *object, const char *name, const char *otherwise);

/* Each fails if the value is missing or of another kind. */
bool json_to_time(const json_t *value, time_t *when);
bool json_to_bytes(const json_t *value, struct buf *bytes);
bool json_to_strings(const json_t *value, struct strings *list);

/* Appends the value as one line of ASCII, without a line end, and releases it. */
void json_print(json_t *value, struct buf *out);

/* Like json_print(), but stops as soon as `out` has more than `limit` bytes. */
void json_print_within(json_t *value, size_t limit, struct buf *out);

/*
 * Adds a "checksum" member, which covers the object and the name under which it is stored.  Returns
 * the object.
 */
json_t *json_add_checksum(json_t *object, struct span name);

/* Removes the checksum.  Returns false if it is missing or wrong, or if the object is NULL. */
bool json_check_checksum(json_t *object, struct span name);

/* Loads an object whose "version" is `version`, or returns NULL. */
json_t *json_state_load(const char *path, int version, struct error *err);

/* Adds the version, replaces the file durably, and releases the object. */
bool json_state_save(const char *path, int version, json_t *state, mode_t mode, struct error *err);

#endif
