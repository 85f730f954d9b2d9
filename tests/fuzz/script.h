/*
 * Changes to a whole test RPKI, written one to a line as a verb and its arguments: "aia rogue
 * signer" gives the rogue's certificate an AIA that names the signer's.  A word that is unknown
 * stands for one that is known, so that every line of a mutant does something.
 */
#ifndef TESTS_FUZZ_SCRIPT_H
#define TESTS_FUZZ_SCRIPT_H

#include "tests/model/scene.h"

#define SCRIPT_HOLDING "192.0.2.0/24, AS64496"
#define SCRIPT_OTHER_HOLDING "198.51.100.0/24, AS64500"

void script_apply(struct scene *scene, struct span line);

/* For the scene's `edit`. */
void script_edit(struct buf *der, uint64_t how);

#endif
