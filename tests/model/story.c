/* The honest part of the hierarchy. */
#include "tests/model/story.h"

#include "tests/support/require.h"

/* SplitMix64 */
size_t
roll(uint64_t *random, size_t sides)
{
	uint64_t bits = *random += 0x9e3779b97f4a7c15;

	bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9;
	bits = (bits ^ bits >> 27) * 0x94d049bb133111eb;
	return sides > 0 ? (size_t)((bits ^ bits >> 31) % sides) : 0;
}

bool
one_in(struct story *story, size_t sides)
{
	return roll(&story->random, sides) == 0;
}

struct party *
story_pick(struct story *story, bool (*fits)(const struct party *party))
{
	struct party *picked = NULL;
	size_t count = 0;

	for (size_t i = 0; i < story->scene.count; i++)
		if (fits(&story->scene.parties[i]) && one_in(story, ++count))
			picked = &story->scene.parties[i];
	return picked;
}

bool
is_honest_ca(const struct party *party)
{
	return !party->is_unfriendly && party->role != ROLE_SIGNER;
}

bool
is_honest_signer(const struct party *party)
{
	return !party->is_unfriendly && party->role == ROLE_SIGNER;
}

unsigned int
story_block(const struct story *story, const struct party *party)
{
	return story->block[party - story->scene.parties];
}

/* Block 0 stands for all resources. */
struct text
story_resources(unsigned int block, enum share share)
{
	const struct text prefixes = block == 0
	    ? text_printf("0.0.0.0/0, ::/0")
	    : text_printf("10.%u.0.0/16, 2001:db8:%u::/48", block, block);
	const struct text as =
	    block == 0 ? text_printf("AS1-AS4294967295") : text_printf("AS%u", 64500 + block);

	switch (share) {
	case SHARE_PREFIXES:
		return prefixes;
	case SHARE_AS:
		return as;
	case SHARE_INHERITED:
		return text_printf("inherit");
	case SHARE_MIXED:
		return text_printf("IPv4 inherited, IPv6 inherited, %s", as.str);
	default:
		return text_printf("%s, %s", prefixes.str, as.str);
	}
}

struct party *
story_add(struct story *story, enum role role, struct party *issuer, const char *kind, size_t host,
    unsigned int block, enum share share)
{
	struct scene *scene = &story->scene;

	story->block[scene->count] = block;
	return scene_add(scene, role, issuer, text_printf("%s%zu", kind, scene->count).str,
	    &scene->hosts[host], story_resources(block, share).str);
}

void
story_issue(struct story *story, struct party *party)
{
	scene_issue(&story->scene, party);
	buf_printf(&story->log, "  %s: key %zu, AKI %zu, %s; at %s; AIA %s", party->name.str,
	    party->key, party->authority, party->resources.str, party->url.str, party->aia.str);
	if (party->role != ROLE_SIGNER)
		buf_printf(&story->log, "; SIA %s %s", party->repository.str, party->notify.str);
	buf_add_char(&story->log, '\n');
}

struct sample *
story_sign(struct story *story, unsigned int prefix, unsigned int origin, size_t key,
    const char *url)
{
	struct sample *sample = &story->samples[story->sample_count];
	const struct text text = one_in(story, 4) ? text_printf("2001:db8:%u::/48", prefix)
						  : text_printf("10.%u.0.0/24", prefix);

	require(++story->sample_count <= STORY_SAMPLES, "too many samples");
	sample_init(sample, prefix == origin && one_in(story, 5) ? NULL : text.str, 64500 + origin);
	sample_sign(sample, world_key(key), url, story->scene.now);
	return sample;
}

static size_t
host_of(const struct story *story, const struct party *party)
{
	return (size_t)(party->host - story->scene.hosts);
}

static enum share
usual_share(struct story *story)
{
	static const enum share shares[] = { SHARE_ALL, SHARE_ALL, SHARE_ALL, SHARE_INHERITED,
		SHARE_INHERITED, SHARE_MIXED };

	return shares[roll(&story->random, COUNT(shares))];
}

static void
add_signer(struct story *story, struct party *ca, unsigned int block)
{
	struct party *signer = story_add(story, ROLE_SIGNER, ca, "signer", host_of(story, ca),
	    block, one_in(story, 8) ? SHARE_PREFIXES : usual_share(story));

	story_issue(story, signer);
	story->signers[story->sample_count][0] = signer;
	story_sign(story, block, block, signer->key, signer->url.str);
}

/* A hosted CA publishes on its parent's servers, and a delegated one elsewhere. */
static struct party *
add_ca(struct story *story, struct party *parent, const char *kind, unsigned int block,
    enum share share)
{
	const size_t host =
	    block != 0 && one_in(story, 3) ? DELEGATED_HOST : host_of(story, parent);
	struct party *ca = story_add(story, ROLE_CA, parent, kind, host, block, share);

	story_issue(story, ca);
	return ca;
}

static void
add_anchor(struct story *story, size_t host)
{
	struct party *ca = story_add(story, ROLE_ANCHOR, NULL, "anchor", host, 0, SHARE_ALL);

	story_issue(story, ca);
	for (size_t depth = roll(&story->random, story->is_small ? 2 : 3); depth > 0; depth--)
		ca = add_ca(story, ca, "registry", 0,
		    one_in(story, 4) ? SHARE_INHERITED : SHARE_ALL);
}

bool
is_registry(const struct party *party)
{
	return party->role == ROLE_ANCHOR || span_starts(span_of(party->name.str), "registry");
}

static void
add_holder(struct story *story, unsigned int block)
{
	struct party *ca =
	    add_ca(story, story_pick(story, is_registry), "holder", block, SHARE_ALL);

	add_signer(story, ca, block);
	if (!story->is_small && one_in(story, 3))
		ca = add_ca(story, ca, "customer", block, usual_share(story));
	if (!story->is_small || block == 1)
		add_signer(story, ca, block);
}

static void
add_cosigned_route(struct story *story)
{
	const struct party *first = story_pick(story, is_honest_signer);
	const struct party *second = story_pick(story, is_honest_signer);
	struct sample *sample;

	story->signers[story->sample_count][0] = first;
	story->signers[story->sample_count][1] = second;
	sample = story_sign(story, story_block(story, first), story_block(story, second),
	    first->key, first->url.str);
	sample_sign(sample, world_key(second->key), second->url.str, story->scene.now);
}

void
story_begin(struct story *story)
{
	const size_t anchors = story->is_small ? 2 : 2 + roll(&story->random, 2);
	const size_t holders = story->is_small ? 2 : 2 + roll(&story->random, 3);

	story->scene.hosts[STRANGERS_HOST].is_unchecked = true;
	buf_add_str(&story->log, "Step 0\n");
	for (size_t i = 0; i < anchors; i++)
		add_anchor(story, i);
	for (unsigned int block = 1; block <= holders; block++)
		add_holder(story, block);
	for (size_t i = 1; i < holders; i++)
		add_cosigned_route(story);
	story_add_strangers(story);
	scene_publish(&story->scene);
}

void
story_free(struct story *story)
{
	for (size_t i = 0; i < story->sample_count; i++)
		sample_free(&story->samples[i]);
	buf_free(&story->log);
}

static bool
is_calm_ca(const struct story *story, const struct party *ca)
{
	const struct host_health *health = &story->health[host_of(story, ca)];

	return health->rsync == HEALTH_UP && health->web == HEALTH_UP && ca->shown == ca->edition &&
	    !story->is_damaged[ca - story->scene.parties] && story->scene.now <= ca->next_update;
}

bool
story_is_calm(const struct story *story, size_t sample)
{
	for (size_t i = 0; i < SAMPLE_SIGNATURES; i++)
		for (const struct party *party = story->signers[sample][i];
		     party != NULL && party->issuer != NULL; party = party->issuer)
			if (party->is_withdrawn || !is_calm_ca(story, party->issuer) ||
			    strcmp(party->aia.str, party->issuer->url.str) != 0)
				return false;
	return true;
}
