/* Files from a read-only tree FOLDER/host/path, whatever the URL's scheme. */
#ifndef RPKI_FETCH_RPKI_MIRROR_H
#define RPKI_FETCH_RPKI_MIRROR_H

#include "rpki/fetch/fetcher.h"

/* With a NULL folder, every file is missing. */
struct fetcher *rpki_mirror_new(const char *folder);

/* Where a mirror keeps a URL's file, for the caller to free. */
char *rpki_mirror_path(const char *folder, const char *url, struct error *err);

#endif
