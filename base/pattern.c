#include "base/pattern.h"

#define PCRE2_CODE_UNIT_WIDTH 8
#include <pcre2.h>

#include "base/limits.h"

struct pattern {
	pcre2_code *code;
	pcre2_match_context *limits;
	bool is_jitted;
};

struct pattern *
pattern_new(const char *expression, struct error *err)
{
	struct pattern *pattern;
	PCRE2_UCHAR message[128];
	PCRE2_SIZE offset;
	size_t jit_size = 0;
	int fault;
	pcre2_code *code = pcre2_compile((PCRE2_SPTR)expression, PCRE2_ZERO_TERMINATED,
	    PCRE2_NEVER_UTF | PCRE2_DOLLAR_ENDONLY, &fault, &offset, NULL);

	if (code == NULL) {
		pcre2_get_error_message(fault, message, sizeof(message));
		error_set(err, REASON_USAGE, "pattern \"%s\": %s at offset %zu", expression,
		    (const char *)message, (size_t)offset);
		return NULL;
	}
	pattern = xcalloc(1, sizeof(*pattern));
	pattern->code = code;

	/* If the JIT compiler is not available, PCRE2 interprets the pattern. */
	pcre2_jit_compile(code, PCRE2_JIT_COMPLETE);
	pcre2_pattern_info(code, PCRE2_INFO_JITSIZE, &jit_size);
	pattern->is_jitted = jit_size > 0;
	pattern->limits = must(pcre2_match_context_create(NULL));
	pcre2_set_match_limit(pattern->limits, MAX_PATTERN_STEPS);
	pcre2_set_heap_limit(pattern->limits, MAX_PATTERN_HEAP_KIB);
	return pattern;
}

void
pattern_free(struct pattern *pattern)
{
	if (pattern == NULL)
		return;
	pcre2_match_context_free(pattern->limits);
	pcre2_code_free(pattern->code);
	free(pattern);
}

enum match
pattern_match(const struct pattern *pattern, struct span text, struct span *groups, size_t count)
{
	pcre2_match_data *data = must(pcre2_match_data_create((uint32_t)count + 1, NULL));
	const PCRE2_SIZE *offsets = pcre2_get_ovector_pointer(data);
	const int result = (pattern->is_jitted ? pcre2_jit_match : pcre2_match)(pattern->code,
	    (PCRE2_SPTR)text.ptr, text.len, 0, 0, data, pattern->limits);

	for (size_t i = 1; result >= 0 && i <= count; i++)
		groups[i - 1] = offsets[2 * i] == PCRE2_UNSET
		    ? SPAN("")
		    : span_bytes(text.ptr + offsets[2 * i], offsets[2 * i + 1] - offsets[2 * i]);
	pcre2_match_data_free(data);
	if (result >= 0)
		return MATCH_YES;
	return result == PCRE2_ERROR_NOMATCH ? MATCH_NO : MATCH_GAVE_UP;
}
