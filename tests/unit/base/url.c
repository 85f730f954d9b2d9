/* The URLs that name certificates: RFC 3986, RFC 5781 and RFC 7909 section 2.1. */
#include "base/url.h"
#include "tests/support/unit.h"

static void
parts(struct span text, struct buf *out)
{
	struct url url;
	const char *fault = url_parse(text, &url);

	if (fault != NULL)
		buf_add_str(out, fault);
	else
		buf_printf(out, "%.*s|%d|%.*s|%.*s", QUOTE(url.host), url.port, QUOTE(url.path),
		    QUOTE(url.query));
}

static void
local_path(struct span text, struct buf *out)
{
	struct url url;

	assert_null(url_parse(text, &url));
	url_local_path(&url, out);
}

TEST(a_url_is_split_into_its_parts)
{
	static const struct example examples[] = {
		{ "rsync://example.net/r/a.cer", "example.net|873|/r/a.cer|" },
		{ "rsync://example.net/r/a?b", "example.net|873|/r/a?b|" },
		{ "HTTP://example.net/..a/.b", "example.net|80|/..a/.b|" },
		{ "https://example.net/a%20b?c=d", "example.net|443|/a%20b|?c=d" },
		{ "https://[2001:db8::1]:8443/a", "2001:db8::1|8443|/a|" },
	};

	assert_examples(parts, examples, COUNT(examples));
}

TEST(other_schemes_are_refused)
{
	static const struct example examples[] = {
		{ "", "is not an rsync, http or https URL" },
		{ "file:///a.cer", "is not an rsync, http or https URL" },
		{ "ftp://example.net/a", "is not an rsync, http or https URL" },
		{ "rsync:/example.net/a", "is not an rsync, http or https URL" },
		{ "example.net::r/a", "is not an rsync, http or https URL" },
	};

	assert_examples(parts, examples, COUNT(examples));
}

TEST(dot_segments_are_refused_however_spelt)
{
	static const struct example examples[] = {
		{ "rsync://h/../a", "has a dot segment" },
		{ "rsync://h/r/./a", "has a dot segment" },
		{ "rsync://h/r/..", "has a dot segment" },
		{ "rsync://h/%2e%2E/a", "has a dot segment" },
		{ "https://h/r%2f..%2fa", "has a dot segment" },
		{ "https://h/r/..?a", "has a dot segment" },
	};

	assert_examples(parts, examples, COUNT(examples));
}

TEST(unsafe_characters_are_refused)
{
	static const struct example examples[] = {
		{ "rsync://h/a b", "has a character that must be percent-encoded" },
		{ "https://h/a#b", "has a character that must be percent-encoded" },
		{ "rsync://h/a\\b", "has a character that must be percent-encoded" },
		{ "rsync://h/\303\251", "has a character that must be percent-encoded" },
		{ "rsync://h/a%2", "has a character that must be percent-encoded" },
		{ "rsync://h/%zz", "has a character that must be percent-encoded" },
	};

	assert_examples(parts, examples, COUNT(examples));
}

TEST(encoded_controls_are_refused)
{
	static const struct example examples[] = {
		{ "rsync://h/a%00", "has a control character" },
		{ "rsync://h/a%0Ab", "has a control character" },
		{ "rsync://h/%7f", "has a control character" },
	};

	assert_examples(parts, examples, COUNT(examples));
}

TEST(bad_hosts_are_refused)
{
	static const struct example examples[] = {
		{ "rsync:///a", "has no valid host" },
		{ "rsync://../a", "has no valid host" },
		{ "rsync://-e/a", "has no valid host" },
		{ "rsync://a..b/a", "has no valid host" },
		{ "rsync://%41/a", "has no valid host" },
		{ "https://[::1/a", "has no valid host" },
		{ "https://[h]/a", "has no valid host" },
	};

	assert_examples(parts, examples, COUNT(examples));
}

TEST(bad_ports_are_refused)
{
	static const struct example examples[] = {
		{ "https://h:/a", "has no valid port" },
		{ "https://h:0/a", "has no valid port" },
		{ "https://h:65536/a", "has no valid port" },
		{ "https://h:x/a", "has no valid port" },
		{ "https://[2001:db8::1]1/a", "has no valid port" },
	};

	assert_examples(parts, examples, COUNT(examples));
}

TEST(a_url_needs_a_path_and_no_user)
{
	static const struct example examples[] = {
		{ "https://h", "has no path" },
		{ "https://h/", "has no path" },
		{ "https://h?/a", "has no path" },
		{ "https://user@h/a", "has a user name" },
	};

	assert_examples(parts, examples, COUNT(examples));
}

TEST(the_signer_encodes_what_would_break_its_field)
{
	static const struct example examples[] = {
		{ "rsync://h/a;b+c#d e", "rsync://h/a%3Bb%2Bc%23d%20e" },
		{ "rsync://h/\303\251", "rsync://h/%C3%A9" },
		{ "rsync://h/a%3Bb%", "rsync://h/a%3Bb%25" },
	};

	assert_examples(url_encode, examples, COUNT(examples));
}

TEST(a_mirror_keeps_files_under_host_and_decoded_path)
{
	static const struct example examples[] = {
		{ "rsync://Example.NET/R/a%2Bb.cer", "example.net/R/a+b.cer" },
		{ "https://example.net/a%2541?q", "example.net/a%41" },
	};

	assert_examples(local_path, examples, COUNT(examples));
}

TEST(a_url_may_have_2048_bytes_and_no_more)
{
	struct buf text = { 0 };
	struct url url;

	buf_printf(&text, "rsync://h/%02038d", 0);
	assert_null(url_parse(buf_span(&text), &url));
	buf_add_char(&text, '0');
	assert_string_equal(url_parse(buf_span(&text), &url), "is longer than 2048 bytes");
	buf_free(&text);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_url_is_split_into_its_parts),
		cmocka_unit_test(other_schemes_are_refused),
		cmocka_unit_test(dot_segments_are_refused_however_spelt),
		cmocka_unit_test(unsafe_characters_are_refused),
		cmocka_unit_test(encoded_controls_are_refused),
		cmocka_unit_test(bad_hosts_are_refused),
		cmocka_unit_test(bad_ports_are_refused),
		cmocka_unit_test(a_url_needs_a_path_and_no_user),
		cmocka_unit_test(the_signer_encodes_what_would_break_its_field),
		cmocka_unit_test(a_mirror_keeps_files_under_host_and_decoded_path),
		cmocka_unit_test(a_url_may_have_2048_bytes_and_no_more),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
