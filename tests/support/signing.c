#include "tests/support/signing.h"

#include <unistd.h>

#include "base/file.h"
#include "irrsig/core/sign.h"
#include "tests/support/unit.h"

void
judge_open(struct judge *judge, const struct world *world)
{
	struct error err;

	*judge = (struct judge){ .config = { .mirror = world->mirror, .offline = true } };
	judge->config.state = world->folder;
	strings_add(&judge->config.tals, span_of(world->tal));
	judge->trust = trust_new(&judge->config,
	    (struct trust_context){ .clock = clock_showing(&world->now) }, &err);
	assert_non_null(judge->trust);
}

void
judge_close(struct judge *judge)
{
	verdict_free(&judge->verdict);
	trust_free(judge->trust);
	strings_free(&judge->config.tals);
}

struct query *
judge_query(struct judge *judge)
{
	query_start(&judge->verdict.query, trust_validator(judge->trust), FETCH_USUAL);
	return &judge->verdict.query;
}

const struct verdict *
judge_text(struct judge *judge, struct span text)
{
	const struct paragraph paragraph = paragraph_of(text);

	verify(judge->trust, (enum coverage)judge->config.route_coverage, &paragraph,
	    &judge->verdict);
	return &judge->verdict;
}

void
signing_export(const struct world *world, const struct member *member)
{
	char *key = xasprintf("%s/signer.key", world->folder);
	char *cert = xasprintf("%s/signer.cer", world->folder);
	struct error err;

	unlink(key);
	assert_true(key_save(member->key, key, &err));
	assert_true(file_write(cert, buf_span(&member->der), 0644, FILE_ATOMIC, &err));
	free(cert);
	free(key);
}

void
signing_add_as(const struct world *world, const struct member *member, struct sign_config how,
    struct buf *text)
{
	const struct paragraph paragraph = paragraph_of(buf_span(text));
	struct strings notes = { 0 };
	struct buf out = { 0 };
	struct signer *signer;
	struct error err;

	signing_export(world, member);
	how.key = xasprintf("%s/signer.key", world->folder);
	how.cert = xasprintf("%s/signer.cer", world->folder);
	how.url = member->url;
	how.cosign = true;
	signer = signer_new(&how, NULL, clock_showing(&world->now), &err);
	if (signer == NULL || !signer_sign(signer, &paragraph, &out, &notes, &err))
		fail_msg("cannot sign: %s", err.text);
	buf_free(text);
	*text = out;
	strings_free(&notes);
	signer_free(signer);
	free(how.cert);
	free(how.key);
}

void
signing_add(const struct world *world, const struct member *member, time_t expires,
    struct buf *text)
{
	signing_add_as(world, member,
	    (struct sign_config){ .expires = { .is_set = expires != 0, .seconds = expires } },
	    text);
}
