/* A verifier that follows an anchor with three keys.  Each run starts from the state on disk. */
#ifndef TESTS_SUPPORT_ROLLING_H
#define TESTS_SUPPORT_ROLLING_H

#include <string.h>

#include "tests/support/signing.h"
#include "tests/support/succession.h"
#include "tests/support/unit.h"

#define ELSEWHERE WORLD_BASE "elsewhere.cer"

/* Each case gets these anew.  The TAL names `a`; `standing` and `said` are the last run's. */
extern struct world *world;
extern struct member *a, *b, *c;
extern struct trust_config config;
extern struct anchor_config setting;
extern struct anchor_state anchor_state;
extern struct buf object, said;
extern char *state_file;

int roll_start(void **state);
int roll_stop(void **state);
#define CASE(name) cmocka_unit_test_setup_teardown(name, roll_start, roll_stop)

struct trust *open_trust(struct error *err);

/* One run each: of the verifier on `object`, and of "irrsig anchor accept". */
enum status status_after(time_t days);
bool accept_now(void);

bool keys_are(struct member *const *wanted);

/* So many days on, the object is valid and these are the current keys. */
#define assert_run(days, ...)                                                                      \
	do {                                                                                       \
		assert_int_equal(status_after(days), STATUS_VALID);                                \
		assert_true(keys_are(ANCHORS(__VA_ARGS__)));                                       \
	} while (0)

#define assert_said(words) assert_non_null(strstr(buf_str(&said), words))

/* A locator that has the anchor's certificate at another place. */
struct tal moved(const struct member *anchor);

void withdraw_registry(struct member *anchor);
void touch_tal(void);

#endif
