#include "irrsig/gate/policy.h"

#include <stdlib.h>
#include <string.h>

#include "canon/schema.h"

static bool
add_rule(struct gate_policy *policy, const struct config_entry *entry, struct error *err)
{
	const bool is_for_all = strcmp(entry->name, "policy") == 0;
	int mode;

	if (!is_for_all && schema_signable(span_of(entry->name)) == NULL)
		return fail(err, REASON_USAGE,
		    "\"%s\" is neither \"policy\" nor a class that can be signed", entry->name);
	if (strcmp(entry->subject, "*") != 0 &&
	    schema_name_length(span_of(entry->subject)) != strlen(entry->subject))
		return fail(err, REASON_USAGE, "\"%s\" is not the name of a source",
		    entry->subject);
	if (!setting_parse_choice(span_of(entry->value), GATE_MODE_WORDS, &mode, err))
		return fail_within(err, REASON_NONE, "%s", entry->name);
	*PUSH(&policy->rules) = (struct gate_rule){ entry->subject, is_for_all ? NULL : entry->name,
		(enum gate_mode)mode };
	return true;
}

static bool
is_host_name(struct span name)
{
	const bool is_ipv6 = span_starts(name, "[") && span_ends(name, "]");
	struct range address;

	if (is_ipv6)
		return range_parse_single(span_skip(span_head(name, name.len - 1), 1), FAMILY_IPV6,
			   &address) == NULL;
	for (size_t i = 0; i < name.len; i++)
		if (!is_name_char(name.ptr[i]) && name.ptr[i] != '.')
			return false;
	return name.len > 0;
}

/* RFC 9110 section 7.2 */
static bool
is_host(const char *host)
{
	const char *colon = strrchr(host, ':');
	uint64_t port;

	if (colon != NULL && span_to_number(span_of(colon + 1), UINT16_MAX, &port))
		return is_host_name(span_bytes(host, (size_t)(colon - host)));
	return is_host_name(span_of(host));
}

bool
gate_policy_load(struct gate_policy *policy, const struct config *config, struct error *err)
{
	const struct config_entry *entries = config->entries.at;
	const char *proxies = config->gate.trusted_proxies, *host = config->gate.host;

	policy->default_mode = (enum gate_mode)config->gate.policy;
	policy->host = host;
	if (host != NULL && !is_host(host)) {
		error_set(err, REASON_USAGE, "\"%s\" is not a host name with an optional port",
		    host);
		return config_add_origin(config, "gate", "host", err);
	}
	for (size_t i = 0; i < config->entries.len; i++)
		if (entries[i].kind == ENTRY_GATE && !add_rule(policy, &entries[i], err))
			return fail_within(err, REASON_USAGE, "%s", entries[i].origin);
	return resources_parse(&policy->proxies,
	    span_of(proxies != NULL ? proxies : "127.0.0.0/8, ::1/128"), err);
}

void
gate_policy_free(struct gate_policy *policy)
{
	free(policy->rules.at);
	resources_free(&policy->proxies);
}

/*
 * The most specific rule applies, and the source counts more than the class.  Of two rules that are
 * equally specific, the later one applies.  Sets go beyond RFC 7909, so only a rule that names
 * their class requires them to be signed.
 */
enum gate_mode
gate_policy_mode(const struct gate_policy *policy, struct span source, struct span class_name)
{
	enum gate_mode mode = policy->default_mode;
	bool names_class = false;
	int best = 0;

	for (size_t i = 0; i < policy->rules.len; i++) {
		const struct gate_rule *rule = &policy->rules.at[i];
		const bool names_source = span_is(source, rule->source);
		const int weight = 1 + 2 * names_source + (rule->class_name != NULL);

		if ((names_source || strcmp(rule->source, "*") == 0) &&
		    (rule->class_name == NULL || span_is(class_name, rule->class_name)) &&
		    weight >= best) {
			best = weight;
			mode = rule->mode;
			names_class = rule->class_name != NULL;
		}
	}
	return mode == GATE_REQUIRE && !names_class && schema_has_members(class_name)
	    ? GATE_IF_PRESENT
	    : mode;
}

static bool
parse_address(struct span text, struct range *address)
{
	if (span_starts(text, "::ffff:") && span_has(text, '.'))
		text = span_skip(text, strlen("::ffff:"));
	return range_parse_single(text, span_has(text, ':') ? FAMILY_IPV6 : FAMILY_IPV4, address) ==
	    NULL;
}

/*
 * IRRd can restrict an API key to certain addresses, so a client must not choose its own.  Only the
 * last entry of X-Forwarded-For counts, and only if a trusted proxy or a local peer sent it.
 */
char *
gate_policy_client(const struct gate_policy *policy, const struct request *request)
{
	const struct effective_resources proxies = resources_resolve(&policy->proxies, NULL);
	const char *forwarded = request_header(request, "X-Forwarded-For");
	struct buf text = { 0 };
	struct range address;
	bool is_known = parse_address(span_of(request->peer->address), &address);

	if (forwarded != NULL &&
	    (request->peer->is_local ||
		(is_known && effective_covers(&proxies, &address) == COVER_YES))) {
		const char *comma = strrchr(forwarded, ',');

		is_known = parse_address(span_trim(span_of(comma != NULL ? comma + 1 : forwarded)),
		    &address);
	}
	if (!is_known)
		return NULL;
	number_print(address.family, &address.low, &text);
	return buf_take(&text);
}

const char *
gate_policy_host(const struct gate_policy *policy, const struct request *request)
{
	const char *host = policy->host != NULL ? policy->host : request_header(request, "Host");

	return host != NULL && is_host(host) ? host : NULL;
}
