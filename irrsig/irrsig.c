#include "irrsig/irrsig.h"

#include "irrsig/report.h"
#include "irrsig/sign.h"

struct irrsig_settings {
	struct config config;
	struct error err;
};

struct irrsig_verifier {
	struct trust *trust;
	enum coverage coverage;
};

struct irrsig_signer {
	struct signer *signer;
};

struct irrsig_result {
	struct error err;
	struct buf text;
	ARRAY(enum status) statuses;
};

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

bool
irrsig_settings_set(struct irrsig_settings *settings, const char *section, const char *name,
    const char *value)
{
	const struct setting *setting = config_find(section, name);

	if (setting == NULL)
		return fail(&settings->err, REASON_USAGE, "section [%s] has no setting \"%s\"",
		    section, name);
	return config_set(&settings->config, setting, value, &settings->err) ||
	    fail_within(&settings->err, REASON_NONE, "%s", name);
}

bool
irrsig_settings_load(struct irrsig_settings *settings, const char *path)
{
	return config_load(&settings->config, path, &settings->err);
}

void
irrsig_settings_free(struct irrsig_settings *settings)
{
	if (settings != NULL)
		config_free(&settings->config);
	free(settings);
}

const char *
irrsig_settings_error(const struct irrsig_settings *settings)
{
	return settings->err.text;
}

struct irrsig_verifier *
irrsig_verifier_new(struct irrsig_settings *settings)
{
	const struct trust_config *config = &settings->config.trust;
	struct trust *trust = trust_new(config, (struct surroundings){ 0 }, &settings->err);
	struct irrsig_verifier *verifier;

	if (trust == NULL)
		return NULL;
	verifier = xcalloc(1, sizeof(*verifier));
	verifier->trust = trust;
	verifier->coverage = (enum coverage)config->route_coverage;
	return verifier;
}

struct irrsig_signer *
irrsig_signer_new(struct irrsig_settings *settings)
{
	struct signer *inner =
	    signer_new(&settings->config.sign, NULL, (struct clock){ 0 }, &settings->err);
	struct irrsig_signer *signer;

	if (inner == NULL)
		return NULL;
	signer = xcalloc(1, sizeof(*signer));
	signer->signer = inner;
	return signer;
}

void
irrsig_verifier_free(struct irrsig_verifier *verifier)
{
	if (verifier != NULL)
		trust_free(verifier->trust);
	free(verifier);
}

void
irrsig_signer_free(struct irrsig_signer *signer)
{
	if (signer != NULL)
		signer_free(signer->signer);
	free(signer);
}

static bool
verify_passage(void *arg, const struct passage *passage, struct irrsig_result *result)
{
	const struct irrsig_verifier *verifier = arg;
	struct verdict verdict = { 0 };

	if (!passage->is_object)
		return true;
	verify(verifier->trust, verifier->coverage, passage, &verdict);
	*PUSH(&result->statuses) = verdict.status;
	json_print(report_json(&verdict), &result->text);
	buf_add_char(&result->text, '\n');
	verdict_free(&verdict);
	return true;
}

static bool
sign_passage(void *signer, const struct passage *passage, struct irrsig_result *result)
{
	struct strings notes = { 0 };
	const bool ok = signer_sign(signer, passage, &result->text, &notes, &result->err);

	strings_free(&notes);
	return ok;
}

static bool
read_all(struct span text, bool (*handle)(void *, const struct passage *, struct irrsig_result *),
    void *arg, struct irrsig_result *result)
{
	struct reader *reader = reader_new(source_from_memory(text));
	struct passage passage;
	enum read_result read;
	bool any = false;

	while ((read = reader_next(reader, &passage, &result->err)) == READ_PASSAGE &&
	    handle(arg, &passage, result))
		any = any || passage.is_object;
	reader_free(reader);
	return read == READ_END && (any || fail(&result->err, REASON_USAGE, "no RPSL object"));
}

static struct irrsig_result *
finish(struct irrsig_result *result, bool ok)
{
	if (ok)
		result->err.reason = REASON_NONE;
	else
		result->text.len = result->statuses.len = 0;
	buf_str(&result->text);
	return result;
}

struct irrsig_result *
irrsig_verify(struct irrsig_verifier *verifier, const char *text, size_t len)
{
	struct irrsig_result *result = xcalloc(1, sizeof(*result));

	return finish(result, read_all(span_bytes(text, len), verify_passage, verifier, result));
}

struct irrsig_result *
irrsig_sign(struct irrsig_signer *signer, const char *text, size_t len)
{
	struct irrsig_result *result = xcalloc(1, sizeof(*result));

	return finish(result,
	    read_all(span_bytes(text, len), sign_passage, signer->signer, result) &&
		signer_commit(signer->signer, &result->err));
}

void
irrsig_result_free(struct irrsig_result *result)
{
	if (result == NULL)
		return;
	buf_free(&result->text);
	free(result->statuses.at);
	free(result);
}

const char *
irrsig_result_error(const struct irrsig_result *result)
{
	return result->err.reason != REASON_NONE ? result->err.text : NULL;
}

const char *
irrsig_result_text(const struct irrsig_result *result, size_t *len)
{
	if (len != NULL)
		*len = result->text.len;
	return result->text.ptr;
}

size_t
irrsig_result_count(const struct irrsig_result *result)
{
	return result->statuses.len;
}

enum irrsig_status
irrsig_result_status(const struct irrsig_result *result, size_t index)
{
	static const enum irrsig_status public[STATUS_COUNT] = {
		[STATUS_VALID] = IRRSIG_VALID,
		[STATUS_UNSIGNED] = IRRSIG_UNSIGNED,
		[STATUS_MALFORMED] = IRRSIG_MALFORMED,
		[STATUS_INVALID] = IRRSIG_INVALID,
		[STATUS_INDETERMINATE] = IRRSIG_INDETERMINATE,
	};

	return index < result->statuses.len ? public[result->statuses.at[index]] : IRRSIG_MALFORMED;
}
