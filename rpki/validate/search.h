/* Walking down from the trust anchors, through the CAs that their manifests list. */
#ifndef RPKI_VALIDATE_SEARCH_H
#define RPKI_VALIDATE_SEARCH_H

#include "rpki/validate/root.h"

/* How far a walk goes to learn a CA's children.  Each level includes the one before. */
enum search_effort {
	SEARCH_SMALL,  /* reads a few certificates of each CA, and those with a hinted name */
	SEARCH_NEARBY, /* indexes a moderate number, in the mirror or on the target's own server */
	SEARCH_ALL,    /* indexes any number, which may take the snapshot of each registry */
};

struct search {
	struct query *query;

	/* A CA is entered only if it holds this range, and these resources.  Each may be NULL. */
	const struct range *range;
	const struct resources *resources;

	struct key_ids keys;  /* CAs with these keys are visited whatever they hold */
	struct strings hints; /* the names that their files are likely to have */
	const char *nearby;   /* a URL on the target's server, or NULL */

	/* Sees each CA that is found, valid or not.  True ends the search. */
	bool (*visit)(const struct path_node *ca, void *arg);
	void *arg;

	/* The first fault that has kept the walk from a CA's children, or REASON_NONE. */
	struct error obstacle;
	bool has_met_wide_outage; /* one such fault was that of a registry */
};

/* Adds a key, and hints for the names that CAs commonly make of it. */
void search_add_key(struct search *search, const struct key_id *id);
void search_free(struct search *search);

/* Walks once under each anchor.  Returns whether a visit has ended it. */
bool search_walk(struct search *search, enum search_effort effort);

/* Ways to look for something, from the cheapest to the costliest. */
struct search_plan {
	/* Forgets what the steps have found, before they are taken again. */
	void (*reset)(void *arg);

	/* Takes one of the steps.  True means that no other could find anything better. */
	bool (*step)(size_t number, void *arg);
	size_t step_count;
	void *arg;

	bool is_optional; /* it is given up if a server is slow */
};

/*
 * Takes the steps without waiting for any server.  Where one needs a file, another thread fetches
 * it, and the steps are taken again.  So a slow server delays the result only if it may change it.
 */
bool search_run(struct query *query, const struct search_plan *plan);

#endif
