/* The commands that make, change and withdraw a CA's keys. */
#include "irrsig/cli/ca.h"
#include "irrsig/cli/commands.h"
#include "irrsig/core/credential.h"
#include "irrsig/db/lookup.h"
#include "rpki/ca/anchor_roll.h"
#include "rpki/ca/rollover.h"
#include "rpki/ca/signer_files.h"
#include "rpki/ca/signers.h"

static bool
store_signer(const struct ca_run *run, struct error *err)
{
	const char *name = run->operands[0], *path = run->config->public_key;
	struct key *key = path != NULL ? credential_read_public_key(path, err) : NULL;
	bool ok = path == NULL || key != NULL;

	if (ok && run->config->new_key)
		ok = signers_replace_key(run->ca, name, key, err);
	if (ok)
		ok = key != NULL ? signers_set_external(run->ca, name, key, run->resources, err)
				 : signers_set(run->ca, name, run->resources, err);
	key_free(key);
	return ok;
}

static void
say_how_to_sign(const struct ca *ca, const struct ca_signer *signer,
    const struct credentials *credentials)
{
	say("sign with: irrsig sign --ca %s --signer %s --key KEY", ca->folder, signer->name);
	for (size_t i = 0; i < credentials->len; i++) {
		char *path = signer_file_path(ca, signer, &credentials->at[i]);

		say("or, on another host: irrsig sign --key KEY --cert %s --url %s", path,
		    credentials->at[i].url);
		free(path);
	}
}

static bool
set_signer(struct ca_run *run, struct error *err)
{
	struct credentials credentials = { 0 };
	const struct ca_signer *signer;
	bool ok;

	if (!store_signer(run, err) || !ca_commit(run->ca, err))
		return false;
	signer = signers_find(run->ca, run->operands[0]);
	ok = signers_load_with(run->ca, signer->name, signer->key, &credentials, err);
	if (ok && signer->is_external)
		say_how_to_sign(run->ca, signer, &credentials);
	if (ok && run->config->new_key)
		say("the old key's signatures stay valid; renew them with \"irrsig sign --renew\", and then: "
		    "irrsig ca revoke %s %s/old",
		    run->ca->folder, signer->name);
	for (size_t i = 0; i < credentials.len; i++)
		buf_printf(&run->out, "%s\n", credentials.at[i].url);
	credentials_free(&credentials);
	return ok;
}

/*
 * If the operand matches nothing as it is written, its canonical forms as a primary key are tried.
 */
static bool
revoke_signer(struct ca_run *run, struct error *err)
{
	size_t count = 0;
	struct lookup lookup;
	struct error ignored;
	bool ok = signers_revoke(run->ca, run->operands[0], &count, err);

	lookup_init(&lookup, NULL, NULL, run->operands[0]);
	for (size_t i = 1; count == 0 && i < COUNT(lookup.criteria.keys); i++)
		if (lookup.criteria.keys[i] != NULL && span_has(span_of(run->operands[0]), '/'))
			ok = signers_revoke(run->ca, lookup.criteria.keys[i], &count, &ignored);
	lookup_free(&lookup);
	ok = ok && ca_commit(run->ca, err);
	if (ok)
		say("revoked the certificates of %zu key%s", count, plural(count));
	return ok;
}

static bool
start_rollover(struct ca_run *run, struct error *err)
{
	return rollover_start(run->ca, err) && ca_print_next_step(run);
}

static bool
finish_rollover(struct ca_run *run, struct error *err)
{
	return rollover_finish(run->ca, run->config->emergency, err);
}

static bool
print_tal(struct ca_run *run, struct error *err)
{
	return anchor_print_tal(run->ca, &run->out, err);
}

static bool
init_anchor(struct ca_run *run, struct error *err)
{
	if (run->resources == NULL)
		return fail(err, REASON_USAGE, "give the anchor's --resources");
	return anchor_init(run->ca, run->resources, err) && ca_commit(run->ca, err) &&
	    print_tal(run, err);
}

static bool
start_taks(struct ca_run *run, struct error *err)
{
	return anchor_start_taks(run->ca,
		   run->config->multi_key ? TAK_STYLE_MULTI_KEY : TAK_STYLE_TIMED, err) &&
	    ca_commit(run->ca, err);
}

static bool
add_key(struct ca_run *run, struct error *err)
{
	return anchor_add_key(run->ca, err) && ca_commit(run->ca, err) && ca_print_next_step(run);
}

static bool
switch_key(struct ca_run *run, struct error *err)
{
	return anchor_switch(run->ca, err) && ca_commit(run->ca, err) && print_tal(run, err) &&
	    ca_print_next_step(run);
}

static bool
retire_key(struct ca_run *run, struct error *err)
{
	return anchor_retire(run->ca, run->count > 0 ? run->operands[0] : NULL,
		   run->config->emergency, err) &&
	    ca_commit(run->ca, err);
}

static enum exit_status
run_signer(struct config *config, const struct strings *operands)
{
	return ca_run_step(config, operands, set_signer);
}

static enum exit_status
run_revoke(struct config *config, const struct strings *operands)
{
	return ca_run_step(config, operands, revoke_signer);
}

static const struct ca_action rollover_actions[] = {
	{ { "start", "", 0, 0, "make a new key, and have the parent certify it" },
	    .step = start_rollover },
	{ { "status", "", 0, 0, "show the CA's keys, and what to do next" },
	    .run_unlocked = ca_print_status },
	{ { "finish", "", 0, 0, "switch to the new key, and revoke the old one" },
	    .step = finish_rollover },
	{ .step = NULL },
};

static enum exit_status
run_rollover(struct config *config, const struct strings *operands)
{
	return ca_run_action(config, operands, rollover_actions);
}

static const struct ca_action anchor_actions[] = {
	{ { "init", "", 0, 0, "make the CA a trust anchor for --resources, and print its TAL" },
	    .step = init_anchor },
	{ { "tal", "", 0, 0, "print the TAL again" }, .step = print_tal },
	{ { "tak", "", 0, 0, "key roll, step 1: start to publish TAK objects" },
	    .step = start_taks },
	{ { "add-key", "", 0, 0, "step 2: make a successor key, and announce it" },
	    .step = add_key },
	{ { "switch", "", 0, 0,
	      "step 3: make the successor the current key, and print the new TAL" },
	    .step = switch_key },
	{ { "retire", "[KEY-ID]", 0, 1,
	      "step 4: withdraw and destroy the old key, or the named key" },
	    .step = retire_key },
	{ .step = NULL },
};

static enum exit_status
run_anchor(struct config *config, const struct strings *operands)
{
	return ca_run_action(config, operands, anchor_actions);
}

const struct command ca_signer_command = {
	.name = "ca signer",
	.operands = "DIR NAME",
	.summary = "Issue a signing certificate, or change its resources",
	.example = "irrsig ca signer ca routes --resources '192.0.2.0/24, AS64496'",
	.sections = "ca-resources ca-signer trust.https-ca",
	.min_operands = 2,
	.max_operands = 2,
	.run = run_signer,
};

const struct command ca_revoke_command = {
	.name = "ca revoke",
	.operands = "DIR NAME|OBJECT-KEY|URL",
	.summary = "Revoke a signer, or the certificate of a single object",
	.example = "irrsig ca revoke ca 192.0.2.0/24AS64496",
	.sections = "trust.https-ca",
	.min_operands = 2,
	.max_operands = 2,
	.run = run_revoke,
};

const struct command ca_rollover_command = {
	.name = "ca rollover",
	.operands = "DIR start|status|finish",
	.summary = "Replace the CA's key; existing signatures stay valid",
	.example = "irrsig ca rollover ca start",
	.sections = "ca-roll ca-status trust.https-ca",
	.min_operands = 2,
	.max_operands = 2,
	.actions = rollover_actions,
	.action_size = sizeof(*rollover_actions),
	.has_folder = true,
	.run = run_rollover,
};

const struct command ca_anchor_command = {
	.name = "ca anchor",
	.operands = "DIR init|tal|tak|add-key|switch|retire [KEY-ID]",
	.summary = "Run a CA as a trust anchor, and roll its key",
	.example =
	    "irrsig ca anchor root init --resources '10.0.0.0/8, AS64512-AS65534' > root.tal",
	.sections = "ca-resources ca-anchor ca-roll trust.https-ca",
	.min_operands = 2,
	.max_operands = 3,
	.actions = anchor_actions,
	.action_size = sizeof(*anchor_actions),
	.has_folder = true,
	.run = run_anchor,
};
