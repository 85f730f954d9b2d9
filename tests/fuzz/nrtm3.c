/* The target for answers to an NRTM 3 query. */
#include "irrsig/mirror/nrtm3_parser.h"
#include "tests/fuzz/target.h"

#include <inttypes.h>

#define OUR_SERIAL 9

struct outcome {
	enum nrtm3_result result;
	uint64_t serial, last_handled;
	struct buf operations;
};

static bool
record(const struct nrtm3_operation *operation, void *arg, struct error *err)
{
	struct outcome *outcome = arg;

	(void)err;
	insist(operation->serial > outcome->last_handled && span_ends(operation->text, "\n"));
	insist(memmem(operation->text.ptr, operation->text.len, "\n\n", 2) == NULL);
	outcome->last_handled = operation->serial;
	buf_printf(&outcome->operations, "%d %" PRIu64 " %zu\n", operation->is_deletion,
	    operation->serial, operation->text.len);
	buf_add(&outcome->operations, operation->text);
	return true;
}

static struct outcome
parse(struct span input, size_t step)
{
	struct outcome outcome = { .last_handled = OUR_SERIAL };
	struct nrtm3_parser parser = {
		.source = "TEST", .serial = OUR_SERIAL, .handle = record, .arg = &outcome
	};
	struct error err;

	for (; outcome.result == NRTM3_MORE; input = span_skip(input, step))
		outcome.result = nrtm3_parse(&parser, span_head(input, step), &err);
	outcome.serial = parser.serial;
	insist(outcome.serial >= outcome.last_handled && outcome.serial <= NRTM3_MAX_SERIAL);
	insist(outcome.result == NRTM3_DONE || outcome.serial == outcome.last_handled);
	nrtm3_parser_free(&parser);
	return outcome;
}

/* The size of the pieces does not matter, and a cut only leaves out the last operations. */
static bool
run(struct span input)
{
	struct outcome whole = parse(input, SIZE_MAX), bytewise = parse(input, 1);

	insist(whole.result == bytewise.result && whole.serial == bytewise.serial);
	insist(span_equal(buf_span(&whole.operations), buf_span(&bytewise.operations)));
	for (size_t len = 0; len < input.len; len += 1 + input.len / 256) {
		struct outcome cut = parse(span_head(input, len), SIZE_MAX);

		insist(span_equal(buf_span(&cut.operations),
		    span_head(buf_span(&whole.operations), cut.operations.len)));
		buf_free(&cut.operations);
	}
	buf_free(&whole.operations);
	buf_free(&bytewise.operations);
	return whole.result != NRTM3_FAILED;
}

static void
start(struct seeds *seeds)
{
	static const char *const answers[] = {
		("% Terms\n\n%START Version: 3 TEST 10-14 FILTERED\n\n"
		 "ADD 10\n\nas-set: AS-A\n \n+\n%END TEST\nADD 11\n\n"
		 "DEL 13\r\n\r\nas-set: AS-B\r\n\r\n%END TEST\n"),
		"% Warning: there are no newer updates available\n",
		"%% ERROR: Serials 5 - 10 do not exist\n",
		"%ERROR:401: invalid range: Not within 1-5\n",
	};

	for (size_t i = 0; i < COUNT(answers); i++)
		seeds_add(seeds, span_of(answers[i]));
}

const struct target nrtm3_target = { "nrtm3", start, run,
	"\n|\r\n| |%|#|-|0|9007199254740992|ADD 12\n\n|DEL |%END TEST|%ERROR|%START |"
	"maximum range of |serial(s) |" };
