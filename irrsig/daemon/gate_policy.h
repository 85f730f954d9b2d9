/* What the gate asks of each source and class, and whose word it takes for a client's address. */
#ifndef IRRSIG_DAEMON_GATE_POLICY_H
#define IRRSIG_DAEMON_GATE_POLICY_H

#include "irrsig/config/config.h"
#include "irrsig/server/request.h"
#include "rpki/object/resources.h"

enum gate_mode { GATE_IF_PRESENT, GATE_REQUIRE, GATE_OFF };

struct gate_rule {
	const char *source;     /* "*" for all */
	const char *class_name; /* NULL for all */
	enum gate_mode mode;
};

/* All zeroes is an empty one.  It points into the settings. */
struct gate_policy {
	enum gate_mode default_mode;
	ARRAY(struct gate_rule) rules;
	struct resources proxies;
};

/* Reads [gate] and the sections [gate SOURCE].  On failure the caller still frees it. */
bool gate_policy_load(struct gate_policy *policy, const struct gate_config *config,
    const struct config_entry *entries, size_t count, struct error *err);
void gate_policy_free(struct gate_policy *policy);

enum gate_mode gate_policy_mode(const struct gate_policy *policy, struct span source,
    struct span class_name);

/* The client's address, for the caller to free; or NULL if there is none to tell. */
char *gate_policy_client(const struct gate_policy *policy, const struct request *request);

#endif
