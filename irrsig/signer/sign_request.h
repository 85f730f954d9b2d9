/* The signer's side of POST /v1/sign. */
#ifndef IRRSIG_SIGNER_SIGN_REQUEST_H
#define IRRSIG_SIGNER_SIGN_REQUEST_H

#include "irrsig/signer/keyring.h"
#include "irrsig/signer/link.h"

struct signing {
	const struct config *config;
	uint64_t max_body; /* from the daemon's start */
	struct keyring keyring;
};

struct sign_call {
	const struct link *link;
	bool is_exposed; /* the client is the verifier, or a program that it or a command has
			    started */
	bool wants_json;
	struct span first_class,
	    first_key; /* of the body, as the verifier says; they may be empty */
};

/* Sets the request's reply, and returns the number of objects that it has signed. */
size_t sign_request_handle(const struct signing *signing, const struct sign_call *call,
    struct request *request);

#endif
