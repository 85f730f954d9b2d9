/* Targets for the configuration file and for the gate.  No connection is opened. */
#include <event2/http.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/client.h"
#include "base/file.h"
#include "canon/input/reader.h"
#include "irrsig/gate/gate.h"
#include "tests/fuzz/fixture.h"

bool call_irrd(struct client *client, struct http_call *call, struct error *err)
    STAND_IN(client_call);

static bool
load_config(struct config *config, struct gate_policy *policy, struct span text)
{
	const int fd = memfd_create("irrsig.conf", 0);
	char *path = xasprintf("/dev/fd/%d", fd);
	struct error err;
	bool ok;

	insist(fd >= 0 && file_write_fd(fd, path, text, &err));
	config_init(config);
	ok = config_load(config, path, &err) && gate_policy_load(policy, config, &err);

	/* An error must name the file and the line. */
	insist(ok ||
	    (err.reason == REASON_USAGE && span_starts(span_of(err.text), path) &&
		err.text[strlen(path)] == ':'));
	close(fd);
	free(path);
	return ok;
}

static bool
run_config(struct span text)
{
	struct gate_policy policy = { 0 };
	struct config config;
	const bool ok = load_config(&config, &policy, span_head(text, MIB));

	if (ok) {
		insist(config.jobs <= MAX_JOBS && config.server.workers <= MAX_JOBS);
		insist(config.trust.refresh >= 0 && config.trust.refresh <= MAX_REFRESH);
		insist(config.trust.cache_size > 0 && config.server.max_body > 0);
		insist(moment_resolve(config.sign.expires, WORLD_NOW, 0) >= WORLD_NOW ||
		    !config.sign.expires.is_relative);
		insist(gate_policy_mode(&policy, SPAN("TEST"), SPAN("route")) <= GATE_OFF);
	}
	gate_policy_free(&policy);
	config_free(&config);
	return ok;
}

const struct target config_target = { "config", NULL, run_config,
	"[trust]\n|[sign]\n|[gate A]\n|[anchor a]\n|[signer a]\n|\xef\xbb\xbf|=|:| ;|#|\r|yes|0|"
	"1000000T|9999999999y|24h|inherit|IPv6 inherited|,|-|+|(|*|::|" };

static void
ignore_verdict(const struct verdict *verdict, void *arg)
{
	(void)verdict, (void)arg;
}

static struct config gate_settings;
static struct gate gate = {
	.config = &gate_settings.gate,
	.trust_config = &gate_settings.trust,
	.on_verdict = ignore_verdict,
};

/* The state of the mock IRRd during one submission. */
static struct {
	struct span answer; /* if empty, the mock gives a correct answer */
	size_t received;
} irrd;

/* Checks that an object which reaches IRRd satisfies the policy of start_gate(). */
static void
check_forwarded(struct span text, bool is_deletion)
{
	struct reader *reader = reader_new(stream_from_memory(text));
	struct verdict verdict = { 0 };
	struct paragraph paragraph;
	struct span source;
	struct error err;

	insist(reader_next(reader, &paragraph, &err) == READ_PARAGRAPH);
	insist(span_equal(paragraph.text, text));
	verify(gate.trust, COVERAGE_BOTH, &paragraph, &verdict);
	source = buf_span(&verdict.object.source);
	insist(object_find(&verdict.object, "password") == NULL);
	insist(object_find(&verdict.object, "delete") == NULL);
	if (!is_deletion && verdict.object.signable != NULL && !span_is(source, "LAX"))
		insist(verdict.status == STATUS_VALID ||
		    (verdict.object.signature_count == 0 && !span_is(source, "TEST")));
	verdict_free(&verdict);
	reader_free(reader);
}

bool
call_irrd(struct client *client, struct http_call *call, struct error *err)
{
	json_t *body = must(json_loadb(call->body.ptr, call->body.len, JSON_ALLOW_NUL, NULL));
	json_t *results = must(json_array());
	const json_t *object;
	size_t index;

	(void)client, (void)err;
	for (size_t i = 0; i < call->headers->len; i++)
		insist(strpbrk(call->headers->at[i], "\r\n") == NULL);

	/* IRRd would take a deletion with an empty reason for an update. */
	insist(json_object_get(body, "delete_reason") == NULL ||
	    json_string_length(json_object_get(body, "delete_reason")) > 0);
	json_array_foreach (json_object_get(body, "objects"), index, object) {
		const json_t *text = json_object_get(object, "object_text");

		insist(json_object_size(object) == 1 && json_is_string(text));
		check_forwarded(span_bytes(json_string_value(text), json_string_length(text)),
		    strcmp(call->method, "DELETE") == 0);
		json_array_append_new(results,
		    json_pack("{s:b, s:s, s:O}", "successful", true, "type", "create",
			"new_object_text", text));
		irrd.received++;
	}
	call->status = 200;
	json_print(json_pack("{s:o}", "objects", results), &call->reply);
	if (irrd.answer.len > 0)
		buf_set(&call->reply, irrd.answer);
	json_decref(body);
	return true;
}

/* The reply must have a result for each entry, and no success that IRRd has not seen. */
static bool
check_reply(const struct request *request)
{
	const struct span body =
	    span_skip(request->body, span_starts(request->body, "\xef\xbb\xbf") ? 3 : 0);
	json_t *sent =
	    json_loadb(body.ptr, body.len, JSON_ALLOW_NUL | JSON_DECODE_INT_AS_REAL, NULL);
	json_t *reply = json_loadb(request->reply.ptr, request->reply.len, JSON_ALLOW_NUL, NULL);
	const size_t count = json_array_size(json_object_get(sent, "objects"));
	const json_t *summary = json_object_get(reply, "summary");
	const json_int_t successes = json_integer_value(json_object_get(summary, "successful"));

	insist(summary != NULL && json_array_size(json_object_get(reply, "objects")) == count);
	insist((size_t)successes <= irrd.received);
	json_decref(reply);
	json_decref(sent);
	return (size_t)successes == count;
}

static void
add_header(struct request *request, const char *name, struct span value)
{
	char *text = span_dup(value);

	if (value.len > 0)
		evhttp_add_header(evhttp_request_get_input_headers(request->http), name, text);
	free(text);
}

/* NUL bytes separate the body, two headers and IRRd's answer.  Returns whether all objects pass. */
static bool
submit(const char *method, struct span input)
{
	const struct peer peer = { .address = "127.0.0.1" };
	struct request request = { .method = method, .peer = &peer };
	struct span metadata, client;
	bool ok;

	span_cut(input, '\0', &request.body, &input);
	span_cut(input, '\0', &metadata, &input);
	span_cut(input, '\0', &client, &irrd.answer);
	irrd.received = 0;
	request.http = must(evhttp_request_new(NULL, NULL));
	add_header(&request, "X-irrd-metadata", metadata);
	add_header(&request, "User-Agent", metadata);
	add_header(&request, "X-Forwarded-For", client);
	add_header(&request, "Host", client);
	gate_submit(&gate, &request);
	insist(request.status == 200 || request.status == 400 ||
	    (request.status == 502 && irrd.answer.len > 0));
	ok = request.status == 200 && check_reply(&request);
	evhttp_request_free(request.http);
	request_free(&request);
	return ok;
}

static bool
run_gate(struct span input)
{
	submit("DELETE", input);
	return submit("POST", input);
}

static void
start_gate(struct seeds *seeds)
{
	insist(load_config(&gate_settings, &gate.policy,
	    SPAN("[gate]\nirrd = http://irrd.invalid/v1/submit/\n"
		 "[gate TEST]\npolicy = require\n[gate LAX]\npolicy = off\n")));
	gate.trust = fixture()->trust;
	for (int in_remarks = 0; in_remarks <= 1; in_remarks++) {
		struct buf text = { 0 }, *seed = PUSH(seeds);

		buf_add_str(&text,
		    "route: 192.0.2.0/24\norigin: AS64496\nremarks: a\nsource: TEST\n");
		fixture_sign(fixture()->world->signer,
		    (struct sign_config){ .in_remarks = in_remarks }, &text);
		json_print(json_pack("{s:[{s:s}]}", "objects", "object_text", buf_str(&text)),
		    seed);
		if (in_remarks)
			buf_add(seed,
			    SPAN("\0{\"a\":1}\0::1, ::ffff:192.0.2.1\0{\"request_meta\":{},"
				 "\"objects\":[{\"successful\":true,\"type\":\"modify\"}]}"));
		buf_free(&text);
	}
}

const struct target gate_target = { "gate", start_gate, run_gate,
	"\\n|\\n\\n|\\r|\\r\\n|\\n |\\n+|\\n#|\\t|\\u0000|\\u00a0|\\u2028|\\ufeff|\\u001f|null|[]|{}|"
	"\"\"|TEST|LAX|source: LAX\\n|password: a\\n|delete: a\\n|auth: a\\n|signature: |remarks: |"
	"v=rpkiv1|*rt|*xx|route|attributes|object_text|\"delete_reason\":\"\",|inetnum|" };
