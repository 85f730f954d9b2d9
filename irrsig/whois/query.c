#include "irrsig/whois/query.h"

#include "base/limits.h"
#include "base/text.h"
#include "irrsig/filter/expand.h"
#include "irrsig/whois/search.h"
#include "irrsig/whois/sources.h"

/* Large queries take turns, which bounds their memory.  Other queries never wait for them. */
static bool
run_expansion(struct whois_query *query, const struct expansion_request *request, struct error *err)
{
	bool ok;

	if (!sources_open_view(query, err))
		return false;
	if (expand(&query->view, request, SMALL_WHOIS_ITEMS, &query->result, err))
		return true;
	if (err->reason != REASON_TOO_LARGE)
		return false;
	while (sem_wait(query->context->large_queries) != 0)
		continue;
	ok = expand(&query->view, request, MAX_WHOIS_ITEMS, &query->result, err);
	sem_post(query->context->large_queries);
	return ok;
}

static bool
answer_origin(struct whois_query *query, enum family family, struct error *err)
{
	struct expansion_request request = { .kind = EXPAND_ORIGIN };
	struct number number;

	if (!number_parse(query->parameter, FAMILY_AS, &number))
		return fail(err, REASON_USAGE, "\"%.*s\" is not an AS number",
		    QUOTE(query->parameter));
	request.origin = number_to_u32(&number);
	request.wants[family] = true;
	return run_expansion(query, &request, err);
}

static bool
answer_ipv4_origin(struct whois_query *query, struct error *err)
{
	return answer_origin(query, FAMILY_IPV4, err);
}

static bool
answer_ipv6_origin(struct whois_query *query, struct error *err)
{
	return answer_origin(query, FAMILY_IPV6, err);
}

static bool
answer_as_set(struct whois_query *query, struct error *err)
{
	const bool only_ipv4 = span_starts(query->parameter, "4"),
		   only_ipv6 = span_starts(query->parameter, "6");
	const struct expansion_request request = {
		.kind = EXPAND_AS_SET,
		.name = span_skip(query->parameter, only_ipv4 || only_ipv6 ? 1 : 0),
		.wants = { [FAMILY_IPV4] = !only_ipv6, [FAMILY_IPV6] = !only_ipv4 },
		.excluded = &query->session->excluded_sets,
	};

	/* bgpq4 uses "!a" only if it gets exactly these words. */
	if (request.name.len == 0)
		return fail(err, REASON_USAGE, "Missing required set name for A query");
	return run_expansion(query, &request, err);
}

static bool
answer_members(struct whois_query *query, struct error *err)
{
	const bool is_recursive = span_ends(query->parameter, ",1");
	const struct expansion_request request = {
		.kind = is_recursive ? EXPAND_RECURSIVE : EXPAND_MEMBERS,
		.name = span_head(query->parameter, query->parameter.len - (is_recursive ? 2 : 0)),
		.wants = { true, true },
		.needs_both_lengths = query->session->is_bgpq,
		.excluded = &query->session->excluded_sets,
	};

	return run_expansion(query, &request, err);
}

/* The sets are left out wherever they are members, for the rest of the session. */
static bool
answer_exclusion(struct whois_query *query, struct error *err)
{
	struct strings *excluded = &query->session->excluded_sets;
	struct span rest = query->parameter, name;
	struct buf spelling = { 0 };

	(void)err;
	if (span_is(rest, "-lc")) {
		for (size_t i = 0; i < excluded->len; i++) {
			buf_add_str(&query->result, i > 0 ? "," : "");
			text_escape(span_of(excluded->at[i]), &query->result);
		}
		return true;
	}
	strings_free(excluded);
	for (; rest.len > 0 && span_next(&rest, ',', &name); spelling.len = 0) {
		set_name_print(span_trim(name), &spelling);
		strings_add_once(excluded, buf_str(&spelling));
	}
	buf_free(&spelling);
	return true;
}

static bool
answer_filter_switch(struct whois_query *query, struct error *err)
{
	if (!span_is(query->parameter, "no-rpki-filter"))
		return fail(err, REASON_USAGE,
		    "the only filter that can be turned off is that of !fno-rpki-filter");
	query->session->shows_roa_invalid = true;
	buf_add_str(&query->result,
	    "The answers with objects now include the routes that conflict with a ROA.");
	return true;
}

static bool
answer_timeout(struct whois_query *query, struct error *err)
{
	uint64_t seconds;

	if (!span_to_number(query->parameter, MAX_WHOIS_IDLE_TIME, &seconds) || seconds == 0)
		return fail(err, REASON_USAGE, "\"%.*s\" is not a time from 1 to %d seconds",
		    QUOTE(query->parameter), MAX_WHOIS_IDLE_TIME);
	query->session->idle_time = (int)seconds;
	return true;
}

static bool
answer_name(struct whois_query *query, struct error *err)
{
	(void)err;
	query->session->is_bgpq = span_starts(query->parameter, "bgpq");
	query->session->is_bgpq3 = span_starts(query->parameter, "bgpq3");
	return true;
}

/* irrtoolset reads the first version, and asks for IPv6 routes only if that is 2.2 or later. */
static bool
answer_version(struct whois_query *query, struct error *err)
{
	(void)err;
	buf_add_str(&query->result,
	    "IRRd -- version 4.5 protocol, by irrsigd -- version " PACKAGE_VERSION);
	return true;
}

static const struct whois_command {
	char letter;
	bool needs_parameter;
	char if_empty; /* the code of an answer without data */
	bool (*answer)(struct whois_query *query, struct error *err);
} commands[] = {
	{ '6', true, 'D', answer_ipv6_origin },
	{ 'J', true, 'C', answer_source_status },
	{ 'a', false, 'D', answer_as_set },
	{ 'e', false, 'C', answer_exclusion },
	{ 'f', true, 'C', answer_filter_switch },
	{ 'g', true, 'D', answer_ipv4_origin },
	{ 'i', true, 'D', answer_members },
	{ 'j', true, 'C', answer_serials },
	{ 'm', true, 'D', answer_object },
	{ 'n', true, 'C', answer_name },
	{ 'r', true, 'D', answer_route_search },
	{ 's', true, 'C', answer_sources },
	{ 't', true, 'C', answer_timeout },
	{ 'v', false, 'C', answer_version },
};

static bool
run_command(struct whois_query *query, struct span line, struct buf *out, struct error *err)
{
	const struct whois_command *command = NULL;

	for (size_t i = 0; line.len > 1 && i < COUNT(commands); i++)
		if (commands[i].letter == line.ptr[1])
			command = &commands[i];
	query->parameter = span_skip(line, 2);
	if (command == NULL)
		return fail(err, REASON_USAGE, "unknown command \"%.*s\"",
		    QUOTE(span_head(line, 2)));
	if (command->needs_parameter && query->parameter.len == 0)
		return fail(err, REASON_USAGE, "!%c needs a parameter", command->letter);
	if (!command->answer(query, err))
		return false;
	if (query->result.len > MAX_WHOIS_ANSWER_SIZE)
		return fail(err, REASON_TOO_LARGE, "the answer is larger than %zu MiB",
		    MAX_WHOIS_ANSWER_SIZE / MIB);
	if (query->result.len == 0) {
		buf_printf(out, "%c\n", command->if_empty);
		return true;
	}
	buf_printf(out, "A%zu\n", query->result.len + 1);
	buf_add(out, buf_span(&query->result));
	buf_add_str(out, "\nC\n");
	return true;
}

static bool
run_plain_query(struct whois_query *query, struct span line, struct buf *out, struct error *err)
{
	query->parameter = line;
	if (!answer_plain_query(query, err))
		return false;
	buf_add(out,
	    query->result.len > 0 ? buf_span(&query->result)
				  : SPAN("%  No entries found for the selected source(s)."));
	buf_add_str(out, "\n\n\n");
	return true;
}

/* Some whois clients put "-V NAME" before the query. */
static struct span
strip_line(struct span line)
{
	struct span name;

	if (span_ends(line, "\r"))
		line.len--;
	line = span_trim(line);
	if (span_starts(line, "-V "))
		span_cut(span_skip(line, 3), ' ', &name, &line);
	return span_trim(line);
}

static bool
run_query(struct whois_query *query, struct span line, struct buf *out, struct error *err)
{
	struct whois_session *session = query->session;

	session->is_plain = !span_starts(line, "!");
	session->stays_open = session->stays_open || span_starts(line, "!!");
	session->has_quit = !session->stays_open || span_is(line, "!q");
	if (span_starts(line, "!!") || span_is(line, "!q"))
		return true;
	if (span_has(line, '\0'))
		return fail(err, REASON_USAGE, "the query has a NUL byte");
	return session->is_plain ? run_plain_query(query, line, out, err)
				 : run_command(query, line, out, err);
}

bool
query_answer(struct whois_session *session, const struct query_context *context, struct span line,
    struct buf *out)
{
	struct whois_query query = { .session = session, .context = context };
	struct error err;
	bool ok;

	line = strip_line(line);
	ok = line.len == 0 || run_query(&query, line, out, &err);
	if (!ok)
		query_refuse(session, &err, out);
	view_close(&query.view);
	buf_free(&query.result);
	return ok;
}

/*
 * After an F, bgpq4 prints a filter that lacks the answer, and exits with 0.  After a line that is
 * no answer of this protocol, it prints that line and no filter, and exits with 1.  bgpq3 fails
 * only if the connection ends within a line.
 */
void
query_refuse(struct whois_session *session, const struct error *err, struct buf *out)
{
	const bool must_stop = session->is_bgpq && err->reason != REASON_USAGE;

	buf_add_str(out, session->is_plain || must_stop ? "%% ERROR: " : "F ");
	text_escape(span_of(err->text), out);
	if (must_stop && session->is_bgpq3)
		session->has_quit = true;
	else
		buf_add_str(out, session->is_plain ? "\n\n\n" : "\n");
}

void
whois_session_free(struct whois_session *session)
{
	strings_free(&session->sources);
	strings_free(&session->excluded_sets);
}
