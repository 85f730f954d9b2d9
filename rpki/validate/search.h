/* A bounded walk down from the trust anchors, through the CAs that their manifests list. */
#ifndef RPKI_VALIDATE_SEARCH_H
#define RPKI_VALIDATE_SEARCH_H

#include "rpki/validate/query.h"

struct search {
	/* Whether to visit a CA and what is below it.  NULL enters all. */
	bool (*enters)(const struct path_node *ca, void *arg);

	/* Sees each CA that is entered, valid or not.  True ends the search. */
	bool (*visit)(const struct path_node *ca, void *arg);
	void *arg;

	/* File names to try before all the rest of a manifest is fetched. */
	struct strings hints;
};

/* Returns whether a visit ended it. */
bool search_run(const struct search *search, struct tree *tree);

#endif
