/* The output of `sign`.  It is held back until the end, so that it appears whole or not at all. */
#ifndef IRRSIG_CLI_OUTPUT_H
#define IRRSIG_CLI_OUTPUT_H

#include "base/buf.h"
#include "base/error.h"
#include "base/strings.h"

struct output;

/* NULL or "-" means standard output.  This checks that the file can be written, and changes
 * nothing. */
struct output *output_new(const char *path, struct error *err);
void output_free(struct output *output);

/* Whether the output would replace one of the files.  No file, or "-", is standard input. */
bool output_replaces_input(const struct output *output, const struct strings *files);

/* Adds whole paragraphs that came from the input file `name`. */
bool output_add(struct output *output, const char *name, struct span text, struct error *err);

/* Ends an input file.  An empty line will separate its text from that of the next file. */
void output_end_file(struct output *output);

/* Writes all the text.  A regular file is replaced atomically, and keeps its permissions. */
bool output_commit(struct output *output, struct error *err);

#endif
