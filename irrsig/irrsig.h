/*
 * libirrsig: reads RPSL objects, and signs and verifies them with RPKI keys (RFC 7909).
 * See libirrsig(3).
 *
 * Threads may share a verifier, a signer, an object or a verdict, until it is freed.  Settings and
 * readers belong to one thread at a time.  Each _free call takes NULL, and so does each `error`.
 * The library aborts if memory runs out.
 */
#ifndef IRRSIG_H
#define IRRSIG_H

#include <stdbool.h>
#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

struct irrsig_settings;
struct irrsig_reader;
struct irrsig_object;
struct irrsig_signer;
struct irrsig_verifier;
struct irrsig_verdict;

/* Filled by a call that fails. */
struct irrsig_error {
	const char *reason; /* a constant code; "system" means that the input is not at fault */
	char text[1024];    /* a sentence for people */
};

enum irrsig_read { IRRSIG_READ_FAILED = -1, IRRSIG_READ_END = 0, IRRSIG_READ_OBJECT = 1 };

/* Only IRRSIG_VALID proves anything. */
enum irrsig_status {
	IRRSIG_VALID = 1,
	IRRSIG_UNSIGNED = 2,
	IRRSIG_MALFORMED = 3,
	IRRSIG_INVALID = 4,
	IRRSIG_INDETERMINATE = 5
};

const char *irrsig_version(void);

/*
 * The sections, names and values are those of irrsig.conf(5).  No file is read unless asked for.
 * After a failure, no signer or verifier can be made from the settings.
 */
struct irrsig_settings *irrsig_settings_new(void);
bool irrsig_settings_set(struct irrsig_settings *settings, const char *section, const char *name,
    const char *value, struct irrsig_error *error);
bool irrsig_settings_load(struct irrsig_settings *settings, const char *path,
    struct irrsig_error *error);
void irrsig_settings_free(struct irrsig_settings *settings);

/* Cuts a dump into objects, which the caller frees.  The descriptor stays the caller's. */
struct irrsig_reader *irrsig_reader_new(int fd);
enum irrsig_read irrsig_reader_next(struct irrsig_reader *reader, struct irrsig_object **object,
    struct irrsig_error *error);
void irrsig_reader_free(struct irrsig_reader *reader);

/* One object as a registry would store it.  The text is copied, and is checked only on use. */
struct irrsig_object *irrsig_object_new(const char *text, size_t len);
const char *irrsig_object_text(const struct irrsig_object *object, size_t *len);
void irrsig_object_free(struct irrsig_object *object);

/* These return NULL on failure.  The settings must outlive the signer, and must not change. */
struct irrsig_signer *irrsig_signer_new(const struct irrsig_settings *settings,
    struct irrsig_error *error);
struct irrsig_object *irrsig_sign(struct irrsig_signer *signer, const struct irrsig_object *object,
    struct irrsig_error *error);
void irrsig_signer_free(struct irrsig_signer *signer);

/* The signer's notes and warnings on an object from irrsig_sign(), or NULL after the last one. */
const char *irrsig_object_note(const struct irrsig_object *object, size_t index);

/*
 * irrsig_verifier_new() returns NULL on failure.  The settings must outlive the verifier, and must
 * not change.  irrsig_verify() never fails.
 */
struct irrsig_verifier *irrsig_verifier_new(const struct irrsig_settings *settings,
    struct irrsig_error *error);
struct irrsig_verdict *irrsig_verify(struct irrsig_verifier *verifier,
    const struct irrsig_object *object);
void irrsig_verifier_free(struct irrsig_verifier *verifier);

/* Reason and detail are NULL for a valid or unsigned object.  The JSON is that of verify --json. */
enum irrsig_status irrsig_verdict_status(const struct irrsig_verdict *verdict);
const char *irrsig_verdict_reason(const struct irrsig_verdict *verdict);
const char *irrsig_verdict_detail(const struct irrsig_verdict *verdict);
const char *irrsig_verdict_json(const struct irrsig_verdict *verdict);
void irrsig_verdict_free(struct irrsig_verdict *verdict);

#ifdef __cplusplus
}
#endif

#endif
