/* A complete local RPKI: an anchor, a registry, and a holder of the documentation resources. */
#ifndef RPKI_CA_LAB_H
#define RPKI_CA_LAB_H

#include <time.h>

#include "base/error.h"
#include "base/strings.h"

#define LAB_RESOURCES                                                                              \
	"192.0.2.0/24, 198.51.100.0/24, 203.0.113.0/24, 2001:db8::/32, AS64496-AS64511, "          \
	"AS65536-AS65551"

/* The folder must be new or empty. */
bool lab_create(const char *folder, time_t now, struct error *err);

/*
 * A lab's CA writes to the folders of its parents and to the mirror.  If the CA is in a lab, this
 * adds those folders.  It reads no file, because whoever can write ca.json must not choose them.
 */
void lab_list_folders(const char *ca_folder, struct strings *cas, struct strings *repositories);

#endif
