/* Changing good RPKI objects into bad ones. */
#ifndef TESTS_SUPPORT_TAMPER_H
#define TESTS_SUPPORT_TAMPER_H

#include "tests/support/unit.h"
#include "tests/support/world.h"

/*
 * `path` leads to an element by positions: "0.2" is the third member of the first member.  The
 * element is replaced or, if the path ends in "+", the value goes before it.  `value` is in the
 * language of ASN1_generate_nconf(3), or "#" and the encoding in hexadecimal; NULL deletes.
 */
struct edit {
	const char *path, *value;
	const char *refusal; /* part of the message that the result is to draw */
};

void tamper(struct buf *der, const char *path, const char *value);
void tamper_bytes(struct buf *der, const char *path, struct span bytes);

/* The encoding of an element. */
struct span tamper_find(struct span der, const char *path);

/* Signs a certificate or CRL again. */
void tamper_sign(struct buf *der, struct key *key);

/* Sets an extension as x509v3_config(5) has it, or deletes it.  A "+" before the name adds one. */
void tamper_extension(struct buf *der, const char *name, const char *value);

/* Fails the test unless the object was refused, with these words in the message. */
void assert_refused(bool accepted, const struct error *err, const char *words);

/* A group's set-up and tear-down: the state is a world with all defaults. */
int with_world(void **state);
int without_world(void **state);

#endif
