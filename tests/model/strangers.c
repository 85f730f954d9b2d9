/* The unfriendly part of the hierarchy: CAs that abuse what they may choose, and an outsider. */
#include "tests/model/story.h"

#define FIRST_BLOCK 101

static bool
is_anyone(const struct party *party)
{
	return party->role != ROLE_OUTSIDER;
}

static bool
is_unfriendly_ca(const struct party *party)
{
	return party->is_unfriendly && party->role == ROLE_CA && !party->lacks_key;
}

/* The outsider has no resources, and an unfriendly CA's own are no use against anyone. */
static struct party *
add_child(struct story *story, struct party *stranger, enum role role, const char *kind,
    const struct party *victim)
{
	const bool overclaims = stranger->role == ROLE_OUTSIDER || one_in(story, 4);

	return story_add(story, role, stranger, kind, STRANGERS_HOST,
	    story_block(story, overclaims ? victim : stranger),
	    one_in(story, 3) ? SHARE_INHERITED : SHARE_ALL);
}

/* It signs for the victim's resources, for its own, or for one of each. */
static void
sign_something(struct story *story, const struct party *signer, const struct party *victim,
    const char *url)
{
	const unsigned int theirs = story_block(story, victim);
	const unsigned int own =
	    story_block(story, signer->issuer) != 0 ? story_block(story, signer->issuer) : theirs;
	const unsigned int prefix = one_in(story, 2) ? own : theirs;
	const unsigned int origin = one_in(story, 4) ? theirs : own;
	struct sample *sample = story_sign(story, prefix, origin, signer->key, url);

	if (one_in(story, 4))
		sample_tamper(sample);
}

static struct party *
add_signer(struct story *story, struct party *stranger, const struct party *victim)
{
	struct party *signer = add_child(story, stranger, ROLE_SIGNER, "rogue", victim);

	story_issue(story, signer);
	sign_something(story, signer, victim, signer->url.str);
	return signer;
}

/* The AIA names any certificate, even an end entity's or itself.  The AKI may agree with it. */
static void
name_any_issuer(struct story *story, struct party *stranger, struct party *victim)
{
	struct party *signer = add_child(story, stranger, ROLE_SIGNER, "rogue", victim);
	const struct party *named = one_in(story, 2) ? victim : story_pick(story, is_anyone);

	signer->aia = named->url;
	if (!one_in(story, 3))
		signer->authority = named->key;
	if (one_in(story, 2))
		signer->crldp = scene_crl_url(named);
	story_issue(story, signer);
	sign_something(story, signer, victim, signer->url.str);
}

/* Two CAs certify each other, and their AIAs lead in a circle. */
static void
make_loop(struct story *story, struct party *stranger, struct party *victim)
{
	struct party *lower = add_child(story, stranger, ROLE_CA, "loop", victim);
	struct party *upper = add_child(story, lower, ROLE_CA, "loop", victim);

	upper->key = stranger->key;
	upper->lacks_key = true;
	upper->repository = stranger->repository;
	upper->manifest = stranger->manifest;
	lower->aia = upper->url;
	story_issue(story, lower);
	story_issue(story, upper);
	add_signer(story, lower, victim);
}

/* A CA claims the victim's folder, and has its own certificate at the victim's URL there. */
static void
claim_folder(struct story *story, struct party *stranger, struct party *victim)
{
	struct party *ca = add_child(story, stranger, ROLE_CA, "squatter", victim), *signer;

	scene_set_repository(ca, victim->issuer->repository.str);
	story_issue(story, ca);
	signer = add_child(story, ca, ROLE_SIGNER, "rogue", victim);
	signer->url = victim->url;
	sign_something(story, signer, victim, signer->url.str);
	if (one_in(story, 3))
		signer->key = victim->key;
	story_issue(story, signer);
}

/* A CA names the victim's RRDP server, a file there that is no notification, or its manifest. */
static void
claim_server(struct story *story, struct party *stranger, struct party *victim)
{
	struct party *ca = add_child(story, stranger, ROLE_CA, "squatter", victim);
	const struct party *other = victim->issuer;
	const size_t way = roll(&story->random, 3);

	ca->notify = other->notify;
	if (way == 1 && ca->notify.str[0] != '\0')
		ca->notify = text_printf("%ssnapshot-1.xml", other->host->web.str);
	if (way == 2) {
		ca->repository = other->repository;
		ca->manifest = other->manifest;
	}
	story_issue(story, ca);
	add_signer(story, ca, victim);
}

/* A CA certifies the key of a CA above the victim, with the true SIA or with a part of it. */
static void
certify_ca_key(struct story *story, struct party *stranger, struct party *victim)
{
	struct party *ca = add_child(story, stranger, ROLE_CA, "double", victim);
	const struct party *other = victim->issuer;
	const size_t way = roll(&story->random, 5);

	while (other->issuer != NULL && one_in(story, 3))
		other = other->issuer;
	ca->key = other->key;
	ca->lacks_key = true;
	if (way > 0)
		scene_set_repository(ca, other->repository.str);
	if (way == 1)
		ca->copies = other;
	if (way > 2)
		ca->notify = other->notify;
	story_issue(story, ca);

	/* This object makes a verifier read the certificate, by way of an AIA. */
	name_any_issuer(story, stranger, ca);
}

static void
certify_signer_key(struct story *story, struct party *stranger, struct party *victim)
{
	struct party *signer = add_child(story, stranger, ROLE_SIGNER, "double", victim);

	sign_something(story, signer, victim, signer->url.str);
	signer->key = victim->key;
	story_issue(story, signer);
}

static void
name_victims_certificate(struct story *story, struct party *stranger, struct party *victim)
{
	sign_something(story, add_signer(story, stranger, victim), victim, victim->url.str);
}

static void
publish_twins(struct story *story, struct party *stranger, struct party *victim)
{
	stranger->has_twins = true;
	buf_printf(&story->log, "  %s publishes x.cer and %%78.cer\n", stranger->name.str);
	add_signer(story, stranger, victim);
}

/* These objects have the victim's true signature, but are changed or claim too much. */
static void
misuse_signature(struct story *story)
{
	const struct party *victim = story_pick(story, is_honest_signer);
	const unsigned int block = story_block(story, victim);

	sample_tamper(story_sign(story, block, block, victim->key, victim->url.str));
	story_sign(story, FIRST_BLOCK, one_in(story, 2) ? block : FIRST_BLOCK, victim->key,
	    victim->url.str);
}

static void
add_stranger(struct story *story, unsigned int block)
{
	struct party *parent = story_pick(story, is_registry), *ca;
	const size_t parents_host = (size_t)(parent->host - story->scene.hosts);

	if (one_in(story, 8)) {
		story->has_mighty_stranger = true;
		block = 0;
	}
	ca = story_add(story, ROLE_CA, parent, "stranger",
	    one_in(story, 3) ? parents_host : STRANGERS_HOST, block, SHARE_ALL);
	ca->is_unfriendly = true;
	story_issue(story, ca);
}

void
story_add_strangers(struct story *story)
{
	static void (*const tricks[])(struct story *, struct party *,
	    struct party *) = { name_any_issuer, name_any_issuer, make_loop, claim_folder,
		claim_folder, claim_server, certify_ca_key, certify_ca_key, certify_signer_key,
		name_victims_certificate, publish_twins };
	struct party *outsider =
	    story_add(story, ROLE_OUTSIDER, NULL, "outsider", STRANGERS_HOST, 0, SHARE_ALL);

	outsider->is_unfriendly = true;
	for (unsigned int i = 0; i < (story->is_small ? 1 : 2); i++)
		add_stranger(story, FIRST_BLOCK + i);
	for (size_t i = 0; i < (story->is_small ? 2 : 6); i++) {
		struct party *stranger =
		    one_in(story, 5) ? outsider : story_pick(story, is_unfriendly_ca);
		struct party *victim = story_pick(story, is_honest_signer);

		tricks[roll(&story->random, COUNT(tricks))](story, stranger, victim);
	}
	misuse_signature(story);
}
