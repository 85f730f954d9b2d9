/* What the fuzzer and the replay program share: the targets, and the making of mutants. */
#ifndef TESTS_FUZZ_TARGET_H
#define TESTS_FUZZ_TARGET_H

#include "base/buf.h"

/* Aborts, which is how a target reports a finding. */
#define insist(condition) ((condition) ? (void)0 : broken(__FILE__, __LINE__, #condition))
_Noreturn void broken(const char *file, int line, const char *condition);

/* All zeroes is none. */
struct seeds {
	struct buf *at;
	size_t len, cap;
};

void seeds_add(struct seeds *seeds, struct span bytes);
bool seeds_have(const struct seeds *seeds, struct span bytes);
void seeds_free(struct seeds *seeds);

struct target {
	const char *name;

	/* Comes once, before any run, and adds the seeds that are not files.  It may be NULL. */
	void (*start)(struct seeds *seeds);

	/* Returns whether the code under test has accepted the input. */
	bool (*run)(struct span input);

	/* What mutants of text are to try, with a "|" after each. */
	const char *words;
};

#define RPSL_WORDS                                                                                  \
	"\n|\r\n|\r|\n |\n+|\n\t| \n|#|%|#a\n| |\t|0|00|.|:|::|-|,|/0|^+|as|AS0.|AS1.10|\xc3\xbc|"  \
	"\xc2\xa0|\xe2\x80\xa8|\xef\xbb\xbf|\x0b|*xx|*or: AS1\n|or: AS1\n|origin: AS64497\n|"       \
	"route: 192.0.2.0/25\n|inetnum: 192.0.2.0/24\n|aut-num: AS64496\n|holes:\n|member-of: a\n|" \
	"import: a\n|remarks: |remarks: signature: v=rpkiv1\n|signature: |ORIGIN|"
#define XML_WORDS                                                                                    \
	"<!DOCTYPE a [<!ENTITY e 'f'>]>|&e;|&amp;|&#10;|&#xe9;|&#x10000;|<![CDATA[QQ==]]>|<!--a-->|" \
	"<?a b?>|<?xml version='1.0' encoding='UTF-16'?>|<a/>|a:|xml:|xmlns:a='b' |xmlns='' |0|=||"

extern const struct target cert_target, config_target, crl_target, gate_target, manifest_target,
    nrtm3_target, nrtm4_target, promise_target, protocol_target, repository_target, rpsl_target,
    rrdp_target, signature_target, slurm_target, tak_target, tal_target, url_target, vrps_target,
    whois_target;

/* NULL past the last, or for an unknown name. */
const struct target *target_at(size_t index);
const struct target *target_named(const char *name);

struct mutator {
	uint64_t state; /* the same state gives the same mutants */
	const char *words;

	/* Changes bytes without regard to their form.  NULL has a simple way of its own. */
	size_t (*scramble)(uint8_t *bytes, size_t len, size_t room);
};

/* Changes an element of DER and mends the lengths around it, or a line or word of text. */
void mutate(struct mutator *mutator, struct buf *input);

#endif
