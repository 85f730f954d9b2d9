/* Reads a request's parameters and RPSL.  After a failure, each function has set the error reply.
 */
#ifndef IRRSIG_SERVER_INPUT_H
#define IRRSIG_SERVER_INPUT_H

#include "canon/paragraph.h"
#include "irrsig/config/config.h"
#include "irrsig/server/request.h"

bool input_reject_parameter(struct request *request, const struct parameter *parameter);

/* Takes the parameter as the setting of that name in the section. */
bool input_apply_parameter(struct request *request, struct config *options, const char *section,
    const struct parameter *parameter);

/* Decompresses the body, and gives each paragraph to the handler until that fails. */
bool input_read_body(struct request *request, uint64_t max_body,
    bool (*handle_paragraph)(const struct paragraph *paragraph, void *arg), void *arg);

#endif
