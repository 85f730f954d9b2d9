#include "irrsig/irrsig.h"

#include <stdio.h>
#include <string.h>

#include "base/text.h"
#include "canon/input/reader.h"
#include "canon/input/single_object.h"
#include "irrsig/config/config.h"
#include "irrsig/core/sign.h"
#include "irrsig/report/report.h"

struct irrsig_settings {
	struct config config;
	struct error fault; /* the first error; the settings may then be partly changed */
};

struct irrsig_reader {
	struct reader *reader;
	struct error fault; /* after an error, every later read fails too */
};

struct irrsig_object {
	struct paragraph paragraph;
	char *text;
	size_t second_line; /* the line at which a second object starts, or 0 */
	struct strings notes;
};

struct irrsig_signer {
	struct sign_config config;
	struct signer *signer;
};

struct irrsig_verifier {
	struct trust *trust;
	enum coverage coverage;
};

struct irrsig_verdict {
	enum status status;
	enum reason reason;
	char *detail, *json;
};

/* Callers log this text, so untrusted bytes are escaped.  The caller frees the result. */
static char *
escaped_text(const struct error *err)
{
	struct buf text = { 0 };

	text_escape(span_of(err->text), &text);
	return buf_take(&text);
}

/* Copies the error to the caller's struct, if there is one.  Returns false. */
static bool
export_error(const struct error *err, struct irrsig_error *error)
{
	char *text;

	if (error == NULL)
		return false;
	text = escaped_text(err);
	error->reason = reason_name(err->reason);
	snprintf(error->text, sizeof(error->text), "%s", text);
	free(text);
	return false;
}

const char *
irrsig_version(void)
{
	return PACKAGE_VERSION;
}

struct irrsig_settings *
irrsig_settings_new(void)
{
	struct irrsig_settings *settings = xcalloc(1, sizeof(*settings));

	config_init(&settings->config);
	return settings;
}

/* The settings keep their first error, so that they cannot be used later.  Returns false. */
static bool
fail_settings(struct irrsig_settings *settings, const struct error *err, struct irrsig_error *error)
{
	if (settings->fault.reason == REASON_NONE)
		settings->fault = *err;
	return export_error(err, error);
}

static bool
check_settings(const struct irrsig_settings *settings, struct irrsig_error *error)
{
	if (settings->fault.reason != REASON_NONE)
		return export_error(&settings->fault, error);
	return true;
}

static bool
set_setting(struct config *config, const char *section, const char *name, const char *value,
    struct error *err)
{
	const struct setting *setting = config_find(section, name);

	if (strcmp(section, "trust") != 0 && strcmp(section, "sign") != 0)
		return fail(err, REASON_USAGE,
		    "the library takes settings of [trust] and [sign], not of [%s]", section);
	if (setting == NULL)
		return fail(err, REASON_USAGE, "section [%s] has no setting \"%s\"", section, name);
	if (!config_set(config, setting, value, err))
		return fail_within(err, REASON_NONE, "%s", name);
	return true;
}

bool
irrsig_settings_set(struct irrsig_settings *settings, const char *section, const char *name,
    const char *value, struct irrsig_error *error)
{
	struct error err;

	if (!set_setting(&settings->config, section, name, value, &err))
		return fail_settings(settings, &err, error);
	return true;
}

bool
irrsig_settings_load(struct irrsig_settings *settings, const char *path, struct irrsig_error *error)
{
	struct error err;

	if (!config_load(&settings->config, path, &err))
		return fail_settings(settings, &err, error);
	return true;
}

void
irrsig_settings_free(struct irrsig_settings *settings)
{
	if (settings != NULL)
		config_free(&settings->config);
	free(settings);
}

static struct irrsig_object *
object_from_paragraph(struct paragraph paragraph)
{
	struct irrsig_object *object = xcalloc(1, sizeof(*object));

	object->paragraph = paragraph;
	object->paragraph.text.ptr = object->text = span_dup(paragraph.text);
	return object;
}

/* Without the count, a second object could pass as the last lines of an unsigned one. */
struct irrsig_object *
irrsig_object_new(const char *text, size_t len)
{
	struct irrsig_object *object = object_from_paragraph(paragraph_of(span_bytes(text, len)));

	object->second_line =
	    count_objects(object->paragraph.text, object->paragraph.newline).second_line;
	return object;
}

/* The start of an oversized object might verify by itself, so no part of it is returned. */
const char *
irrsig_object_text(const struct irrsig_object *object, size_t *len)
{
	if (len != NULL)
		*len = object->paragraph.too_large ? 0 : object->paragraph.text.len;
	return object->paragraph.too_large ? "" : object->text;
}

const char *
irrsig_object_note(const struct irrsig_object *object, size_t index)
{
	return index < object->notes.len ? object->notes.at[index] : NULL;
}

void
irrsig_object_free(struct irrsig_object *object)
{
	if (object == NULL)
		return;
	strings_free(&object->notes);
	free(object->text);
	free(object);
}

struct irrsig_reader *
irrsig_reader_new(int fd)
{
	struct irrsig_reader *reader = xcalloc(1, sizeof(*reader));

	reader->reader = reader_new(stream_from_fd(fd));
	if (fd < 0)
		error_set(&reader->fault, REASON_USAGE, "cannot read: %d is no file descriptor",
		    fd);
	return reader;
}

enum irrsig_read
irrsig_reader_next(struct irrsig_reader *reader, struct irrsig_object **object,
    struct irrsig_error *error)
{
	struct paragraph paragraph;

	*object = NULL;
	while (reader->fault.reason == REASON_NONE) {
		const enum read_result result =
		    reader_next(reader->reader, &paragraph, &reader->fault);

		if (result == READ_END)
			return IRRSIG_READ_END;
		if (result == READ_PARAGRAPH && paragraph.is_object) {
			*object = object_from_paragraph(paragraph);
			return IRRSIG_READ_OBJECT;
		}
	}
	export_error(&reader->fault, error);
	return IRRSIG_READ_FAILED;
}

void
irrsig_reader_free(struct irrsig_reader *reader)
{
	if (reader != NULL)
		reader_free(reader->reader);
	free(reader);
}

struct irrsig_signer *
irrsig_signer_new(const struct irrsig_settings *settings, struct irrsig_error *error)
{
	struct irrsig_signer *signer;
	struct error err;

	if (!check_settings(settings, error))
		return NULL;
	signer = xcalloc(1, sizeof(*signer));
	signer->config = config_for_signer(&settings->config);
	signer->signer = signer_new(&signer->config, NULL, (struct clock){ 0 }, &err);
	if (signer->signer == NULL) {
		export_error(&err, error);
		free(signer);
		return NULL;
	}
	return signer;
}

struct irrsig_object *
irrsig_sign(struct irrsig_signer *signer, const struct irrsig_object *object,
    struct irrsig_error *error)
{
	struct irrsig_object *result = NULL;
	struct paragraph paragraph = object->paragraph;
	struct strings notes = { 0 };
	struct buf text = { 0 };
	struct error err;

	if (signer_sign(signer->signer, &paragraph, &text, &notes, &err) &&
	    signer_commit(signer->signer, &err)) {
		paragraph.text = buf_span(&text);
		result = object_from_paragraph(paragraph);
		for (size_t i = 0; i < notes.len; i++) {
			struct buf note = { 0 };

			text_escape(span_of(notes.at[i]), &note);
			*PUSH(&result->notes) = buf_take(&note);
		}
	} else {
		export_error(&err, error);
	}
	strings_free(&notes);
	buf_free(&text);
	return result;
}

void
irrsig_signer_free(struct irrsig_signer *signer)
{
	if (signer != NULL)
		signer_free(signer->signer);
	free(signer);
}

struct irrsig_verifier *
irrsig_verifier_new(const struct irrsig_settings *settings, struct irrsig_error *error)
{
	const struct trust_config *config = &settings->config.trust;
	struct irrsig_verifier *verifier;
	struct trust *trust;
	struct error err;

	if (!check_settings(settings, error))
		return NULL;
	trust = trust_new(config, (struct trust_context){ 0 }, &err);
	if (trust == NULL) {
		export_error(&err, error);
		return NULL;
	}
	verifier = xcalloc(1, sizeof(*verifier));
	verifier->trust = trust;
	verifier->coverage = (enum coverage)config->route_coverage;
	return verifier;
}

struct irrsig_verdict *
irrsig_verify(struct irrsig_verifier *verifier, const struct irrsig_object *object)
{
	struct irrsig_verdict *result = xcalloc(1, sizeof(*result));
	struct verdict verdict = { 0 };
	struct buf json = { 0 };

	if (object->second_line == 0 || object->paragraph.too_large) {
		verify(verifier->trust, verifier->coverage, &object->paragraph, &verdict);
	} else {
		verify_text(&object->paragraph, &verdict);
		verdict.status = STATUS_MALFORMED;
		error_set(&verdict.fault, REASON_OBJECT_SYNTAX, "line %zu starts a second object",
		    object->second_line);
	}
	json_print(report_json(&verdict), &json);
	result->status = verdict.status;
	result->reason = verdict.fault.reason;
	result->detail = result->reason != REASON_NONE ? escaped_text(&verdict.fault) : NULL;
	result->json = buf_take(&json);
	verdict_free(&verdict);
	return result;
}

void
irrsig_verifier_free(struct irrsig_verifier *verifier)
{
	if (verifier != NULL)
		trust_free(verifier->trust);
	free(verifier);
}

enum irrsig_status
irrsig_verdict_status(const struct irrsig_verdict *verdict)
{
	static const enum irrsig_status statuses[STATUS_COUNT] = {
		[STATUS_VALID] = IRRSIG_VALID,
		[STATUS_UNSIGNED] = IRRSIG_UNSIGNED,
		[STATUS_MALFORMED] = IRRSIG_MALFORMED,
		[STATUS_INVALID] = IRRSIG_INVALID,
		[STATUS_INDETERMINATE] = IRRSIG_INDETERMINATE,
	};

	return statuses[verdict->status];
}

const char *
irrsig_verdict_reason(const struct irrsig_verdict *verdict)
{
	return reason_name(verdict->reason);
}

const char *
irrsig_verdict_detail(const struct irrsig_verdict *verdict)
{
	return verdict->detail;
}

const char *
irrsig_verdict_json(const struct irrsig_verdict *verdict)
{
	return verdict->json;
}

void
irrsig_verdict_free(struct irrsig_verdict *verdict)
{
	if (verdict != NULL) {
		free(verdict->detail);
		free(verdict->json);
	}
	free(verdict);
}
