/* The command that manages a CA's ROAs. */
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/file.h"
#include "base/json.h"
#include "irrsig/cli/ca.h"
#include "irrsig/cli/commands.h"
#include "irrsig/roa/vrp_file.h"
#include "rpki/ca/roas.h"

static bool
add(struct ca_run *run, struct error *err)
{
	struct roa roa;

	return roa_parse(&roa, run->operands[0], run->operands[1], run->config->max_length, err) &&
	    ca_add_roa(run->ca, &roa, err) && ca_commit(run->ca, err);
}

static bool
remove_roa(struct ca_run *run, struct error *err)
{
	struct roa roa;

	return roa_parse(&roa, run->operands[0], run->operands[1], run->config->max_length, err) &&
	    ca_remove_roa(run->ca, &roa, run->config->max_length == NULL, err) &&
	    ca_commit(run->ca, err);
}

static void
print_roa(const struct roa *roa, bool is_issued, bool as_json, struct buf *out)
{
	if (as_json) {
		json_print(must(json_pack("{s:s, s:I, s:i, s:b}", "prefix",
			       range_text(&roa->prefix).str, "asn", (json_int_t)roa->asn,
			       "max_length", (int)roa->max_length, "issued", is_issued)),
		    out);
	} else {
		roa_print(roa, out);
		buf_add_str(out, is_issued ? "" : " (not issued: the CA does not hold the prefix)");
	}
	buf_add_char(out, '\n');
}

static enum exit_status
list(const struct config *config, const char *folder)
{
	struct error err;
	struct ca *ca = ca_read(folder, &err);
	struct buf out = { 0 };

	if (ca == NULL)
		return print_error(&err);
	for (size_t i = 0; i < ca->roas.len; i++)
		print_roa(&ca->roas.at[i], ca_holds_prefix(ca, &ca->roas.at[i].prefix),
		    config->ca.json, &out);
	ca_close(ca);
	return print_and_free(&out, EXIT_GOOD);
}

static bool
read_vrps(const char *path, struct vrp_file *file, struct error *err)
{
	const int fd = file_open(path, 0);
	struct stream *stream;
	bool ok;

	if (fd < 0)
		return fail(err, REASON_SYSTEM, "%s: %s", path, strerror(errno));
	stream = stream_from_fd(fd);
	ok = vrp_file_read(file, stream, err) || fail_within(err, REASON_NONE, "%s", path);
	stream_free(stream);
	close(fd);
	return ok;
}

static void
warn_if_overlapping(const struct ca *ca, const struct roa *roa)
{
	struct resources prefix = { 0 }, common = { 0 };

	resources_add(&prefix, &roa->prefix);
	for (size_t i = 0; i < ca->branches.len && !resources_are_explicit(&common); i++)
		resources_intersect(&common, &ca->branches.at[i].resources, &prefix);
	if (resources_are_explicit(&common))
		say("warning: left out the VRP for %s and AS%" PRIu32
		    ", since the CA holds only a part of it",
		    range_text(&roa->prefix).str, roa->asn);
	resources_free(&common);
	resources_free(&prefix);
}

static bool
import(struct ca_run *run, struct error *err)
{
	struct vrp_file file = { 0 };
	size_t count = 0;
	bool ok = ca_check_can_issue_roas(run->ca, err) && read_vrps(run->operands[0], &file, err);

	/* An old file is as good as a new one here, so no VRP counts as expired. */
	vrps_normalize(&file.vrps, 0);
	for (size_t i = 0; ok && i < file.vrps.len; i++) {
		const struct vrp *vrp = &file.vrps.at[i];
		const struct roa roa = { vrp_prefix(vrp), vrp->max_length, vrp->asn };

		if (!ca_holds_prefix(run->ca, &roa.prefix)) {
			warn_if_overlapping(run->ca, &roa);
			continue;
		}
		ok = ca_add_roa(run->ca, &roa, err);
		print_roa(&roa, true, run->config->json, &run->out);
		count++;
	}
	if (ok && count == 0)
		ok = fail(err, REASON_REFUSED,
		    "%s: none of its %zu VRPs is within the CA's resources", run->operands[0],
		    file.vrps.len);
	free(file.vrps.at);
	return ok && ca_commit(run->ca, err);
}

static const struct ca_action actions[] = {
	{ { "add", "PREFIX ASN", 2, 2, "issue a ROA" }, .step = add },
	{ { "remove", "PREFIX ASN", 2, 2, "revoke those ROAs, or only the one with --max-length" },
	    .step = remove_roa },
	{ { "list", "", 0, 0, "print each ROA's prefix, AS number and maximum length" },
	    .run_unlocked = list },
	{ { "import", "FILE", 1, 1,
	      "add a ROA for each VRP in the file that is within the CA's resources" },
	    .step = import },
	{ .step = NULL },
};

static enum exit_status
run_roa(struct config *config, const struct strings *operands)
{
	return ca_run_action(config, operands, actions);
}

const struct command ca_roa_command = {
	.name = "ca roa",
	.operands = "DIR add|remove|list|import [PREFIX ASN|FILE]",
	.summary = "Issue, list and revoke the CA's ROAs",
	.example = "irrsig ca roa ca add 192.0.2.0/24 AS64496",
	.sections = "ca-roa ca-status trust.https-ca",
	.min_operands = 2,
	.max_operands = 4,
	.actions = actions,
	.action_size = sizeof(*actions),
	.has_folder = true,
	.run = run_roa,
};
