#include "rpki/ca/lab_transport.h"

#include "rpki/ca/parent.h"

bool
lab_transport(const struct ca *ca, const struct endpoint *endpoint, struct http_call *call,
    struct error *err)
{
	char *folder = xasprintf("%s/%s", ca->folder, endpoint->folder);
	struct ca *parent = ca_open(folder, ca->context, err);

	free(folder);
	if (parent == NULL)
		return false;
	call->status = parent_answer(parent, call->body, &call->reply);
	ca_close(parent);
	return true;
}
