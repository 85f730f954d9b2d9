/* Which sources and classes need a signature at the gate, and which proxies the gate trusts. */
#ifndef IRRSIG_GATE_POLICY_H
#define IRRSIG_GATE_POLICY_H

#include "irrsig/config/config.h"
#include "irrsig/server/request.h"
#include "rpki/object/resources.h"

/* The order is that of the words in GATE_MODE_WORDS. */
enum gate_mode { GATE_IF_PRESENT, GATE_REQUIRE, GATE_OFF };

struct gate_rule {
	const char *source;     /* "*" for all */
	const char *class_name; /* NULL for all */
	enum gate_mode mode;
};

/* A policy of all zeroes is empty.  Its strings point into the settings. */
struct gate_policy {
	enum gate_mode default_mode;
	ARRAY(struct gate_rule) rules;
	struct resources proxies;
	const char *host; /* NULL to pass on the client's */
};

/* Reads [gate] and the sections [gate SOURCE].  The caller frees the policy even on failure. */
bool gate_policy_load(struct gate_policy *policy, const struct config *config, struct error *err);
void gate_policy_free(struct gate_policy *policy);

enum gate_mode gate_policy_mode(const struct gate_policy *policy, struct span source,
    struct span class_name);

/* Returns the client's address, which the caller frees, or NULL if it is unknown. */
char *gate_policy_client(const struct gate_policy *policy, const struct request *request);

/* Returns the Host header for IRRd, or NULL if neither the settings nor the client give one. */
const char *gate_policy_host(const struct gate_policy *policy, const struct request *request);

#endif
