/* The ways in which a scene's files reach a verifier: a mirror, or real servers on loopback. */
#ifndef TESTS_MODEL_SERVERS_H
#define TESTS_MODEL_SERVERS_H

#include "tests/model/scene.h"
#include "tests/support/feed.h"

enum transport {
	BY_MIRROR,
	BY_RSYNC_ALONE, /* no CA names an RRDP server */
	BY_RRDP_ALONE,  /* rsync is blocked */
	BY_EITHER,
};

enum health { HEALTH_UP, HEALTH_DEAD, HEALTH_STALLING };

struct host_health {
	enum health rsync, web;
};

struct servers {
	enum transport transport;
	char *mirror;
	struct server *rsync[SCENE_HOSTS];
	struct feed feeds[SCENE_HOSTS];
	struct hash announced[SCENE_HOSTS]; /* of all that each feed holds */
	struct strings reachable;           /* as the naive validator wants it */
};

/* Starts the servers, with their files below `folder`, and gives the scene their URLs. */
void servers_open(struct servers *servers, enum transport transport, const char *folder,
    struct scene *scene);
void servers_close(struct servers *servers);

/* Serves the files that are on offer, from each host that is well enough. */
void servers_update(struct servers *servers, const struct scene *scene,
    const struct host_health health[SCENE_HOSTS]);

#endif
