#include "irrsig/whois/port.h"

#include <errno.h>
#include <stdlib.h>

#include "base/condition.h"
#include "base/limits.h"
#include "base/text.h"
#include "irrsig/filter/view.h"
#include "irrsig/whois/follower.h"
#include "irrsig/whois/listener.h"

/* These are seconds. */
#define POLL_PAUSE 0.4
#define RETRY_PAUSE 1.0
#define STOP_TIMEOUT 3

/* The options, which a query holds while it runs. */
struct settings {
	struct counted counted;
	char *conninfo;
	time_t db_timeout;
	enum route_filter filter;
	struct source_settings sources;
	struct connections *database;
};

struct whois_port {
	struct notices notices;
	struct listener *listener;
	pthread_t thread;
	bool has_thread;
	atomic_bool is_stopping;
	sem_t large_queries;

	pthread_mutex_t lock;
	pthread_cond_t wakeup;
	const struct settings *settings;
	const struct snapshot *snapshot; /* NULL before the first load */
};

static void
free_settings(void *shared)
{
	struct settings *settings = shared;

	connections_free(settings->database);
	source_settings_free(&settings->sources);
	free(settings->conninfo);
	free(settings);
}

void
whois_port_configure(struct whois_port *port, const struct whois_options *options)
{
	struct settings *settings = xcalloc(1, sizeof(*settings));
	const struct settings *old;

	counted_init(&settings->counted, free_settings);
	settings->conninfo = xstrdup(options->conninfo);
	settings->db_timeout = options->db_timeout;
	settings->filter = options->filter;
	source_settings_init(&settings->sources, options->sources, options->default_sources);
	settings->database =
	    connections_new(settings->conninfo, options->db_timeout, port->notices);

	pthread_mutex_lock(&port->lock);
	old = port->settings;
	port->settings = settings;
	pthread_mutex_unlock(&port->lock);
	counted_release(old);
}

/* The caller releases the settings, and the snapshot if it asks for that. */
static const struct settings *
hold_state(struct whois_port *port, const struct snapshot **snapshot)
{
	const struct settings *settings;

	pthread_mutex_lock(&port->lock);
	settings = counted_hold(port->settings);
	if (snapshot != NULL)
		*snapshot = counted_hold(port->snapshot);
	pthread_mutex_unlock(&port->lock);
	return settings;
}

static bool
answer(struct whois_session *session, struct span line, struct buf *out, void *arg)
{
	struct whois_port *port = arg;
	const struct snapshot *snapshot;
	const struct settings *settings = hold_state(port, &snapshot);
	const struct query_context context = { snapshot, clock_monotonic(), &settings->sources,
		settings->database, &port->is_stopping, &port->large_queries };
	const bool ok = query_answer(session, &context, line, out);

	counted_release(snapshot);
	counted_release(settings);
	return ok;
}

static void
publish(struct whois_port *port, const struct snapshot *snapshot)
{
	const struct snapshot *old;

	pthread_mutex_lock(&port->lock);
	old = port->snapshot;
	port->snapshot = snapshot;
	pthread_mutex_unlock(&port->lock);
	counted_release(old);
}

/* Logs only the first of a series of failures.  Returns whether the poll has succeeded. */
static bool
poll_once(struct whois_port *port, struct follower *follower, bool was_following)
{
	const bool is_first = follower->last == NULL;
	struct error err;
	const struct snapshot *snapshot = follower_poll(follower, &err);

	if (snapshot == NULL) {
		if (was_following && !port->is_stopping)
			notice(port->notices, "whois: cannot follow the database: %s", err.text);
		return false;
	}
	publish(port, snapshot);
	if (is_first || !was_following) {
		const size_t count = snapshot_count_routes(snapshot);

		notice(port->notices,
		    "whois: following the database, where filter %s keeps %zu route%s",
		    route_filter_name(snapshot->filter), count, plural(count));
	}
	return true;
}

static void *
follow(void *arg)
{
	struct whois_port *port = arg;
	struct follower follower = { .notices = port->notices, .is_cancelled = &port->is_stopping };
	const struct settings *used = NULL;

	for (bool is_following = true; !port->is_stopping;) {
		const struct settings *wanted = hold_state(port, NULL);

		if (used != NULL &&
		    (used->filter != wanted->filter ||
			strcmp(used->conninfo, wanted->conninfo) != 0))
			follower_close(&follower);
		counted_release(used);
		used = wanted;
		follower.conninfo = used->conninfo;
		follower.db_timeout = used->db_timeout;
		follower.filter = used->filter;
		is_following = poll_once(port, &follower, is_following);
		condition_pause(&port->wakeup, &port->lock, &port->is_stopping,
		    is_following ? POLL_PAUSE : RETRY_PAUSE);
	}
	follower_close(&follower);
	counted_release(used);
	return NULL;
}

struct whois_port *
whois_port_start(int fd, const char *address, const struct whois_options *options,
    struct error *err)
{
	struct whois_port *port = xcalloc(1, sizeof(*port));

	port->notices = options->notices;
	sem_init(&port->large_queries, 0, MAX_LARGE_WHOIS_QUERIES);
	pthread_mutex_init(&port->lock, NULL);
	condition_init(&port->wakeup);
	whois_port_configure(port, options);
	port->listener = listener_start(fd, answer, port, err);
	if (port->listener != NULL) {
		errno = pthread_create(&port->thread, NULL, follow, port);
		port->has_thread = errno == 0;
		if (port->has_thread) {
			notice(port->notices, "whois: taking queries on %s", address);
			return port;
		}
		error_from_errno(err, "cannot start a thread");
	}
	whois_port_stop(port);
	return NULL;
}

static bool
check_state(const struct settings *settings, const struct snapshot *snapshot, struct error *err)
{
	struct strings names = { 0 };
	struct view view;
	bool ok;

	if (!view_check_snapshot(snapshot, clock_monotonic(), err))
		return false;
	view_default_sources(snapshot, &settings->sources, &names);
	ok = view_open(&view, snapshot, &settings->sources, &names, err) &&
	    view_check_health(&view, err);
	view_close(&view);
	strings_free(&names);
	return ok;
}

bool
whois_port_check(struct whois_port *port, struct error *err)
{
	const struct snapshot *snapshot;
	const struct settings *settings;
	bool ok;

	if (port == NULL)
		return true;
	settings = hold_state(port, &snapshot);
	ok = check_state(settings, snapshot, err);
	counted_release(snapshot);
	counted_release(settings);
	if (!ok)
		error_wrap(err, REASON_NONE, "the whois port");
	return ok;
}

/* Gives the number of routes that each rule of the filter drops. */
static json_t *
describe_dropped(const struct snapshot *snapshot)
{
	json_t *dropped = must(json_object());
	uint64_t counts[RULE_COUNT] = { 0 };

	if (snapshot == NULL)
		return dropped;
	snapshot_count_dropped(snapshot, counts);
	for (enum rule rule = RULE_SUPPRESSED; rule < RULE_COUNT; rule++)
		if (filter_has_rule(snapshot->filter, rule))
			json_object_set_new(dropped, rule_name(rule),
			    json_integer((json_int_t)counts[rule]));
	return dropped;
}

json_t *
whois_port_describe(struct whois_port *port)
{
	const struct snapshot *snapshot;
	const struct settings *settings;
	struct listener_counts counts;
	struct error err;
	json_t *state;
	bool is_ready;

	if (port == NULL)
		return json_null();
	settings = hold_state(port, &snapshot);
	counts = listener_counts(port->listener);
	is_ready = check_state(settings, snapshot, &err);
	state = json_pack("{s:b, s:o, s:s, s:o, s:I, s:o, s:I, s:I, s:I}", "ready", is_ready,
	    "problem", json_from_str(is_ready ? NULL : err.text), "filter",
	    route_filter_name(snapshot != NULL ? snapshot->filter : settings->filter), "age",
	    snapshot != NULL ? json_integer((json_int_t)(clock_monotonic() - snapshot->taken_at))
			     : json_null(),
	    "routes", (json_int_t)(snapshot != NULL ? snapshot_count_routes(snapshot) : 0),
	    "dropped", describe_dropped(snapshot), "connections", (json_int_t)counts.connections,
	    "queries", (json_int_t)counts.queries, "refusals", (json_int_t)counts.refusals);
	counted_release(snapshot);
	counted_release(settings);
	return must(state);
}

bool
whois_port_stop(struct whois_port *port)
{
	const struct timespec deadline = { .tv_sec = time(NULL) + STOP_TIMEOUT };

	if (port == NULL)
		return true;
	condition_raise(&port->wakeup, &port->lock, &port->is_stopping);
	if (port->listener != NULL &&
	    !listener_stop(port->listener, clock_monotonic() + STOP_TIMEOUT))
		return false;
	if (port->has_thread && pthread_timedjoin_np(port->thread, NULL, &deadline) != 0)
		return false;
	counted_release(port->snapshot);
	counted_release(port->settings);
	sem_destroy(&port->large_queries);
	pthread_cond_destroy(&port->wakeup);
	pthread_mutex_destroy(&port->lock);
	free(port);
	return true;
}
