/* The resources in an object's primary key, each of which some signer must hold. */
#ifndef IRRSIG_CORE_COVERAGE_H
#define IRRSIG_CORE_COVERAGE_H

#include "canon/object.h"
#include "rpki/validate/path.h"

/* Addresses count as the prefix, and AS numbers as the origin, in every class. */
enum part { PART_PREFIX, PART_ORIGIN };
#define PART_COUNT (PART_ORIGIN + 1)
#define ALL_PARTS ((1U << PART_COUNT) - 1)

const char *part_name(enum part part);

/* NULL if the signable object has no such part. */
const struct range *part_range(const struct object *object, enum part part);

/* The parts of a signable object, which help to find the paths of its signers. */
struct claims claims_of_object(const struct object *object);

/* The parts for which effective_covers() gives `at_least` or more, as a mask of 1 << part.  NULL
 * may cover all. */
unsigned int coverage_of_parts(const struct object *object, const struct effective_resources *set,
    enum cover at_least);

/* "192.0.2.0/24 and AS64496", with the word of your choice between them. */
void coverage_print_parts(const struct object *object, unsigned int parts, const char *word,
    struct buf *out);

#endif
