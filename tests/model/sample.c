#include "tests/model/sample.h"

#include "canon/canon.h"
#include "canon/signature.h"
#include "tests/support/require.h"

#define SET_NAME "-ONE\n"

void
sample_init(struct sample *sample, const char *prefix, uint32_t origin)
{
	const bool is_ipv6 = prefix != NULL && strchr(prefix, ':') != NULL;
	const struct number number = number_from_u32(origin);

	*sample = (struct sample){ .ranges = { { FAMILY_AS, number, number } }, .range_count = 1 };
	snprintf(sample->name, sizeof(sample->name), "%sAS%u", prefix != NULL ? prefix : "",
	    origin);
	if (prefix == NULL) {
		buf_printf(&sample->text, "aut-num: AS%u\nmember-of: AS" SET_NAME, origin);
		return;
	}
	require(range_parse_prefix(span_of(prefix), is_ipv6 ? FAMILY_IPV6 : FAMILY_IPV4,
		    &sample->ranges[sample->range_count++]) == NULL,
	    prefix);
	buf_printf(&sample->text, "route%s: %s\norigin: AS%u\nmember-of: RS" SET_NAME,
	    is_ipv6 ? "6" : "", prefix, origin);
}

void
sample_free(struct sample *sample)
{
	for (size_t i = 0; i < sample->signature_count; i++)
		free(sample->signatures[i].url);
	buf_free(&sample->text);
}

void
sample_sign(struct sample *sample, struct key *key, const char *url, time_t now)
{
	const struct paragraph paragraph = paragraph_of(buf_span(&sample->text));
	struct buf list = { 0 }, fields = { 0 }, canonical = { 0 }, value = { 0 };
	struct selection selection = { 0 };
	struct object object = { 0 };
	struct error err;

	require(sample->signature_count < SAMPLE_SIGNATURES, "too many signatures");
	require(object_parse(&object, &paragraph, &err), err.text);
	selection_compose(&object, &selection, &list);
	require(selection_parse(&selection, buf_span(&list), &err), err.text);
	signature_compose(url, now, TIME_NEVER, buf_span(&list), &fields);
	canon_print(&object, &selection, buf_span(&fields), &canonical);
	require(key_sign(key, buf_span(&canonical), &value, &err), err.text);
	signature_print(buf_span(&fields), buf_span(&value), CARRIER_ATTRIBUTE, "\n",
	    &sample->text);
	sample->signatures[sample->signature_count].url = xstrdup(url);
	sample->signatures[sample->signature_count++].key = key;
	object_free(&object);
	selection_free(&selection);
	buf_free(&value);
	buf_free(&canonical);
	buf_free(&fields);
	buf_free(&list);
}

void
sample_tamper(struct sample *sample)
{
	char *name = must(strstr(buf_str(&sample->text), SET_NAME));

	name[1] = 'A';
	sample->is_tampered = true;
}
