#include "irrsig/signer/link.h"

#include <errno.h>
#include <poll.h>
#include <sys/socket.h>

#include "base/limits.h"
#include "base/time.h"

struct sizes {
	uint64_t head, body;
};

static bool
await(const struct link *link, short events)
{
	struct pollfd wanted = { .fd = link->fd, .events = events };

	while (!cancel_is_set(link->is_cancelled) &&
	    (link->deadline == 0 || clock_monotonic() < link->deadline))
		if (poll(&wanted, 1, CANCEL_CHECK_MS) > 0)
			return true;
	return false;
}

static bool
send_all(const struct link *link, struct span bytes)
{
	while (bytes.len > 0) {
		const ssize_t sent =
		    send(link->fd, bytes.ptr, bytes.len, MSG_DONTWAIT | MSG_NOSIGNAL);

		if (sent > 0)
			bytes = span_skip(bytes, (size_t)sent);
		else if (errno != EAGAIN || !await(link, POLLOUT))
			return false;
	}
	return true;
}

static bool
receive_all(const struct link *link, void *bytes, size_t len)
{
	for (size_t done = 0; done < len;) {
		const ssize_t got = recv(link->fd, (char *)bytes + done, len - done, MSG_DONTWAIT);

		if (got > 0)
			done += (size_t)got;
		else if (got == 0 || errno != EAGAIN || !await(link, POLLIN))
			return false;
	}
	return true;
}

bool
link_send(const struct link *link, json_t *head, struct span body)
{
	struct sizes sizes = { .body = body.len };
	struct buf start = { 0 };
	bool ok;

	buf_add(&start, span_bytes(&sizes, sizeof(sizes)));
	json_print(must(head), &start);
	sizes.head = start.len - sizeof(sizes);
	memcpy(start.ptr, &sizes, sizeof(sizes));
	ok = send_all(link, buf_span(&start)) && send_all(link, body);
	buf_free(&start);
	return ok;
}

static bool
receive_into(const struct link *link, size_t len, struct buf *out)
{
	out->len = 0;
	if (len > 0 && !receive_all(link, buf_room(out, len), len))
		return false;
	out->len = len;
	return true;
}

json_t *
link_receive(const struct link *link, size_t max_body, struct buf *body)
{
	struct sizes sizes = { 0 };
	json_t *head;

	if (!receive_all(link, &sizes, sizeof(sizes)) || sizes.head > MAX_LINK_HEAD_SIZE ||
	    sizes.body > max_body || !receive_into(link, (size_t)sizes.head, body))
		return NULL;
	head = json_loadb(buf_str(body), body->len, JSON_ALLOW_NUL, NULL);
	if (json_is_object(head) && receive_into(link, (size_t)sizes.body, body))
		return head;
	json_decref(head);
	return NULL;
}

bool
link_is_closed(const struct link *link)
{
	struct pollfd wanted = { .fd = link->fd, .events = POLLRDHUP };

	return poll(&wanted, 1, 0) > 0;
}
