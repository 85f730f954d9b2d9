/* POST /v1/verify */
#include <string.h>

#include "irrsig/daemon/endpoints.h"
#include "irrsig/daemon/input.h"
#include "irrsig/report/details.h"
#include "irrsig/report/report.h"

struct verify_request {
	const struct service *service;
	struct request *request;
	struct config options;
	const char *file; /* if set, each verdict gets the line that `irrsig verify` prints */
	uint64_t first_line;
	bool colour, has_details;
	struct verdict verdict;
	struct buf text;
};

static bool
read_first_line(struct verify_request *run, struct request *request, struct span value)
{
	if (!span_to_number(value, INT64_MAX / 2, &run->first_line) || run->first_line == 0)
		return reply_error(request, 400, "bad-request",
		    "line must be a number from 1, not \"%.*s\"", QUOTE(value));
	return true;
}

static bool
read_parameter(struct verify_request *run, struct request *request,
    const struct parameter *parameter)
{
	const char *name = parameter->name;

	if (strcmp(name, "explain") == 0 || strcmp(name, "expires-within") == 0)
		return input_apply_parameter(request, &run->options, "verify", parameter);
	if (strcmp(name, "route-coverage") == 0)
		return input_apply_parameter(request, &run->options, "trust", parameter);
	if (strcmp(name, "line") == 0)
		return read_first_line(run, request, span_of(parameter->value));
	if (strcmp(name, "file") == 0)
		run->file = parameter->value;
	else if (strcmp(name, "colour") == 0)
		run->colour = strcmp(parameter->value, "0") != 0;
	else if (strcmp(name, "details") == 0)
		run->has_details = strcmp(parameter->value, "0") != 0;
	else
		return input_reject_parameter(request, parameter);
	return true;
}

static bool
verify_paragraph(const struct paragraph *given, void *arg)
{
	struct verify_request *run = arg;
	struct paragraph paragraph = *given;
	json_t *json;

	if (!paragraph.is_object)
		return true;
	paragraph.line += run->first_line - 1;
	verify(run->service->trust, (enum coverage)run->options.trust.route_coverage, &paragraph,
	    &run->verdict);
	metrics_count_verdict(run->service->metrics, &run->verdict);
	json = report_json(&run->verdict);
	if (run->options.verify.expires_within.is_set)
		report_add_expiry(json, &run->verdict,
		    moment_resolve(run->options.verify.expires_within,
			trust_clock(run->service->trust), 0));
	if (run->has_details)
		details_add(json, &run->verdict);
	if (run->file != NULL) {
		run->text.len = 0;
		report_line(&run->verdict, run->file, run->colour, &run->text);
		json_object_set_new(json, "report", json_from_span(buf_span(&run->text)));
	}
	if (run->options.verify.explain) {
		run->text.len = 0;
		report_explanation(&run->verdict, run->colour, MAX_SHOWN_TEXT_SIZE, &run->text);
		json_object_set_new(json, "explanation", json_from_span(buf_span(&run->text)));
	}
	return reply_add_object(run->request, json);
}

void
endpoint_verify(const struct service *service, struct request *request)
{
	struct verify_request run = { .service = service, .request = request, .first_line = 1 };
	bool ok = true;

	run.options.trust.route_coverage = service->trust_config->route_coverage;
	for (size_t i = 0; ok && i < request->query.len; i++)
		ok = read_parameter(&run, request, &request->query.at[i]);
	if (ok &&
	    input_read_body(request, service->server_config->max_body, verify_paragraph, &run))
		reply_end_objects(request, "");
	buf_free(&run.text);
	verdict_free(&run.verdict);
}
