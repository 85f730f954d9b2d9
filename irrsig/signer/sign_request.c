#include "irrsig/signer/sign_request.h"

#include <stdlib.h>
#include <string.h>

#include "base/limits.h"
#include "base/terminal.h"
#include "base/text.h"
#include "canon/registry/irrd_check.h"
#include "irrsig/core/sign.h"
#include "irrsig/server/input.h"
#include "irrsig/signer/audit.h"

struct sign_request {
	const struct signing *signing;
	const struct sign_call *call;
	struct request *request;
	struct config options;
	struct signer_acl acl;
	struct audit audit;
	struct signer *signer;

	struct buf out;
	struct strings notes; /* notes and refusals, in the order of the input */
	size_t notes_size;
	size_t objects, refused, signed_objects;
	bool is_forbidden;
	struct error first_refusal;
};

/* A client chooses how to sign, but never which file holds the key. */
static bool
is_allowed_parameter(const char *name)
{
	static const char *const allowed[] = { "signer", "expires", "also", "carrier", "cosign",
		"verbatim", "per-object", "renew" };

	for (size_t i = 0; i < COUNT(allowed); i++)
		if (strcmp(name, allowed[i]) == 0)
			return true;
	return false;
}

static bool
read_parameters(struct sign_request *run)
{
	for (size_t i = 0; i < run->request->query.len; i++) {
		const struct parameter *parameter = &run->request->query.at[i];

		if (!is_allowed_parameter(parameter->name))
			return input_reject_parameter(run->request, parameter);
		if (!input_apply_parameter(run->request, &run->options, "sign", parameter))
			return false;
	}
	return true;
}

static bool
check_acl(const struct object *object, unsigned int parts, void *arg, struct error *err)
{
	struct sign_request *run = arg;
	const bool ok = signer_acl_allows_object(&run->acl, object, parts, err);

	run->is_forbidden = run->is_forbidden || !ok;
	return ok;
}

static void
add_audit_record(const struct object *object, const char *certificate, const struct error *refusal,
    void *arg)
{
	struct sign_request *run = arg;

	run->signed_objects += refusal == NULL;
	audit_add(&run->audit, object, certificate, refusal != NULL ? refusal->text : NULL);
}

static bool
sign_paragraph(const struct paragraph *paragraph, void *arg)
{
	struct sign_request *run = arg;
	const size_t first_note = run->notes.len;
	struct error err;

	run->request->is_cancelled = link_is_closed(run->call->link);
	run->objects += paragraph->is_object;
	if (!signer_sign(run->signer, paragraph, &run->out, &run->notes, &err)) {
		strings_add(&run->notes, span_of(err.text));
		if (run->refused++ == 0)
			run->first_refusal = err;
	}
	for (size_t i = first_note; i < run->notes.len; i++)
		run->notes_size += strlen(run->notes.at[i]);
	return reply_check_size(run->request, run->out.len + run->notes_size);
}

/* The log shows what the client asked for, but the body of a refused client is not parsed here. */
static bool
refuse_request(struct sign_request *run, int status, const char *code, const char *detail)
{
	audit_add_names(&run->audit, run->call->first_class, run->call->first_key,
	    run->acl.key_config.url, detail);
	return reply_error(run->request, status, code, "%s", detail);
}

/* Access is checked before existence, so that other users cannot learn the signers' names. */
static bool
open_signer(struct sign_request *run, struct sign_config *config)
{
	const bool exists = keyring_find(&run->signing->keyring, config->signer, &run->acl);
	struct error err;

	run->audit.signer = run->acl.name;
	if (!run->request->peer->is_local)
		return refuse_request(run, 403, "forbidden", "only the Unix socket signs");
	if (run->call->is_exposed)
		return refuse_request(run, 403, "forbidden",
		    "a process that reads strangers' input, or has ended, may not sign");
	if (!signer_acl_allows_peer(&run->acl, run->request->peer))
		return refuse_request(run, 403, "forbidden", "this user may not use that signer");
	if (!exists)
		return refuse_request(run, 403, "no-signer", "the daemon has no such signer");
	config->key = run->acl.key_config.key;
	config->cert = run->acl.key_config.cert;
	config->url = run->acl.key_config.url;
	config->ca = run->acl.key_config.ca;
	config->signer = run->acl.key_config.signer;
	config->https_ca = run->signing->config->trust.https_ca;
	run->signer = signer_new(config, NULL, (struct clock){ 0 }, &err);
	if (run->signer == NULL)
		return refuse_request(run, err.reason == REASON_SYSTEM ? 500 : 422,
		    reason_name(err.reason), err.text);
	signer_set_hooks(run->signer, (struct signer_hooks){ check_acl, add_audit_record, run });
	return true;
}

/* A plain reply has no place for notes, so a header gives the first warning about a registry. */
static char *
first_warning(const struct strings *notes)
{
	struct buf text = { 0 };

	for (size_t i = 0; i < notes->len; i++)
		if (strstr(notes->at[i], SURVIVAL_WARNING) != NULL) {
			text_escape(span_of(notes->at[i]), &text);
			return buf_take(&text);
		}
	return NULL;
}

static bool
reply_signed(struct sign_request *run)
{
	struct request *request = run->request;

	if (run->call->wants_json)
		return reply_json(request, 200,
		    json_pack("{s:o, s:o}", "base64", json_from_bytes(buf_span(&run->out)), "notes",
			json_from_strings(&run->notes)));
	request->status = 200;
	request->type = "text/plain";
	request->warning = first_warning(&run->notes);
	buf_set(&request->reply, buf_span(&run->out));
	return true;
}

/* The reply is made first, so that nothing is published or logged as signed if it is too large. */
static bool
sign_all(struct sign_request *run)
{
	struct error err;

	if (!input_read_body(run->request, run->signing->max_body, sign_paragraph, run))
		return false;
	if (run->refused > 0) {
		const int status = run->first_refusal.reason == REASON_SYSTEM ? 500 : 422;

		reply_json(run->request, run->is_forbidden ? 403 : status,
		    json_pack("{s:s, s:o, s:o, s:I, s:I}", "error",
			run->is_forbidden ? "forbidden" : reason_name(run->first_refusal.reason),
			"detail", json_from_str(run->first_refusal.text), "notes",
			json_from_strings(&run->notes), "objects", (json_int_t)run->objects,
			"refused", (json_int_t)run->refused));
		return false;
	}
	if (!reply_signed(run))
		return false;
	if (!signer_commit(run->signer, &err))
		return reply_error(run->request, 500, "system", "%s", err.text);
	return true;
}

/* No signature leaves the daemon before it is in the log. */
size_t
sign_request_handle(const struct signing *signing, const struct sign_call *call,
    struct request *request)
{
	struct sign_request run = {
		.signing = signing, .call = call, .request = request, .audit.peer = request->peer
	};
	bool ok = read_parameters(&run);
	struct sign_config config = run.options.sign;
	struct error err;

	ok = ok && open_signer(&run, &config) && sign_all(&run);
	if (!ok && run.audit.records == NULL)
		audit_add(&run.audit, NULL, NULL, "the request cannot be read");
	if (!audit_commit(&run.audit, signing->config->daemon.audit_log, ok, &err)) {
		say("%s", err.text);
		if (ok)
			reply_error(request, 500, "system", "the audit log cannot be written");
		ok = false;
	}
	if (!ok) {
		free(request->warning);
		request->warning = NULL;
	}
	signer_free(run.signer);
	strings_free(&run.notes);
	buf_free(&run.out);
	config_free(&run.options);
	return ok ? run.signed_objects : 0;
}
