/*
 * A publisher for the protocol tests, with its identity in DIR.
 *   publisher DIR request HANDLE  prints a publisher request
 *   publisher DIR seal            signs standard input
 *   publisher DIR open RESPONSE   checks standard input against that, and prints its XML
 *   publisher DIR samples         writes each kind of message that irrsig-pubd does not send
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/file.h"
#include "base/limits.h"
#include "rpki/protocol/message.h"
#include "rpki/protocol/publication.h"
#include "rpki/protocol/setup.h"
#include "rpki/protocol/updown.h"

static struct buf in, out;
static struct error err;

static void
need(bool ok)
{
	if (ok)
		return;
	fprintf(stderr, "publisher: %s\n", err.text);
	exit(1);
}

static void
save(const char *schema, int number)
{
	char *name = xasprintf("%s-sample-%d.xml", schema, number);

	need(file_write(name, buf_span(&out), 0644, FILE_ATOMIC, &err));
	out.len = 0;
	free(name);
}

static void
write_samples(struct buf der)
{
	struct updown_cert cert = { "rsync://h/m/a,b.cer", .der = der };
	struct updown_class class = { "c", "rsync://h/m/i.cer", .certs = { &cert, 1, 1 },
		.issuer = der };
	struct updown updown = { .sender = "a&b",
		.recipient = "c",
		.classes = { &class, 1, 1 },
		.class_name = "c",
		.request = der,
		.status = UPDOWN_BUSY,
		.description = "<\1\xff" };
	struct pdu pdus[] = { { PDU_PUBLISH, .uri = "rsync://h/m/a", .content = der },
		{ PDU_WITHDRAW, "t", "rsync://h/m/b", .hash = "0a" }, { .kind = PDU_LIST } };

	need(resources_parse(&class.resources,
	    SPAN("192.0.2.0/24, 198.51.100.1-198.51.100.9, 2001:db8::/32, AS1, AS3-AS5"), &err));
	updown.requested = class.resources;
	for (updown.type = UPDOWN_LIST; updown.type <= UPDOWN_ERROR_RESPONSE; updown.type++) {
		updown_print(&updown, &out);
		save("6492", (int)updown.type);
	}
	resources_free(&class.resources);
	publication_print(&(struct publication){ .pdus = { pdus, 2, 2 } }, &out);
	save("8181", 0);
	publication_print(&(struct publication){ .pdus = { pdus + 2, 1, 1 } }, &out);
	save("8181", 1);
	setup_print(&(struct setup){ SETUP_CHILD_REQUEST, "a", .cert = der }, &out);
	save("8183", 0);
	setup_print(&(struct setup){ SETUP_PARENT_RESPONSE, "a", "b", "http://h/p", .tag = "t",
			.cert = der },
	    &out);
	save("8183", 1);
}

static void
open_reply(const char *path)
{
	struct peer_state server = { 0 };
	struct setup response;

	need(file_read(path, MIB, &in, &err) &&
	    setup_parse(&response, SETUP_REPOSITORY_RESPONSE, buf_span(&in), &err));
	buf_set(&server.cert, buf_span(&response.cert));
	need(file_read_fd(0, "input", MAX_MESSAGE_SIZE, &in, &err) &&
	    message_verify(buf_span(&in), &server, false, time(NULL), &out, &err) == MESSAGE_GOOD);
	peer_state_free(&server);
	setup_free(&response);
}

int
main(int argc, char **argv)
{
	struct identity *identity;

	if (argc < 3)
		return 2;
	identity = identity_create(argv[1], time(NULL), &err);
	need(identity != NULL);
	buf_set(&in, identity_cert(identity));
	if (strcmp(argv[2], "request") == 0)
		setup_print(&(struct setup){ SETUP_PUBLISHER_REQUEST, argv[3], .cert = in }, &out);
	else if (strcmp(argv[2], "open") == 0)
		open_reply(argv[3]);
	else if (strcmp(argv[2], "samples") == 0)
		write_samples(in);
	else
		need(file_read_fd(0, "input", MAX_MESSAGE_SIZE, &in, &err) &&
		    message_sign(identity, buf_span(&in), time(NULL), &out, &err));
	need(file_write_fd(1, "output", buf_span(&out), &err));
	identity_free(identity);
	return 0;
}
