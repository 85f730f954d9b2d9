#include "irrsig/server/input.h"

#include "base/limits.h"
#include "canon/input/reader.h"

bool
input_reject_parameter(struct request *request, const struct parameter *parameter)
{
	return reply_error(request, 400, "bad-request", "unknown parameter \"%.*s\"",
	    QUOTE(span_of(parameter->name)));
}

bool
input_apply_parameter(struct request *request, struct config *options, const char *section,
    const struct parameter *parameter)
{
	const struct setting *setting = config_find(section, parameter->name);
	const char *value = parameter->value;
	struct error err;

	if (setting == NULL)
		return input_reject_parameter(request, parameter);
	if (value[0] == '\0' && setting->kind != SETTING_FLAG)
		return true;
	if (!config_set(options, setting, value[0] != '\0' ? value : "yes", &err))
		return reply_error(request, 400, "bad-request", "%s: %s", setting->name, err.text);
	return true;
}

/* max-body also limits the size after decompression. */
static bool
read_decompressed(struct request *request, struct stream *stream, uint64_t max_body,
    struct buf *text)
{
	struct error err;
	size_t before;

	do {
		bool ok;

		before = text->len;
		ok = stream_read(stream, text, &err);
		if (text->len > max_body || stream_is_compressed(buf_span(text)))
			return reply_error(request, 413, "too-large",
			    "the body unpacks to more than max-body, or twice");
		if (!ok)
			return reply_error(request, 400, "bad-request", "%s", err.text);
	} while (text->len > before);
	return true;
}

static bool
read_paragraphs(struct request *request, struct span text,
    bool (*handle_paragraph)(const struct paragraph *paragraph, void *arg), void *arg)
{
	struct reader *reader = reader_new(stream_from_memory(text));
	enum read_result result;
	struct paragraph paragraph;
	struct error err;
	size_t count = 0;
	bool ok = true;

	while (ok && (result = reader_next(reader, &paragraph, &err)) == READ_PARAGRAPH &&
	    (count += paragraph.is_object) <= MAX_REQUEST_OBJECTS && !request->is_cancelled)
		ok = handle_paragraph(&paragraph, arg);
	reader_free(reader);
	if (!ok || !request_check_client(request))
		return false;
	if (result == READ_FAILED)
		return reply_error(request, 400, "bad-request", "%s", err.text);
	if (result == READ_PARAGRAPH)
		return reply_error(request, 413, "too-large", "more than %d objects",
		    MAX_REQUEST_OBJECTS);
	if (count == 0)
		return reply_error(request, 400, "no-object", "the input holds no RPSL object");
	return true;
}

bool
input_read_body(struct request *request, uint64_t max_body,
    bool (*handle_paragraph)(const struct paragraph *paragraph, void *arg), void *arg)
{
	struct buf text = { 0 };
	struct stream *stream;
	bool ok;

	if (!stream_is_compressed(request->body))
		return read_paragraphs(request, request->body, handle_paragraph, arg);
	stream = stream_from_memory(request->body);
	ok = read_decompressed(request, stream, max_body, &text) &&
	    read_paragraphs(request, buf_span(&text), handle_paragraph, arg);
	stream_free(stream);
	buf_free(&text);
	return ok;
}
