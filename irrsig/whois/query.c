#include "irrsig/whois/query.h"

#include <inttypes.h>
#include <stdlib.h>

#include "base/limits.h"
#include "base/text.h"
#include "irrsig/filter/expand.h"
#include "irrsig/whois/objects.h"

struct query {
	struct whois_session *session;
	const struct query_context *context;
	struct span parameter;
	struct view view;
	struct buf result;
};

static void
list_selected(const struct query *query, struct strings *names)
{
	const struct strings *chosen = &query->session->sources;

	for (size_t i = 0; i < chosen->len; i++)
		strings_add_once(names, chosen->at[i]);
	if (chosen->len == 0)
		view_default_sources(query->context->snapshot, query->context->configured_sources,
		    names);
}

static bool
check_snapshot(const struct query *query, struct error *err)
{
	return view_check_snapshot(query->context->snapshot, query->context->now, err);
}

static bool
open_view(struct query *query, struct error *err)
{
	struct strings names = { 0 };
	bool ok;

	if (!check_snapshot(query, err))
		return false;
	list_selected(query, &names);
	ok = view_open(&query->view, query->context->snapshot, &names, err);
	strings_free(&names);
	return ok;
}

/* Large queries take turns, which bounds their memory.  Other queries never wait for them. */
static bool
run_expansion(struct query *query, const struct expansion_request *request, struct error *err)
{
	bool ok;

	if (!open_view(query, err))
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
answer_origin(struct query *query, enum family family, struct error *err)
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
answer_ipv4_origin(struct query *query, struct error *err)
{
	return answer_origin(query, FAMILY_IPV4, err);
}

static bool
answer_ipv6_origin(struct query *query, struct error *err)
{
	return answer_origin(query, FAMILY_IPV6, err);
}

static bool
answer_as_set(struct query *query, struct error *err)
{
	const bool only_ipv4 = span_starts(query->parameter, "4"),
		   only_ipv6 = span_starts(query->parameter, "6");
	const struct expansion_request request = {
		.kind = EXPAND_AS_SET,
		.name = span_skip(query->parameter, only_ipv4 || only_ipv6 ? 1 : 0),
		.wants = { [FAMILY_IPV4] = !only_ipv6, [FAMILY_IPV6] = !only_ipv4 },
	};

	/* bgpq4 uses "!a" only if it gets exactly these words. */
	if (request.name.len == 0)
		return fail(err, REASON_USAGE, "Missing required set name for A query");
	return run_expansion(query, &request, err);
}

static bool
answer_members(struct query *query, struct error *err)
{
	const bool is_recursive = span_ends(query->parameter, ",1");
	const struct expansion_request request = {
		.kind = is_recursive ? EXPAND_RECURSIVE : EXPAND_MEMBERS,
		.name = span_head(query->parameter, query->parameter.len - (is_recursive ? 2 : 0)),
		.wants = { true, true },
		.needs_both_lengths = query->session->is_bgpq,
	};

	return run_expansion(query, &request, err);
}

static bool
find_objects(struct query *query, const char *class_name, const char *key, struct error *err)
{
	const struct object_query wanted = { &query->view, query->context->database,
		query->context->is_cancelled, key, class_name };

	return open_view(query, err) && objects_find(&wanted, &query->result, err);
}

static bool
answer_object(struct query *query, struct error *err)
{
	struct span class_name, key;
	struct buf name = { 0 }, joined = { 0 };
	bool is_route, ok;

	if (!span_cut(query->parameter, ',', &class_name, &key))
		return fail(err, REASON_USAGE, "\"%.*s\" is not CLASS,KEY",
		    QUOTE(query->parameter));

	/* Clients put a blank or a hyphen between a route's prefix and its origin. */
	is_route = span_is(class_name, "route") || span_is(class_name, "route6");
	for (size_t i = 0; i < key.len; i++)
		if (!is_route || (key.ptr[i] != ' ' && key.ptr[i] != '-'))
			buf_add_char(&joined, key.ptr[i]);
	buf_add_lower(&name, class_name);
	ok = find_objects(query, buf_str(&name), buf_str(&joined), err);
	buf_free(&name);
	buf_free(&joined);
	return ok;
}

static void
split_sources(struct span list, struct strings *names)
{
	struct buf name = { 0 };
	struct span item;

	while (span_next(&list, ',', &item)) {
		buf_set(&name, span_trim(item));
		buf_upper(&name);
		strings_add_once(names, buf_str(&name));
	}
	buf_free(&name);
}

static const struct snapshot_source *
listed_source(const struct snapshot *snapshot, const char *name)
{
	const size_t position = snapshot_find_source(snapshot, span_of(name));

	if (position == snapshot->sources.len || !snapshot->sources.at[position].is_listed)
		return NULL;
	return &snapshot->sources.at[position];
}

static bool
is_known_source(const struct query_context *context, const char *name)
{
	return listed_source(context->snapshot, name) != NULL ||
	    strings_have(context->configured_sources, name);
}

static bool
answer_source_list(struct query *query, struct error *err)
{
	struct strings names = { 0 };

	if (!check_snapshot(query, err))
		return false;
	list_selected(query, &names);
	for (size_t i = 0; i < names.len; i++)
		buf_printf(&query->result, "%s%s", i > 0 ? "," : "", names.at[i]);
	strings_free(&names);
	if (query->result.len == 0)
		return fail(err, REASON_REFUSED, "no source has been loaded yet");
	return true;
}

static bool
answer_sources(struct query *query, struct error *err)
{
	struct strings chosen = { 0 };

	if (span_is(query->parameter, "-*"))
		return true;
	if (span_is(query->parameter, "-lc"))
		return answer_source_list(query, err);
	split_sources(query->parameter, &chosen);
	for (size_t i = 0; query->context->snapshot != NULL && i < chosen.len; i++)
		if (!is_known_source(query->context, chosen.at[i])) {
			error_set(err, REASON_REFUSED, "there is no source %s", chosen.at[i]);
			strings_free(&chosen);
			return false;
		}

	/* The choice counts even before the first load, since the next query may come after it. */
	strings_free(&query->session->sources);
	query->session->sources = chosen;
	return check_snapshot(query, err);
}

/* "N" says that we offer no journal. */
static void
print_serial(const struct query_context *context, const char *name, struct buf *out)
{
	const struct snapshot_source *source = listed_source(context->snapshot, name);

	text_escape(span_of(name), out);
	if (!is_known_source(context, name))
		buf_add_str(out, ":X:Database unknown");
	else if (source != NULL && source->serial > 0)
		buf_printf(out, ":N:0-%" PRId64, source->serial);
	else
		buf_add_str(out, ":N:-");
}

static bool
answer_serials(struct query *query, struct error *err)
{
	struct strings names = { 0 };

	if (!check_snapshot(query, err))
		return false;
	if (span_is(query->parameter, "-*"))
		view_default_sources(query->context->snapshot, query->context->configured_sources,
		    &names);
	else
		split_sources(query->parameter, &names);
	for (size_t i = 0; i < names.len; i++) {
		if (i > 0)
			buf_add_char(&query->result, '\n');
		print_serial(query->context, names.at[i], &query->result);
	}
	strings_free(&names);
	return true;
}

static bool
answer_timeout(struct query *query, struct error *err)
{
	uint64_t seconds;

	if (!span_to_number(query->parameter, MAX_WHOIS_IDLE_TIME, &seconds) || seconds == 0)
		return fail(err, REASON_USAGE, "\"%.*s\" is not a time from 1 to %d seconds",
		    QUOTE(query->parameter), MAX_WHOIS_IDLE_TIME);
	query->session->idle_time = (int)seconds;
	return true;
}

static bool
answer_name(struct query *query, struct error *err)
{
	(void)err;
	query->session->is_bgpq = span_starts(query->parameter, "bgpq");
	query->session->is_bgpq3 = span_starts(query->parameter, "bgpq3");
	return true;
}

static bool
answer_version(struct query *query, struct error *err)
{
	(void)err;
	buf_add_str(&query->result, "irrsigd -- version " PACKAGE_VERSION);
	return true;
}

static const struct whois_command {
	char letter;
	bool needs_parameter;
	char if_empty; /* the code of an answer without data */
	bool (*answer)(struct query *query, struct error *err);
} commands[] = {
	{ '6', true, 'D', answer_ipv6_origin },
	{ 'a', false, 'D', answer_as_set },
	{ 'g', true, 'D', answer_ipv4_origin },
	{ 'i', true, 'D', answer_members },
	{ 'j', true, 'C', answer_serials },
	{ 'm', true, 'D', answer_object },
	{ 'n', true, 'C', answer_name },
	{ 's', true, 'C', answer_sources },
	{ 't', true, 'C', answer_timeout },
	{ 'v', false, 'C', answer_version },
};

static bool
run_command(struct query *query, struct span line, struct buf *out, struct error *err)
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
run_plain_query(struct query *query, struct span line, struct buf *out, struct error *err)
{
	char *key;
	bool ok;

	if (span_starts(line, "-"))
		return fail(err, REASON_USAGE, "flags are not supported; give a key or a prefix");
	key = span_dup(line);
	ok = find_objects(query, NULL, key, err);
	free(key);
	if (!ok)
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
run_query(struct query *query, struct span line, struct buf *out, struct error *err)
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
	struct query query = { .session = session, .context = context };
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
}
