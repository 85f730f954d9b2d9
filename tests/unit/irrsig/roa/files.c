/* Files of VRPs, and SLURM files. */
#include <stdlib.h>

#include "base/limits.h"
#include "irrsig/roa/slurm.h"
#include "irrsig/roa/vrp_file.h"
#include "tests/support/unit.h"

#define NOW 1000

/* In these texts, an apostrophe stands for a quotation mark. */
#define ENTRY(members) "{'roas':[{" members "}]}"
#define GOOD "'asn':1,'prefix':'10.0.0.0/8','maxLength':8"
#define SLURM(filters, key_filters, assertions, keys)                                              \
	"{'slurmVersion':1,'validationOutputFilters':{'prefixFilters':[" filters                   \
	"],'bgpsecFilters':[" key_filters                                                          \
	"]},'locallyAddedAssertions':{'prefixAssertions':[" assertions                             \
	"],'bgpsecAssertions':[" keys "]}}"

static struct buf
json_of(struct span text)
{
	struct buf json = { 0 };

	for (size_t i = 0; i < text.len; i++)
		buf_add_char(&json, (char)(text.ptr[i] == '\'' ? '"' : text.ptr[i]));
	return json;
}

static bool
read_vrps(struct span text, struct vrp_file *file, struct error *err)
{
	struct buf json = json_of(text);
	struct stream *stream = stream_from_memory(buf_span(&json));
	const bool ok = vrp_file_read(file, stream, err);

	stream_free(stream);
	buf_free(&json);
	return ok;
}

static bool
read_slurm(struct span text, struct slurm *slurm, struct error *err)
{
	struct buf json = json_of(text);
	const bool ok = slurm_parse(slurm, buf_span(&json), err);

	buf_free(&json);
	return ok;
}

static void
print_vrps(const struct vrps *vrps, struct buf *out)
{
	for (size_t i = 0; i < vrps->len; i++) {
		vrp_print_key(&vrps->at[i], out);
		if (vrps->at[i].expires != TIME_NEVER)
			buf_printf(out, "@%lld", (long long)vrps->at[i].expires);
		buf_add_char(out, ' ');
	}
}

static void
describe_file(struct span text, struct buf *out)
{
	struct vrp_file file = { 0 };
	struct error err;

	if (!read_vrps(text, &file, &err))
		fail_msg("%s", err.text);
	vrps_normalize(&file.vrps, NOW);
	print_vrps(&file.vrps, out);
	buf_add_str(out, file.has_build_time ? time_text(file.built_at).str : "no time");
	free(file.vrps.at);
}

TEST(the_form_of_each_validator_is_read)
{
	static const struct example examples[] = {
		/* rpki-client and StayRTR */
		{ "{'metadata':{'buildtime':'2026-01-01T00:00:00Z','roas':1,'talfiles':['a']},"
		  "'roas':[{'asn':4294967295,'prefix':'::/0','maxLength':128,'ta':'a','expires':2000}],"
		  "'bgpsec_keys':[{'asn':1,'ski':'A'}],'aspas':[{'providers':[1]}]}",
		    "::/0AS4294967295/ML128@2000 2026-01-01T00:00:00Z" },
		/* Routinator's json and jsonext */
		{ "{'metadata':{'generated':1767225600,'generatedTime':'2026-01-01T00:00:00Z'},"
		  "'roas':[{'asn':'AS0','source':[{'asn':null,'validity':{'expires':true}}],"
		  "'prefix':'10.0.0.0/8','maxLength':9}]}",
		    "10.0.0.0/8AS0/ML9 2026-01-01T00:00:00Z" },
		/* FORT */
		{ "{ 'roas' : [ { 'asn' : 'AS1', 'prefix' : '10.0.0.0/8', 'maxLength' : 8 } ]}\n",
		    "10.0.0.0/8AS1/ML8 no time" },
		{ "{'roas':[],'metadata':{'generatedTime':'2026-01-01T01:00:00+01:00'}}",
		    "2026-01-01T00:00:00Z" },
	};

	assert_examples(describe_file, examples, COUNT(examples));
}

TEST(the_later_of_two_equal_vrps_counts_and_an_expired_one_does_not)
{
	static const struct example examples[] = {
		{ ENTRY(GOOD ",'expires':2000},{" GOOD ",'expires':3000},{" GOOD ",'expires':2500"),
		    "10.0.0.0/8AS1/ML8@3000 no time" },
		{ ENTRY(GOOD ",'expires':999},{" GOOD), "10.0.0.0/8AS1/ML8 no time" },
		{ ENTRY(GOOD ",'expires':1000"), "10.0.0.0/8AS1/ML8@1000 no time" },
		{ ENTRY(GOOD ",'expires':999"), "no time" },
	};

	assert_examples(describe_file, examples, COUNT(examples));
}

static void
assert_file_refused(struct span text, const char *words)
{
	struct vrp_file file = { 0 };
	struct error err = { 0 };

	if (read_vrps(text, &file, &err))
		fail_msg("accepted: %.*s", QUOTE(text));
	assert_error(words, &err, REASON_USAGE, words);
	free(file.vrps.at);
}

TEST(a_bad_file_is_refused_with_its_cause)
{
	static const struct example examples[] = {
		{ "", "is empty" },
		{ "\n", "is not JSON" },
		{ "<html>", "is not JSON at byte" },
		{ "{'roas':[]}{}", "is not JSON" },
		{ "{'roas':[{" GOOD "}]", "is cut short" },
		{ "[]", "is not a JSON object" },
		{ "{'metadata':{'roas':[]}}", "has no array \"roas\"" },
		{ "{'roas':{}}", "\"roas\" is not an array" },
		{ "{'roas':[{" GOOD "},[]]}", "entry 2 of \"roas\": is not an object" },
		{ "{'metadata':{'buildtime':'today'}}", "buildtime: is not an RFC 3339 time" },
		{ "{'metadata':{'generated':'1'}}", "generated: is not a whole number" },
		{ ENTRY("'asn':1,'maxLength':8"), "has no \"prefix\"" },
		{ ENTRY("'prefix':'10.0.0.0/8','maxLength':8"), "has no \"asn\"" },
		{ ENTRY("'asn':1,'prefix':'10.0.0.0/8'"), "has no \"maxLength\"" },
		{ ENTRY(GOOD ",'asn':2"), "has \"asn\" twice" },
		{ ENTRY(GOOD ",'expires':-1"), "expires: is not a whole number" },
		{ ENTRY("'asn':4294967296"), "asn: is not a whole number" },
		{ ENTRY("'asn':'AS1.5'"), "asn: is not a whole number" },
		{ ENTRY("'asn':[1]"), "asn: is not a whole number" },
		{ ENTRY("'prefix':1"), "prefix: is not a string" },
		{ ENTRY("'prefix':'10.0.0.1/8'"), "has host bits set" },
		{ ENTRY("'asn':1,'prefix':'10.0.0.0/8','maxLength':7"), "must be from 8 to 32" },
		{ ENTRY("'asn':1,'prefix':'10.0.0.0/8','maxLength':33"), "must be from 8 to 32" },
	};

	for (size_t i = 0; i < COUNT(examples); i++)
		assert_file_refused(span_of(examples[i].given), examples[i].wanted);
}

TEST(depth_and_the_size_of_a_value_are_limited)
{
	struct buf text = { 0 };

	buf_add_str(&text, "{'a':");
	for (int i = 0; i < MAX_VRP_FILE_DEPTH; i++)
		buf_add_char(&text, '[');
	assert_file_refused(buf_span(&text), "levels deep");
	text.len = 0;
	buf_printf(&text, "{'a':'%*s'}", (int)(2 * MAX_VRP_TOKEN_SIZE), "");
	assert_file_refused(buf_span(&text), "has a value of more than");
	buf_free(&text);
}

#define A "10.0.0.0/8AS1/ML8@2000 "
#define B "10.0.0.0/16AS2/ML16 "
#define C "10.255.255.255/32AS1/ML32 "
#define D "11.0.0.0/8AS2/ML8 "
#define E "::a00:0/104AS1/ML104 "

static void
apply_slurm(struct span text, struct buf *out)
{
	struct vrp_file file = { 0 };
	struct slurm slurm = { 0 };
	struct error err;

	if (!read_slurm(text, &slurm, &err) ||
	    !read_vrps(SPAN(ENTRY("'asn':1,'prefix':'::a00:0/104','maxLength':104},{"
				  "'asn':2,'prefix':'11.0.0.0/8','maxLength':8},{"
				  "'asn':1,'prefix':'10.255.255.255/32','maxLength':32},{"
				  "'asn':2,'prefix':'10.0.0.0/16','maxLength':16},{" GOOD
				  ",'expires':2000")),
		&file, &err))
		fail_msg("%s", err.text);
	slurm_apply(&slurm, &file.vrps, NOW);
	print_vrps(&file.vrps, out);
	slurm_free(&slurm);
	free(file.vrps.at);
}

/* RFC 8416 sections 3.2 to 3.4 */
TEST(slurm_filters_first_and_then_asserts)
{
	static const struct example examples[] = {
		{ SLURM("", "{'SKI':'Zm9v'},{'asn':1}", "",
		      "{'asn':1,'SKI':'-_8','routerPublicKey':'YmFy','comment':''}"),
		    A B C D E },
		{ SLURM("{'prefix':'10.0.0.0/8','comment':'a'}", "", "", ""), D E },
		{ SLURM("{'prefix':'10.0.0.0/9'}", "", "", ""), A C D E },
		{ SLURM("{'prefix':'0.0.0.0/0'}", "", "", ""), E },
		{ SLURM("{'asn':9},{'asn':8},{'asn':1}", "", "", ""), B D },
		{ SLURM("{'prefix':'10.0.0.0/8','asn':2}", "", "", ""), A C D E },
		{ SLURM("{'asn':1},{'asn':2}", "",
		      "{'asn':1,'prefix':'2001:DB8::/32','maxPrefixLength':48},"
		      "{'asn':2,'prefix':'11.0.0.0/8'}",
		      ""),
		    D "2001:db8::/32AS1/ML48 " },
		{ SLURM("", "", "{'asn':1,'prefix':'10.0.0.0/8'}", ""),
		    "10.0.0.0/8AS1/ML8 " B C D E },
	};

	assert_examples(apply_slurm, examples, COUNT(examples));
}

/* RFC 8416 section 3.1 */
TEST(any_deviation_from_slurm_is_an_error)
{
	static const struct example examples[] = {
		{ "", "is not JSON at line" },
		{ "{'slurmVersion':1,'slurmVersion':1}", "duplicate" },
		{ "{'slurmVersion':2}", "must be 1" },
		{ "{'slurmVersion':1}", "validationOutputFilters" },
		{ SLURM("],'aspaFilters':[", "", "", ""), "aspaFilters" },
		{ "{'slurmVersion':1,'validationOutputFilters':{'prefixFilters':1,'bgpsecFilters':[]},"
		  "'locallyAddedAssertions':{'prefixAssertions':[],'bgpsecAssertions':[]}}",
		    "is not an array" },
		{ SLURM("1", "", "", ""), "is not an object" },
		{ SLURM("{'comment':'a'}", "", "", ""), "does not say what to filter" },
		{ SLURM("{'asn':1,'comment':1}", "", "", ""), "comment: is not a string" },
		{ SLURM("{'asn':1,'maxPrefixLength':8}", "", "", ""), "may not have" },
		{ SLURM("{'asn':-1}", "", "", ""), "asn: is not a whole number" },
		{ SLURM("{'asn':4294967296}", "", "", ""), "asn: is not a whole number" },
		{ SLURM("{'prefix':'10.0.0.0'}", "", "", ""), "is not an IPv4 prefix" },
		{ SLURM("", "{'SKI':'Zm8='}", "", ""), "Base64" },
		{ SLURM("", "{'SKI':'Zm9vY'}", "", ""), "Base64" },
		{ SLURM("", "", "{'asn':1}", ""), "has no \"prefix\"" },
		{ SLURM("", "", "{'asn':1,'prefix':'10.0.0.0/8','maxPrefixLength':0}", ""),
		    "must be from 8 to 32" },
		{ SLURM("", "", "", "{'asn':1,'SKI':'Zm9v'}"), "has no \"routerPublicKey\"" },
	};

	for (size_t i = 0; i < COUNT(examples); i++) {
		struct slurm slurm = { 0 };
		struct error err = { 0 };

		if (read_slurm(span_of(examples[i].given), &slurm, &err))
			fail_msg("accepted: %s", examples[i].given);
		assert_error(examples[i].given, &err, REASON_USAGE, examples[i].wanted);
		slurm_free(&slurm);
	}
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_form_of_each_validator_is_read),
		cmocka_unit_test(the_later_of_two_equal_vrps_counts_and_an_expired_one_does_not),
		cmocka_unit_test(a_bad_file_is_refused_with_its_cause),
		cmocka_unit_test(depth_and_the_size_of_a_value_are_limited),
		cmocka_unit_test(slurm_filters_first_and_then_asserts),
		cmocka_unit_test(any_deviation_from_slurm_is_an_error),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
