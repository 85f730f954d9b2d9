/* An NRTM 4 publisher, and a client whose target only notes what it is told to store. */
#ifndef TESTS_UNIT_IRRSIG_MIRROR_NRTM4_FIXTURE_H
#define TESTS_UNIT_IRRSIG_MIRROR_NRTM4_FIXTURE_H

#include "irrsig/mirror/nrtm4.h"
#include "tests/support/nrtm4_server.h"
#include "tests/support/unit.h"

#define SESSION "ca128382-78d9-41d1-8927-1ecef15275be"
#define OTHER_SESSION "0b7c5a1e-3f42-4d6a-9c80-5e1f2a3b4c5d"
#define START ((time_t)1797854400) /* 2026-12-21T12:00:00Z */

#define OBJECT_TEXT(name) "\"as-set: " name "\\nsource: TEST\\n\""
#define OBJECT(name) "\x1e{\"object\":" OBJECT_TEXT(name) "}\n"
#define ADD(name) "\x1e{\"action\":\"add_modify\",\"object\":" OBJECT_TEXT(name) "}\n"
#define DELETE(name)                                                                               \
	"\x1e{\"action\":\"delete\",\"object_class\":\"as-set\",\"primary_key\":\"" name "\"}\n"

#define CASE(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

extern struct nrtm4_server server;
extern struct source_config config;
extern struct target target;
extern EVP_PKEY *keys[3];
extern char *ca_path;
extern time_t now;
extern atomic_bool is_cancelled;
extern bool fails_to_commit;

/* Like "load A B =1 +C -A =2 ", where "=2" is a commit of objects with that version. */
extern struct buf pending, committed;
extern struct buf notices;

void add(struct target *self, struct span text);
void configure_key(EVP_PKEY *key);
void start_session(const char *session_id);
int set_up(void **state);
int tear_down(void **state);

/* Syncs with what is published.  `words` are in the error, or are NULL for success. */
void expect_as_published(const char *changes, const char *words);

void expect(const char *changes, const char *words);
void expect_notice(const char *words);
void load(void);

/* Sets the members that the JSON text has, and removes those that are null in it. */
void change(json_t *object, const char *text);

#endif
