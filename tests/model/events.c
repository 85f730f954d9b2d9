/* What happens to the hierarchy between two rounds of verdicts. */
#include "tests/model/story.h"

static bool
is_issued(const struct party *party)
{
	return party->issuer != NULL && party->issuer->role != ROLE_OUTSIDER;
}

static bool
is_honestly_issued(const struct party *party)
{
	return party->issuer != NULL && !party->is_unfriendly;
}

static bool
is_holder(const struct party *party)
{
	return is_honest_ca(party) && !is_registry(party) && is_registry(party->issuer);
}

static void
note(struct story *story, const struct party *party, const char *what)
{
	buf_printf(&story->log, "  %s %s\n", party->name.str, what);
}

static struct party *
pick_subject(struct story *story)
{
	static bool (*const kinds[])(const struct party *) = { is_issued, is_honestly_issued,
		is_holder, is_honest_signer, is_honest_signer };
	struct party *party = story_pick(story, kinds[roll(&story->random, COUNT(kinds))]);

	if (!party->is_unfriendly)
		story->last_changed = party->issuer;
	return party;
}

/* Trouble is most telling at a CA that has just changed something. */
static struct party *
pick_troubled(struct story *story)
{
	if (story->last_changed != NULL && !one_in(story, 3))
		return story->last_changed;
	return story_pick(story, is_honest_ca);
}

static void
revoke(struct story *story)
{
	struct party *party = pick_subject(story);

	scene_revoke(&story->scene, party);
	party->is_withdrawn = one_in(story, 3);
	party->issuer->has_changed = true;
	note(story, party, party->is_withdrawn ? "is revoked and withdrawn" : "is revoked");
}

static void
withdraw(struct story *story)
{
	struct party *party = pick_subject(story);

	party->is_withdrawn = party->issuer->has_changed = true;
	note(story, party, "is withdrawn");
}

/* The new certificate may hold less, more than its issuer has, or run out soon. */
static void
reissue(struct story *story)
{
	struct party *party = pick_subject(story);
	const enum share share = one_in(story, 2) ? SHARE_ALL : roll(&story->random, SHARE_COUNT);
	const bool overclaims =
	    !party->is_unfriendly && party->role == ROLE_SIGNER && one_in(story, 6);

	if (!one_in(story, 4)) {
		scene_revoke(&story->scene, party);
		note(story, party, "is revoked for a new certificate");
	}
	if (party->is_unfriendly && is_registry(party->issuer) &&
	    (share == SHARE_INHERITED || share == SHARE_MIXED))
		story->has_mighty_stranger = true;
	party->resources = story_resources(overclaims ? 0 : story_block(story, party), share);
	party->not_after = story->scene.now + 365 * DAY;
	if (one_in(story, 5)) {
		party->not_after = story->scene.now + STORY_REFRESH / 2;
		note(story, party, "will expire soon");
	}
	if (party->issuer != NULL && !party->is_unfriendly)
		party->aia = party->issuer->url;
	story_issue(story, party);
}

/* A holder goes to another parent, so the AIAs of its certificates are out of date. */
static void
move(struct story *story)
{
	struct party *holder = story_pick(story, is_holder);

	story->last_changed = holder->issuer;
	scene_revoke(&story->scene, holder);
	holder->issuer->has_changed = true;
	scene_set_issuer(holder, story_pick(story, is_registry));
	note(story, holder, "is revoked, and moves");
	story_issue(story, holder);
}

static void
neglect(struct story *story)
{
	struct party *ca = pick_troubled(story);

	story->is_neglected[ca - story->scene.parties] = true;
	ca->lifetime = STORY_REFRESH * 3 / 2;
	ca->has_changed = true;
	note(story, ca, "publishes short-lived manifests, and does not renew them");
}

/* Without this, few objects would still be valid at the end of a story. */
static void
restore(struct story *story)
{
	const struct party *signer = story_pick(story, is_honest_signer);

	for (size_t i = 0; i < story->scene.count; i++) {
		struct party *party = &story->scene.parties[i];

		if (!is_honestly_issued(party) || (party != signer && party != signer->issuer))
			continue;
		party->resources = story_resources(story_block(story, party), SHARE_ALL);
		party->not_after = story->scene.now + 365 * DAY;
		story_issue(story, party);
	}
}

static void
repair(struct story *story)
{
	buf_add_str(&story->log, "  all servers are up, and all CAs in trouble publish anew\n");
	memset(story->health, 0, sizeof(story->health));
	for (size_t i = 0; i < story->scene.count; i++) {
		struct party *party = &story->scene.parties[i];

		if (story->is_neglected[i] || story->is_damaged[i] ||
		    party->shown != party->edition)
			party->has_changed = true;
		story->is_neglected[i] = false;
		party->lifetime = DAY;
	}
}

static void
replay(struct story *story)
{
	struct party *ca = pick_troubled(story);

	if (ca->edition < 2)
		return;
	ca->shown = ca->edition - 1 - (unsigned int)(ca->edition > 2 && one_in(story, 3));
	scene_show(&story->scene, ca);
	note(story, ca, text_printf("replays edition %u of %u", ca->shown, ca->edition).str);
}

/* A manifest, CRL or certificate is missing or has the wrong bytes. */
static void
damage(struct story *story)
{
	struct party *child = story_pick(story, is_honestly_issued);
	const size_t way = roll(&story->random, 3);
	const struct party *ca = way == 0 ? child->issuer : pick_troubled(story);
	const struct text url = way == 0 ? child->url : way == 1 ? ca->manifest : scene_crl_url(ca);
	const bool is_lost = one_in(story, 2);

	scene_replace(&story->scene, ca, url.str,
	    is_lost ? NULL : archive_blob(story->scene.archive, SPAN("damaged")));
	story->is_damaged[ca - story->scene.parties] = true;
	buf_printf(&story->log, "  %s is %s\n", url.str, is_lost ? "lost" : "damaged");
}

static void
change_health(struct story *story)
{
	const size_t host = one_in(story, 4)
	    ? STRANGERS_HOST
	    : (size_t)(pick_troubled(story)->host - story->scene.hosts);
	struct host_health *health = &story->health[host];
	const bool is_up = health->rsync == HEALTH_UP && health->web == HEALTH_UP;
	const enum health failure = story->has_stalls ? HEALTH_STALLING : HEALTH_DEAD;
	const size_t spared = roll(&story->random, 5);

	health->rsync = is_up && spared != 0 ? failure : HEALTH_UP;
	health->web = is_up && spared != 1 ? failure : HEALTH_UP;
	buf_printf(&story->log, "  %s is %s, and %s is %s\n", story->scene.hosts[host].rsync.str,
	    health->rsync == HEALTH_UP ? "up" : "down", story->scene.hosts[host].web.str,
	    health->web == HEALTH_UP ? "up" : "down");
}

static void
publish(struct story *story)
{
	for (size_t i = 0; i < story->scene.count; i++) {
		struct party *party = &story->scene.parties[i];

		if (party->role != ROLE_SIGNER && !party->lacks_key && !story->is_neglected[i] &&
		    party->next_update < story->scene.now + HOUR)
			party->has_changed = true;
		if (party->has_changed)
			story->is_damaged[i] = false;
	}
	scene_publish(&story->scene);
}

void
story_advance(struct story *story)
{
	static void (*const changes[])(struct story *) = { revoke, revoke, revoke, reissue, reissue,
		reissue, withdraw, move, neglect, restore, restore, repair };
	const time_t pause = one_in(story, 5) ? 14 * HOUR : STORY_REFRESH + 2 * MINUTE;

	story->scene.now += pause;
	buf_printf(&story->log, "The next step, %d minutes later\n", (int)(pause / MINUTE));

	/* This replay undoes what the verifiers have seen, and the later one what they have not. */
	if (one_in(story, 2))
		replay(story);
	for (size_t count = 1 + roll(&story->random, 2); count > 0; count--)
		changes[roll(&story->random, COUNT(changes))](story);
	publish(story);
	if (one_in(story, 8))
		replay(story);
	if (one_in(story, 4))
		damage(story);
	if (story->has_stalls || (story->has_servers && one_in(story, 2)))
		change_health(story);
}
