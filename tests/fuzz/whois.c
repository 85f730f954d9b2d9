/* The input is the text of an as-set and of a route-set, and its lines with a "!" are queries. */
#include "irrsig/filter/update.h"
#include "irrsig/whois/query.h"
#include "tests/fuzz/target.h"

/* A member's canonical spelling is read back as the same member. */
static void
check_members(struct span text)
{
	struct strings items = { 0 };
	struct buf first = { 0 }, second = { 0 };
	struct set_member member;

	set_list_items(text, "members", &items);
	for (size_t i = 0; i < items.len; i++, first.len = second.len = 0) {
		if (!set_member_parse(span_of(items.at[i]), &member))
			continue;
		set_member_print(&member, &first);
		insist(set_member_parse(buf_span(&first), &member));
		set_member_print(&member, &second);
		insist(span_equal(buf_span(&first), buf_span(&second)));
	}
	buf_free(&first);
	buf_free(&second);
	strings_free(&items);
}

static struct snapshot *
load(struct span text, enum route_filter filter)
{
	const struct feed_source source = { .name = SPAN("ONE"), .is_loaded = true };
	const struct feed_object objects[] = {
		{ .class_name = SPAN("as-set"), .key = SPAN("AS-A") },
		{ .class_name = SPAN("route-set"), .key = SPAN("RS-A") },
		{ .class_name = SPAN("route"),
		    .route = { .has_prefix = true, .has_origin = true, .length = 8, .origin = 1 } },
	};
	struct update update;
	const struct feed_handlers handlers = update_start(&update, NULL, filter);
	struct error err;

	for (size_t i = 0; i < COUNT(objects); i++) {
		struct feed_object object = objects[i];

		object.source = source.name;
		object.text = text;
		insist(handlers.object(&object, handlers.arg, &err));
	}
	insist(handlers.source(&source, handlers.arg, &err));
	return update_finish(&update);
}

/* A client must be able to find the end of each answer. */
static void
check_framing(struct span answer)
{
	struct span head, rest;
	uint64_t size;

	insist(span_cut(answer, '\n', &head, &rest));
	if (span_starts(head, "A"))
		insist(span_to_number(span_skip(head, 1), SIZE_MAX, &size) &&
		    span_equal(span_skip(rest, size - 1), SPAN("\nC\n")));
	else
		insist(rest.len == 0);
}

static bool
run_whois(struct span input)
{
	struct snapshot *snapshot =
	    load(input, input.len % 2 == 0 ? FILTER_ALL : FILTER_VALID_ONLY);
	const struct source_settings configured = { 0 };
	sem_t places;
	const struct query_context context = { snapshot, snapshot->taken_at, &configured, NULL,
		NULL, &places };
	struct whois_session session = { 0 };
	struct buf answer = { 0 };
	struct span line;
	bool ok = true;

	check_members(input);
	sem_init(&places, 0, 1);
	for (; span_next(&input, '\n', &line); answer.len = 0) {
		/* The other queries need a database. */
		if (!span_starts(line, "!") || span_starts(line, "!m") || span_starts(line, "!r"))
			continue;
		ok = query_answer(&session, &context, line, &answer) && ok;
		if (answer.len > 0)
			check_framing(buf_span(&answer));
	}
	sem_destroy(&places);
	buf_free(&answer);
	whois_session_free(&session);
	counted_release(snapshot);
	return ok;
}

const struct target whois_target = {
	"whois", NULL, run_whois,
	"\n|\r|\n |#|,|,1|:|::|/0|/128|^|^+|^-|^0-128|^32|AS1|AS1.1|AS-A|RS-A|ANY|!s|!j|!J|!e|ONE::|!t|-lc|-*|"
};
