/* The key roll of draft-ietf-sidrops-signed-tal-05. */
#include "rpki/anchor/roll.h"

/* What all the valid TAK objects say together. */
struct tak_summary {
	struct tals named; /* each with the union of its URIs */
	struct key_ids revoked;
	struct key_ids validated; /* the keys that have been validated */
	bool has_grown;           /* a key or URI has turned up since the pass began */
};

static void
add_named(struct tak_summary *summary, const struct tal *key)
{
	struct tal *known = tals_find(&summary->named, key->key);

	if (known == NULL && summary->named.len < (size_t)MAX_ANCHOR_KEYS * MAX_ANCHOR_KEYS) {
		*PUSH(&summary->named) = tal_copy(key);
		summary->has_grown = true;
	}
	for (size_t i = 0; known != NULL && i < key->uris.len; i++)
		if (known->uris.len < MAX_ANCHOR_URIS &&
		    !strings_have(&known->uris, key->uris.at[i])) {
			strings_add(&known->uris, span_of(key->uris.at[i]));
			summary->has_grown = true;
		}
}

/* The TAK of a key that was revoked in an earlier run is not read. */
static void
read_tak_of_key(struct roll *roll, struct tak_summary *summary, const struct tal *key,
    struct error *err)
{
	const struct key_id id = *key_id(key->key);
	struct tak tak = { 0 };
	enum tak_result result;

	if (key_ids_have(&summary->validated, &id) ||
	    key_ids_have(&roll->anchor_state->retired, &id))
		return;
	result = tak_lookup(roll->query, key, (struct tak_reader){ roll->name, true }, &tak, err);
	if (result != TAK_FAILED)
		key_ids_add(&summary->validated, &id);
	if (result == TAK_INVALID)
		*PUSH(&roll->events) = xasprintf("ignoring a TAK: %s", err->text);
	for (size_t i = 0; result == TAK_FOUND && i < tak.keys.len; i++)
		add_named(summary, &tak.keys.at[i]);
	for (size_t i = 0; result == TAK_FOUND && i < tak.revoked.len; i++)
		key_ids_add(&summary->revoked, key_id(tak.revoked.at[i].key));
	tak_free(&tak);
}

static void
apply_revocations(struct roll *roll, const struct tak_summary *summary)
{
	struct anchor_state *anchor_state = roll->anchor_state;
	size_t kept = 0;

	for (size_t i = 0; i < summary->revoked.len; i++) {
		if (!key_ids_have(&anchor_state->retired, &summary->revoked.at[i]))
			*PUSH(&roll->events) = xasprintf("key %s is revoked",
			    key_id_text(&summary->revoked.at[i]).str);
		key_ids_add(&anchor_state->retired, &summary->revoked.at[i]);
	}
	for (size_t i = 0; i < anchor_state->keys.len; i++)
		if (key_ids_have(&anchor_state->retired, key_id(anchor_state->keys.at[i].key)))
			tal_free(&anchor_state->keys.at[i]);
		else
			anchor_state->keys.at[kept++] = anchor_state->keys.at[i];
	anchor_state->keys.len = kept;
}

/* A key that no TAK names or revokes stays as it is. */
static void
apply_keys(struct roll *roll, const struct tak_summary *summary)
{
	struct anchor_state *anchor_state = roll->anchor_state;

	for (size_t i = 0; i < summary->named.len; i++) {
		const struct tal *named = &summary->named.at[i];
		struct tal *known = tals_find(&anchor_state->keys, named->key);

		if (key_ids_have(&anchor_state->retired, key_id(named->key)) ||
		    (known == NULL && anchor_state->keys.len == MAX_ANCHOR_KEYS))
			continue;
		if (known == NULL) {
			known = PUSH(&anchor_state->keys);
			*PUSH(&roll->events) =
			    xasprintf("key %s is now current", key_id_text(key_id(named->key)).str);
		}
		tal_free(known);
		*known = tal_copy(named);
	}
}

bool
roll_by_key_sets(struct roll *roll, struct error *err)
{
	struct tak_summary summary = { 0 };
	bool ok;

	for (size_t i = 0; i < roll->anchor_state->keys.len; i++)
		read_tak_of_key(roll, &summary, &roll->anchor_state->keys.at[i], err);
	while (summary.has_grown) {
		summary.has_grown = false;
		for (size_t i = 0; i < summary.named.len; i++) {
			/* This call can reallocate the list. */
			struct tal key = tal_copy(&summary.named.at[i]);

			read_tak_of_key(roll, &summary, &key, err);
			tal_free(&key);
		}
	}
	apply_revocations(roll, &summary);
	apply_keys(roll, &summary);
	ok = summary.validated.len > 0;
	tals_free(&summary.named);
	free(summary.revoked.at);
	free(summary.validated.at);
	return ok;
}
