#include "irrsig/report/inspect.h"

#include <string.h>

#include "base/terminal.h"
#include "base/text.h"
#include "irrsig/cli/commands.h"
#include "irrsig/config/config.h"
#include "irrsig/core/credential.h"
#include "irrsig/report/describe.h"
#include "irrsig/report/report.h"

/*
 * Whether to validate the whole path.  Only options count, because the [trust] settings in the file
 * are meant for `verify`.  Any trust option but --at asks for a path.  Together with --issuer, only
 * --tal and --mirror do.
 */
static bool
wants_path(const struct config *config)
{
	if (config_is_overridden(config, "inspect", "issuer"))
		return config_is_overridden(config, "trust", "tal") ||
		    config_is_overridden(config, "trust", "mirror");
	for (const struct setting *setting = config_settings(); setting->section != NULL; setting++)
		if (strcmp(setting->section, "trust") == 0 && strcmp(setting->name, "at") != 0 &&
		    config_is_overridden(config, setting->section, setting->name))
			return true;
	return false;
}

static json_t *
findings_json(const struct inspection *inspection)
{
	json_t *json = must(json_object()), *warnings = must(json_array());

	for (enum quirk quirk = 0; quirk < QUIRK_COUNT; quirk++)
		if ((inspection->quirks & 1U << quirk) != 0)
			json_array_append_new(warnings, json_from_str(quirk_text(quirk)));
	json_array_extend(warnings, json_object_get(inspection->content, "warnings"));
	json_object_set_new(json, "file", json_from_str(inspection->name));
	json_object_set_new(json, "type", json_from_str(inspection->type));
	if (inspection->kind != NULL)
		json_object_set_new(json, "kind", json_from_str(inspection->kind->name));
	json_object_update(json, inspection->content);
	json_object_set_new(json, "warnings", warnings);
	return json;
}

static void
print_json(const struct inspection *inspection, const struct error *fault, struct buf *out)
{
	json_t *json = findings_json(inspection);

	json_object_set_new(json, "anchor",
	    json_from_str(inspection->path != NULL ? inspection->path->anchor : NULL));
	json_object_set_new(json, "accepted", json_boolean(fault == NULL));
	json_object_set_new(json, "reason",
	    json_from_str(fault != NULL ? reason_name(fault->reason) : NULL));
	json_object_set_new(json, "detail", json_from_str(fault != NULL ? fault->text : NULL));
	json_object_set_new(json, "judged", json_boolean(inspection->is_judged));
	json_print(json, out);
	buf_add_char(out, '\n');
}

static void
print_text(const struct inspection *inspection, const struct error *fault, struct buf *out)
{
	json_t *json = findings_json(inspection);

	describe_print(json, out);
	json_decref(json);
	if (inspection->path != NULL) {
		buf_add_str(out, "path\n");
		report_path(inspection->path, wants_colour(), out);
	}
	if (!inspection->is_judged)
		report_word("not judged", STATUS_INDETERMINATE, wants_colour(), out);
	else if (fault != NULL)
		report_word("rejected", STATUS_INVALID, wants_colour(), out);
	else
		report_word("accepted", STATUS_VALID, wants_colour(), out);
	buf_add_str(out, ": ");
	if (fault != NULL)
		text_escape(span_of(fault->text), out);
	else if (inspection->query != NULL)
		buf_add_str(out, "profile and path are good");
	else if (inspection->issuer != NULL)
		buf_add_str(out,
		    "profile, signature, dates and resources are good; revocation needs --tal");
	else
		buf_add_str(out, "the profile is good; the rest needs --issuer or --tal");
	if (fault == NULL && strcmp(inspection->type, "signed-object") == 0)
		buf_add_str(out, "; irrsig checks only the wrapper, and not the content");
	buf_add_char(out, '\n');
}

/*
 * The file is rejected if its issuer breaks the profile.  If the file has a fault too, that fault
 * is the one reported.
 */
static enum exit_status
inspect_file(struct inspection *inspection, const struct error *issuer_fault, bool as_json)
{
	struct buf bytes = { 0 }, out = { 0 };
	struct error err;
	bool ok = read_operand(inspection->name, MAX_RPKI_FILE_SIZE, &bytes, &err);

	if (!ok) {
		buf_free(&bytes);
		return print_error(&err);
	}
	ok = inspect(inspection, &bytes, &err);
	if (ok && issuer_fault != NULL)
		ok = fail(&err, issuer_fault->reason, "its issuer %s", issuer_fault->text);
	if (as_json)
		print_json(inspection, ok ? NULL : &err, &out);
	else
		print_text(inspection, ok ? NULL : &err, &out);
	json_decref(inspection->content);
	buf_free(&bytes);
	if (!inspection->is_judged)
		return print_and_free(&out, EXIT_UNSURE);
	return print_and_free(&out, ok ? EXIT_GOOD : EXIT_BAD);
}

static enum exit_status
inspect_with_path(struct inspection *inspection, const struct trust_config *config, bool as_json)
{
	struct error err;
	struct trust *trust =
	    trust_new(config, (struct trust_context){ .notices = terminal_notices() }, &err);
	enum exit_status status;
	struct query query = { 0 };

	if (trust == NULL)
		return print_error(&err);
	trust_start_query(trust, &query, FETCH_AGAIN);
	inspection->query = &query;
	status = inspect_file(inspection, NULL, as_json);
	inspection->query = NULL;
	query_free(&query);
	trust_free(trust);
	return status;
}

static enum exit_status
run_inspect(struct config *config, const struct strings *files)
{
	struct inspection inspection = {
		.name = files->len > 0 ? files->at[0] : "-",
		.now = moment_resolve(config->trust.at, 0, time(NULL)),
	};
	const struct error *issuer_fault = NULL;
	struct cert *issuer = NULL;
	enum exit_status status;
	struct error err;

	if (wants_path(config) && config_is_overridden(config, "inspect", "issuer")) {
		say("give either --issuer, or --tal and --mirror");
		return EXIT_TROUBLE;
	}
	if (wants_path(config))
		return inspect_with_path(&inspection, &config->trust, config->inspect.json);
	if (config->inspect.issuer != NULL &&
	    (issuer = credential_read_cert(config->inspect.issuer, &err)) == NULL)
		issuer_fault = &err;
	if (issuer_fault != NULL && err.reason == REASON_SYSTEM) {
		error_wrap(&err, REASON_NONE, "cannot use the issuer");
		return print_error(&err);
	}
	inspection.issuer = issuer;
	status = inspect_file(&inspection, issuer_fault, config->inspect.json);
	cert_free(issuer);
	return status;
}

const struct command inspect_command = {
	.name = "inspect",
	.operands = "[FILE]",
	.summary = "Show and check a certificate, CRL, manifest, TAK, TAL or other RPKI file",
	.example = "irrsig inspect --tal lab/lab.tal --mirror lab/mirror signer.cer",
	.sections = "inspect trust",
	.max_operands = 1,
	.run = run_inspect,
};
