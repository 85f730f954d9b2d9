/* Targets for what a stranger's repository sends or names: URLs and RRDP.  Nothing is fetched. */
#include "base/limits.h"
#include "base/url.h"
#include "rpki/fetch/notification.h"
#include "tests/fuzz/target.h"

#define ORIGIN "https://rrdp.example/"

/* A mirror must keep the file below the folder of its host. */
static void
check_local_path(const struct url *url)
{
	struct buf path = { 0 };
	struct span rest, name;

	url_local_path(url, &path);
	insist(!span_starts(buf_span(&path), "/") && !span_starts(buf_span(&path), "-"));
	for (size_t i = 0; i < path.len; i++)
		insist((uint8_t)path.ptr[i] >= ' ');
	for (rest = buf_span(&path); span_next(&rest, '/', &name);)
		insist(!span_is(name, ".") && !span_is(name, ".."));
	buf_free(&path);
}

static void
check_origin(const struct url *url)
{
	struct buf text = { 0 };
	struct url again;

	url_print_origin(url, &text);
	buf_add_str(&text, "/x");
	insist(url_parse(buf_span(&text), &again) == NULL);
	insist(again.scheme == url->scheme && again.port == url->port && url->port != 0);
	insist(url_same_origin(url, &again) || span_ends(url->host, "."));
	buf_free(&text);
}

/* Encoding changes no meaning, and leaves nothing that ends a signature's field. */
static void
check_encoding(struct span text)
{
	struct buf encoded = { 0 }, twice = { 0 }, meant = { 0 }, decoded = { 0 };

	url_encode(text, &encoded);
	insist(strpbrk(buf_str(&encoded), ";+# \t\r\n") == NULL);
	url_encode(buf_span(&encoded), &twice);
	insist(span_equal(buf_span(&twice), buf_span(&encoded)));
	url_decode(text, &meant);
	url_decode(buf_span(&encoded), &decoded);
	insist(span_equal(buf_span(&decoded), buf_span(&meant)));
	buf_free(&encoded);
	buf_free(&twice);
	buf_free(&meant);
	buf_free(&decoded);
}

static bool
run_url(struct span text)
{
	struct url url;

	check_encoding(text);
	if (url_parse(text, &url) != NULL)
		return false;
	insist(text.len <= MAX_URL_SIZE && url_is_rsync(text) == (url.scheme == SCHEME_RSYNC));
	insist(url.path.ptr + url.path.len + url.query.len == text.ptr + text.len);
	check_local_path(&url);
	check_origin(&url);
	return true;
}

static void
start_url(struct seeds *seeds)
{
	seeds_add(seeds, SPAN("rsync://rpki.example/repo/a%20b/c?.cer"));
	seeds_add(seeds, SPAN("HTTPS://Rpki.Example.:8443/a/.b/%2e%2Ec.cer?d=e;f+g"));
	seeds_add(seeds, SPAN("http://[2001:db8::192.0.2.1]:80/a//b"));
}

const struct target url_target = { "url", start_url, run_url,
	"rsync://|https://|/../|/./|..|.|%2e|%2F|%00|%|@|:|:0|:65536|[|]|::|?|#|-|" };

static bool
record(const struct rrdp_element *element, void *arg, struct error *err)
{
	struct buf *log = arg;

	(void)err;
	insist(element->uri != NULL && strlen(element->uri) <= MAX_URL_SIZE);
	insist(element->has_hash || element->kind == RRDP_PUBLISH);
	insist(element->content.len == 0 || element->kind == RRDP_PUBLISH);
	buf_printf(log, "%d %s %ju %s ", (int)element->kind, element->uri,
	    (uintmax_t)element->serial, hash_text(&element->hash).str);
	buf_add(log, element->content);
	return true;
}

/* Feeds the file in pieces of that size, and logs all that comes of it. */
static bool
stream(enum rrdp_kind kind, struct span xml, size_t size, struct buf *log)
{
	struct rrdp_parser *parser =
	    rrdp_parser_new(kind, (struct rrdp_handler){ NULL, record, log });
	struct rrdp_version version;
	struct error err;
	struct hash hash;
	bool ok = true;

	for (size_t at = 0; ok && at < xml.len; at += size)
		ok = rrdp_parser_feed(span_head(span_skip(xml, at), size), parser, &err);
	ok = ok && rrdp_parser_finish(parser, &version, &hash, &err);
	if (ok) {
		const struct hash wanted = hash_of(xml);

		insist(hash_equal(&hash, &wanted) && version.serial > 0);
		buf_printf(log, "%s %ju", version.session, (uintmax_t)version.serial);
	}
	rrdp_parser_free(parser);
	return ok;
}

/* Where the network cuts a file must not change what it says. */
static bool
check_stream(enum rrdp_kind kind, struct span xml)
{
	struct buf whole = { 0 }, pieces = { 0 };
	const bool ok = stream(kind, xml, xml.len, &whole);

	if (ok && stream(kind, xml, 1 + xml.len % 61, &pieces))
		insist(span_equal(buf_span(&whole), buf_span(&pieces)));
	buf_free(&whole);
	buf_free(&pieces);
	return ok;
}

/* The deltas that a plan takes lead from the serial that is held to the one on offer. */
static void
check_plans(const struct notification *offered)
{
	struct notification held = *offered;

	for (size_t behind = 1; behind <= 4 && behind < offered->version.serial; behind++) {
		held.version.serial = offered->version.serial - behind;
		if (notification_plan(&held, offered) != RRDP_TAKE_DELTAS)
			continue;
		insist(behind <= offered->deltas.len);
		for (size_t i = 0; i < behind; i++)
			insist(offered->deltas.at[offered->deltas.len - behind + i].serial ==
			    held.version.serial + 1 + i);
	}
}

static void
check_link(const struct rrdp_link *link)
{
	struct url url;

	insist(url_parse(span_of(link->uri), &url) == NULL);
	insist(url.scheme == SCHEME_HTTPS && url.port == 443 && span_is(url.host, "rrdp.example"));
}

static bool
check_notification(struct span xml)
{
	struct notification notification = { 0 };
	struct error err;
	const bool ok = notification_parse(&notification, xml, ORIGIN "notification.xml", &err);

	if (ok) {
		check_link(&notification.snapshot);
		for (size_t i = 0; i < notification.deltas.len; i++)
			check_link(&notification.deltas.at[i]);
		check_plans(&notification);
	}
	notification_free(&notification);
	return ok;
}

static bool
run_rrdp(struct span xml)
{
	const int kinds = check_notification(xml) + check_stream(RRDP_SNAPSHOT, xml) +
	    check_stream(RRDP_DELTA, xml);

	insist(kinds <= 1);
	return kinds == 1;
}

const struct target rrdp_target = { "rrdp", NULL, run_rrdp,
	XML_WORDS "notification|snapshot|delta|publish|withdraw|serial|hash|uri|session_id|"
		  "9223372036854775807|" };
