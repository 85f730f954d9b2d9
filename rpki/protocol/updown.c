#include "rpki/protocol/updown.h"

#include <string.h>

#include "base/encoding.h"
#include "base/limits.h"
#include "base/time.h"
#include "base/url.h"
#include "rpki/protocol/xml.h"

#define NAMESPACE "http://www.apnic.net/specs/rescerts/up-down/"

/* RFC 6492 section 3.7 */
#define MAX_STATUS 9999

#define REQUESTED "req_resource_set_as req_resource_set_ipv4 req_resource_set_ipv6"

static const char *const type_names[] = {
	[UPDOWN_LIST] = "list",
	[UPDOWN_LIST_RESPONSE] = "list_response",
	[UPDOWN_ISSUE] = "issue",
	[UPDOWN_ISSUE_RESPONSE] = "issue_response",
	[UPDOWN_REVOKE] = "revoke",
	[UPDOWN_REVOKE_RESPONSE] = "revoke_response",
	[UPDOWN_ERROR_RESPONSE] = "error_response",
};

static const struct {
	const char *held, *requested;
} set_names[FAMILY_COUNT] = {
	[FAMILY_IPV4] = { "resource_set_ipv4", "req_resource_set_ipv4" },
	[FAMILY_IPV6] = { "resource_set_ipv6", "req_resource_set_ipv6" },
	[FAMILY_AS] = { "resource_set_as", "req_resource_set_as" },
};

static bool
read_label(const xmlNode *node, const char *name, char **label, struct error *err)
{
	if (!xml_required(node, name, MAX_UPDOWN_LABEL, label, err))
		return false;
	if (**label == '\0')
		return fail_schema(err, "the %s of <%s> is empty", name, xml_name(node));
	return true;
}

/* The RFC writes AS numbers without "AS", but we accept that prefix too. */
static bool
parse_as_number(struct span text, struct number *number)
{
	uint64_t value;

	if (!span_to_number(span_trim(text), UINT32_MAX, &value))
		return number_parse(span_trim(text), FAMILY_AS, number);
	*number = number_from_u32((uint32_t)value);
	return true;
}

static bool
parse_range(struct span text, enum family family, struct range *range)
{
	struct span low, high;

	if (family != FAMILY_AS)
		return range_parse_any(text, family, range) == NULL;
	if (!span_cut(text, '-', &low, &high))
		high = low;
	range->family = family;
	return parse_as_number(low, &range->low) && parse_as_number(high, &range->high) &&
	    number_compare(&range->low, &range->high) <= 0;
}

/* Section 3.3.2 */
static bool
read_resources(const xmlNode *node, bool is_request, struct resources *set, struct error *err)
{
	for (enum family family = 0; family < FAMILY_COUNT; family++) {
		const char *name =
		    is_request ? set_names[family].requested : set_names[family].held;
		const char *text = xml_get(node, name);
		struct span rest, item;
		struct range range;

		if (text == NULL && !is_request)
			return fail_schema(err, "<%s> has no %s", xml_name(node), name);
		set->of[family].inherit = text == NULL;
		if (text == NULL || *text == '\0')
			continue;
		rest = span_of(text);
		if (rest.len > MAX_UPDOWN_SET)
			return fail_schema(err, "the %s is longer than %d characters", name,
			    MAX_UPDOWN_SET);
		while (span_next(&rest, ',', &item)) {
			if (!parse_range(span_trim(item), family, &range))
				return fail_schema(err,
				    "\"%.*s\" cannot stand in %s (RFC 6492 3.3.2)", QUOTE(item),
				    name);
			resources_add(set, &range);
		}
	}
	resources_normalize(set);
	return true;
}

/* Section 3.3.2 escapes only the comma.  Any other escape is part of the URL itself. */
static char *
unescape_commas(struct span url)
{
	struct buf text = { 0 };

	while (url.len > 0) {
		const bool is_comma = span_is(span_head(url, strlen("%2c")), "%2c");

		buf_add(&text, is_comma ? SPAN(",") : span_head(url, 1));
		url = span_skip(url, is_comma ? strlen("%2c") : 1);
	}
	return buf_take(&text);
}

static bool
read_rsync_url(const xmlNode *node, char **found, struct error *err)
{
	char *list = NULL;
	struct span rest, item;
	struct url url;

	if (!xml_required(node, "cert_url", MAX_UPDOWN_URLS, &list, err))
		return false;
	rest = span_of(list);
	while (*found == NULL && span_next(&rest, ',', &item))
		if (url_parse(span_trim(item), &url) == NULL && url.scheme == SCHEME_RSYNC)
			*found = unescape_commas(span_trim(item));
	free(list);
	if (*found == NULL)
		return fail_schema(err, "the cert_url of <%s> has no rsync URL (RFC 6492 3.3.2)",
		    xml_name(node));
	return true;
}

static bool
read_der(const xmlNode *node, struct buf *der, struct error *err)
{
	if (!xml_base64(node, der, err))
		return false;
	if (der->len == 0)
		return fail_schema(err, "<%s> is empty", xml_name(node));
	return true;
}

static bool
read_cert(struct updown_cert *cert, const xmlNode *node, struct error *err)
{
	return xml_expect(node, "certificate", "cert_url " REQUESTED, XML_HOLDS_TEXT, err) &&
	    read_rsync_url(node, &cert->url, err) &&
	    read_resources(node, true, &cert->requested, err) && read_der(node, &cert->der, err);
}

static bool
read_class(struct updown_class *class, const xmlNode *node, struct error *err)
{
	const xmlNode *child;
	const char *not_after;

	if (!xml_expect(node, "class",
		"class_name cert_url resource_set_as resource_set_ipv4 resource_set_ipv6 "
		"resource_set_notafter suggested_sia_head",
		XML_HOLDS_ELEMENTS, err) ||
	    !read_label(node, "class_name", &class->name, err) ||
	    !read_rsync_url(node, &class->issuer_url, err) ||
	    !read_resources(node, false, &class->resources, err))
		return false;
	not_after = xml_get(node, "resource_set_notafter");
	if (not_after == NULL || !time_parse(span_of(not_after), &class->not_after))
		return fail_schema(err, "the resource_set_notafter is no time (RFC 6492 3.3.2)");
	for (child = xml_first(node); xml_is(child, "certificate"); child = xml_next(child))
		if (!read_cert(PUSH(&class->certs), child, err))
			return false;
	return xml_expect(child, "issuer", "", XML_HOLDS_TEXT, err) &&
	    read_der(child, &class->issuer, err) && xml_expect_end(xml_next(child), err);
}

/* Section 3.5.1.  Some peers pad the base64 and some do not, so both forms are accepted. */
static bool
read_key(struct updown *message, const xmlNode *node, struct error *err)
{
	struct buf text = { 0 }, bytes = { 0 };
	const char *ski = xml_get(node, "ski");
	bool ok;

	for (; ski != NULL && *ski != '\0'; ski++)
		buf_add_char(&text, (char)(*ski == '-' ? '+' : *ski == '_' ? '/' : *ski));
	if (text.len % 4 != 0)
		buf_add_char(&text, '=');
	ok = base64_decode(buf_span(&text), &bytes) && bytes.len == KEY_ID_SIZE;
	if (ok)
		memcpy(message->key.bytes, bytes.ptr, KEY_ID_SIZE);
	buf_free(&text);
	buf_free(&bytes);
	if (!ok)
		return fail_schema(err, "the ski is no key identifier (RFC 6492 3.5.1)");
	return true;
}

/* Section 3.6.  Of several descriptions, the first is kept. */
static bool
read_error(struct updown *message, const xmlNode *node, struct error *err)
{
	uint64_t status;
	char *text;
	bool ok;

	if (!xml_expect(node, "status", "", XML_HOLDS_TEXT, err))
		return false;
	text = xml_text(node);
	ok = span_to_number(span_of(text), MAX_STATUS, &status) && status > 0;
	free(text);
	if (!ok)
		return fail_schema(err, "the status is not a number from 1 to %d", MAX_STATUS);
	while ((node = xml_next(node)) != NULL) {
		if (!xml_expect(node, "description", "lang", XML_HOLDS_TEXT, err))
			return false;
		if (message->description == NULL)
			message->description = xml_text(node);
	}
	message->status = (int)status;
	return true;
}

static bool
read_payload(struct updown *message, const xmlNode *node, struct error *err)
{
	switch (message->type) {
	case UPDOWN_LIST:
		return xml_expect_end(node, err);
	case UPDOWN_LIST_RESPONSE:
		for (; node != NULL; node = xml_next(node))
			if (!read_class(PUSH(&message->classes), node, err))
				return false;
		return true;
	case UPDOWN_ISSUE:
		return xml_expect(node, "request", "class_name " REQUESTED, XML_HOLDS_TEXT, err) &&
		    read_label(node, "class_name", &message->class_name, err) &&
		    read_resources(node, true, &message->requested, err) &&
		    read_der(node, &message->request, err) && xml_expect_end(xml_next(node), err);
	case UPDOWN_ISSUE_RESPONSE:
		return read_class(PUSH(&message->classes), node, err) &&
		    xml_expect_end(xml_next(node), err);
	case UPDOWN_REVOKE:
	case UPDOWN_REVOKE_RESPONSE:
		return xml_expect(node, "key", "class_name ski", XML_HOLDS_NOTHING, err) &&
		    read_label(node, "class_name", &message->class_name, err) &&
		    read_key(message, node, err) && xml_expect_end(xml_next(node), err);
	case UPDOWN_ERROR_RESPONSE:
		return read_error(message, node, err);
	}
	return false;
}

/* Section 3.2 */
static bool
read_root(struct updown *message, const xmlNode *root, struct error *err)
{
	const char *version = xml_get(root, "version"), *type = xml_get(root, "type");

	if (!xml_expect(root, "message", "version sender recipient type", XML_HOLDS_ELEMENTS,
		err) ||
	    !read_label(root, "sender", &message->sender, err) ||
	    !read_label(root, "recipient", &message->recipient, err))
		return false;
	if (version == NULL || strcmp(version, "1") != 0) {
		message->status = UPDOWN_BAD_VERSION;
		return fail_schema(err, "the version is not 1 (RFC 6492 3.2)");
	}
	for (size_t i = 0; type != NULL && i < COUNT(type_names); i++)
		if (strcmp(type, type_names[i]) == 0) {
			message->type = (enum updown_type)i;
			return read_payload(message, xml_first(root), err);
		}
	message->status = UPDOWN_BAD_TYPE;
	return fail_schema(err, "the type of the message is unknown (RFC 6492 3.2)");
}

bool
updown_parse(struct updown *message, struct span xml, struct error *err)
{
	xmlNode *root = xml_read(xml, NAMESPACE, err);
	bool ok;

	*message = (struct updown){ 0 };
	ok = root != NULL && read_root(message, root, err);
	xml_free(root);
	return ok;
}

static void
print_range(const struct range *range, struct buf *out)
{
	if (range->family == FAMILY_AS) {
		buf_printf(out, "%u", number_to_u32(&range->low));
		if (number_compare(&range->low, &range->high) != 0)
			buf_printf(out, "-%u", number_to_u32(&range->high));
	} else {
		range_print(range, out);
	}
}

static void
print_resources(xmlTextWriter *writer, bool is_request, const struct resources *set)
{
	for (enum family family = 0; family < FAMILY_COUNT; family++) {
		const struct family_resources *holding = &set->of[family];
		struct buf text = { 0 };

		if (is_request && holding->inherit)
			continue;
		for (size_t i = 0; i < holding->ranges.len; i++) {
			if (i > 0)
				buf_add_char(&text, ',');
			print_range(&holding->ranges.at[i], &text);
		}
		xml_set(writer, is_request ? set_names[family].requested : set_names[family].held,
		    buf_str(&text));
		buf_free(&text);
	}
}

/* A comma separates the URLs in cert_url, so a comma inside a URL is escaped. */
static void
print_url(xmlTextWriter *writer, const char *url)
{
	struct buf text = { 0 };

	for (; *url != '\0'; url++)
		buf_add(&text, *url == ',' ? SPAN("%2C") : span_bytes(url, 1));
	xml_set(writer, "cert_url", buf_str(&text));
	buf_free(&text);
}

static void
print_class(xmlTextWriter *writer, const struct updown_class *class)
{
	xml_open(writer, "class");
	xml_set(writer, "class_name", class->name);
	print_url(writer, class->issuer_url);
	print_resources(writer, false, &class->resources);
	xml_set(writer, "resource_set_notafter", time_text(class->not_after).str);
	for (size_t i = 0; i < class->certs.len; i++) {
		xml_open(writer, "certificate");
		print_url(writer, class->certs.at[i].url);
		print_resources(writer, true, &class->certs.at[i].requested);
		xml_put_base64(writer, buf_span(&class->certs.at[i].der));
		xml_close(writer);
	}
	xml_open(writer, "issuer");
	xml_put_base64(writer, buf_span(&class->issuer));
	xml_close(writer);
	xml_close(writer);
}

static void
print_key(xmlTextWriter *writer, const struct updown *message)
{
	struct buf ski = { 0 };

	base64url_encode(span_bytes(message->key.bytes, KEY_ID_SIZE), &ski);
	xml_open(writer, "key");
	xml_set(writer, "class_name", message->class_name);
	xml_set(writer, "ski", buf_str(&ski));
	buf_free(&ski);
}

static void
print_error(xmlTextWriter *writer, const struct updown *message)
{
	char *status = xasprintf("%d", message->status);

	xml_open(writer, "status");
	xml_put_text(writer, status, MAX_UPDOWN_LABEL);
	xml_close(writer);
	free(status);
	if (message->description == NULL)
		return;
	xml_open(writer, "description");
	xml_set(writer, "xml:lang", "en-US");
	xml_put_text(writer, message->description, MAX_UPDOWN_LABEL);
}

void
updown_print(const struct updown *message, struct buf *out)
{
	xmlTextWriter *writer = xml_start(out, "message", NAMESPACE);

	xml_set(writer, "version", "1");
	xml_set(writer, "sender", message->sender);
	xml_set(writer, "recipient", message->recipient);
	xml_set(writer, "type", type_names[message->type]);
	switch (message->type) {
	case UPDOWN_LIST:
		break;
	case UPDOWN_LIST_RESPONSE:
	case UPDOWN_ISSUE_RESPONSE:
		for (size_t i = 0; i < message->classes.len; i++)
			print_class(writer, &message->classes.at[i]);
		break;
	case UPDOWN_ISSUE:
		xml_open(writer, "request");
		xml_set(writer, "class_name", message->class_name);
		print_resources(writer, true, &message->requested);
		xml_put_base64(writer, buf_span(&message->request));
		break;
	case UPDOWN_REVOKE:
	case UPDOWN_REVOKE_RESPONSE:
		print_key(writer, message);
		break;
	case UPDOWN_ERROR_RESPONSE:
		print_error(writer, message);
		break;
	}
	xml_finish(writer);
}

static void
free_class(struct updown_class *class)
{
	for (size_t i = 0; i < class->certs.len; i++) {
		free(class->certs.at[i].url);
		resources_free(&class->certs.at[i].requested);
		buf_free(&class->certs.at[i].der);
	}
	free(class->certs.at);
	free(class->name);
	free(class->issuer_url);
	resources_free(&class->resources);
	buf_free(&class->issuer);
}

void
updown_free(struct updown *message)
{
	for (size_t i = 0; i < message->classes.len; i++)
		free_class(&message->classes.at[i]);
	free(message->classes.at);
	free(message->sender);
	free(message->recipient);
	free(message->class_name);
	resources_free(&message->requested);
	buf_free(&message->request);
	free(message->description);
	*message = (struct updown){ 0 };
}
