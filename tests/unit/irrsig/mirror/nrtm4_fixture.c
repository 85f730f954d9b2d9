#include "tests/unit/irrsig/mirror/nrtm4_fixture.h"

#include <openssl/ec.h>
#include <stdlib.h>

#include "base/file.h"
#include "base/limits.h"
#include "tests/support/world.h"

struct nrtm4_server server;
struct source_config config;
struct target target;
EVP_PKEY *keys[3];
char *ca_path;
time_t now;
atomic_bool is_cancelled;
bool fails_to_commit;

struct buf pending, committed;
struct buf notices;

static void
note_object(const char *sign, struct span text)
{
	struct span line, name;

	span_cut(text, '\n', &line, &text);
	span_cut(line, ':', &name, &line);
	buf_printf(&pending, "%s%.*s ", sign, QUOTE(span_trim(line)));
}

static bool
start_load(struct target *self, struct error *err)
{
	(void)self, (void)err;
	buf_add_str(&pending, "load ");
	return true;
}

static bool
load_object(struct target *self, struct span text, struct error *err)
{
	(void)self, (void)err;
	note_object("", text);
	return true;
}

void
add(struct target *self, struct span text)
{
	(void)self;
	note_object("+", text);
}

static void
delete_by_key(struct target *self, struct span class_name, struct span key)
{
	(void)self;
	buf_printf(&pending, "-%.*s/%.*s ", QUOTE(class_name), QUOTE(key));
}

static void
discard(struct target *self)
{
	(void)self;
	pending.len = 0;
}

static bool
commit(struct target *self, json_t *state, struct error *err)
{
	if (fails_to_commit && pending.len > 0) {
		json_decref(state);
		discard(self);
		error_set(err, REASON_SYSTEM, "the disk is full");
		return false;
	}
	if (span_starts(buf_span(&pending), "load"))
		self->needs_load = false;
	if (pending.len > 0)
		buf_printf(&committed, "%s=%d ", buf_str(&pending),
		    (int)json_integer_value(json_object_get(state, "serial")));
	json_decref(self->state);
	self->state = state;
	discard(self);
	return true;
}

static void
on_notice(const char *text, void *arg)
{
	(void)arg;
	buf_printf(&notices, "%s\n", text);
}

void
configure_key(EVP_PKEY *key)
{
	json_t *pem = public_pem(key);

	nrtm4_server_put(&server, "key.pem", span_of(json_string_value(pem)));
	json_decref(pem);
}

void
start_session(const char *session_id)
{
	nrtm4_server_start_session(&server, session_id, now);
	nrtm4_server_add(&server, "snapshot", 1, OBJECT("A") OBJECT("B"));
}

int
set_up(void **state)
{
	(void)state;
	now = START;
	is_cancelled = fails_to_commit = false;
	for (size_t i = 0; i < COUNT(keys); i++)
		keys[i] = must(EVP_EC_gen("P-256"));
	server = (struct nrtm4_server){ must(mkdtemp(xstrdup("/tmp/irrsig-nrtm4.XXXXXX"))),
		.key = keys[0] };
	config = (struct source_config){ .name = xstrdup("TEST"),
		.nrtm4 = xasprintf("%s/" NRTM4_NOTIFICATION, server.folder),
		.nrtm4_key = xasprintf("%s/key.pem", server.folder) };
	ca_path = xasprintf("%s/ca.pem", server.folder);
	target = (struct target){ .config = &config,
		.timeout = MINUTE,
		.clock = clock_simulated(&now),
		.notices = { on_notice, NULL },
		.is_cancelled = &is_cancelled,
		.state = must(json_object()),
		.start_load = start_load,
		.load_object = load_object,
		.add = add,
		.delete_by_key = delete_by_key,
		.commit = commit,
		.discard = discard };
	configure_key(keys[0]);
	start_session(SESSION);
	return 0;
}

int
tear_down(void **state)
{
	(void)state;
	if (server.web != NULL)
		server_free(server.web);
	for (size_t i = 0; i < COUNT(keys); i++)
		EVP_PKEY_free(keys[i]);
	folder_remove(server.folder);
	json_decref(server.payload);
	json_decref(target.state);
	free(server.folder);
	free(config.name);
	free(config.nrtm4);
	free(config.nrtm4_key);
	free(ca_path);
	buf_free(&pending);
	buf_free(&committed);
	buf_free(&notices);
	return 0;
}

void
expect_as_published(const char *changes, const char *words)
{
	struct error err = { 0 };
	bool ok;

	committed.len = notices.len = 0;
	ok = nrtm4_sync(&target, &err);
	if (words == NULL ? !ok : ok || strstr(err.text, words) == NULL)
		assert_string_equal(ok ? "success" : err.text, words != NULL ? words : "success");
	assert_string_equal(buf_str(&committed), changes);
	assert_int_equal(pending.len, 0);
}

void
expect(const char *changes, const char *words)
{
	nrtm4_server_notify(&server);
	expect_as_published(changes, words);
}

void
expect_notice(const char *words)
{
	if (strstr(buf_str(&notices), words) == NULL)
		assert_string_equal(buf_str(&notices), words);
}

void
load(void)
{
	expect("load A B =1 ", NULL);
}

void
change(json_t *object, const char *text)
{
	json_t *changes = must(json_loads(text, JSON_ALLOW_NUL, NULL)), *value;
	const char *name;

	json_object_foreach (changes, name, value)
		if (json_is_null(value))
			json_object_del(object, name);
		else
			json_object_set(object, name, value);
	json_decref(changes);
}
