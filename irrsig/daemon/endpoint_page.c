/* GET / and the other files of the web page, which the build copies from irrsig/web. */
#include <string.h>

#include "irrsig/daemon/endpoints.h"

/* Trusted Types make the browser refuse each way of turning a string into markup. */
#define POLICY                                                                                     \
	"default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "                \
	"connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "        \
	"require-trusted-types-for 'script'; trusted-types 'none'"

static const struct page_file {
	const char *path, *type, *text;
} files[] = {
#include "irrsig/web/files.inc"
};

static const struct page_file *
find_file(const char *path)
{
	for (size_t i = 0; i < COUNT(files); i++)
		if (strcmp(files[i].path, path) == 0)
			return &files[i];
	return NULL;
}

bool
endpoint_page_has(const char *path)
{
	return find_file(path) != NULL;
}

void
endpoint_page(const struct service *service, struct request *request)
{
	const struct page_file *file = find_file(request->path);

	(void)service;
	if (file == NULL) {
		reply_error(request, 404, "not-found", "the page has no such file");
		return;
	}
	request->status = 200;
	request->type = file->type;
	request->content_policy = POLICY;
	buf_add_str(&request->reply, file->text);
}
