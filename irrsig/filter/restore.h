/* Gives a copy that was stripped, edited or rolled back the signed attributes of its proof. */
#ifndef IRRSIG_FILTER_RESTORE_H
#define IRRSIG_FILTER_RESTORE_H

#include "irrsig/filter/rules.h"

/*
 * Returns the copy itself if there is no proof, or if the proof has the same text.  Otherwise it
 * returns a text in `scratch`, with the attributes that the proof's signatures cover, the copy's
 * other attributes, and those signatures.
 */
struct span restore_signed(struct span copy, const struct proof *proof, struct buf *scratch);

/*
 * Whether a set has one of the names from select_proven_sets(), but in another class or spelling.
 * It then has no proof of its own, and gives way to that one.
 */
bool is_namesake_of_proven(const struct strings *proven, struct span class_name, struct span key);

/*
 * Under holder-first, cuts a malformed route, or another object of a class that RFC 7909 signs,
 * before its first bad line.  We have judged only what precedes that line, and another parser might
 * find a second key after it.
 */
struct span readable_part(enum route_filter filter, struct span text);

#endif
