/*
 * libirrsig: signs and verifies RPSL objects with RPKI keys (RFC 7909).
 *
 * Threads may share a verifier or a signer.  Settings and results belong to one thread at a time.
 * Each _free call takes NULL.  The library aborts if memory runs out.
 */
#ifndef IRRSIG_H
#define IRRSIG_H

#include <stdbool.h>
#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

struct irrsig_settings;
struct irrsig_verifier;
struct irrsig_signer;
struct irrsig_result;

enum irrsig_status {
	IRRSIG_VALID = 1,
	IRRSIG_UNSIGNED,
	IRRSIG_MALFORMED,
	IRRSIG_INVALID,
	IRRSIG_INDETERMINATE,
};

const char *irrsig_version(void);

/* The sections, names and values are those of irrsig.conf.  No file is read unless asked for. */
struct irrsig_settings *irrsig_settings_new(void);
bool irrsig_settings_set(struct irrsig_settings *settings, const char *section, const char *name,
    const char *value);
bool irrsig_settings_load(struct irrsig_settings *settings, const char *path);
void irrsig_settings_free(struct irrsig_settings *settings);

/* Why the last call that was given these settings failed. */
const char *irrsig_settings_error(const struct irrsig_settings *settings);

/* NULL on failure.  The settings must outlive the result, and stay as they are. */
struct irrsig_verifier *irrsig_verifier_new(struct irrsig_settings *settings);
struct irrsig_signer *irrsig_signer_new(struct irrsig_settings *settings);
void irrsig_verifier_free(struct irrsig_verifier *verifier);
void irrsig_signer_free(struct irrsig_signer *signer);

/* Both take any number of objects, and never return NULL. */
struct irrsig_result *irrsig_verify(struct irrsig_verifier *verifier, const char *text, size_t len);
struct irrsig_result *irrsig_sign(struct irrsig_signer *signer, const char *text, size_t len);
void irrsig_result_free(struct irrsig_result *result);

/* NULL, or why the result holds nothing: the text had no object, or one could not be signed. */
const char *irrsig_result_error(const struct irrsig_result *result);

/* From irrsig_sign(), the signed text.  From irrsig_verify(), a line of JSON for each object. */
const char *irrsig_result_text(const struct irrsig_result *result, size_t *len);

/* The verdicts of irrsig_verify(), in input order.  Past the last one comes IRRSIG_MALFORMED. */
size_t irrsig_result_count(const struct irrsig_result *result);
enum irrsig_status irrsig_result_status(const struct irrsig_result *result, size_t index);

#ifdef __cplusplus
}
#endif

#endif
