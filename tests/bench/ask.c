/*
 * A whois client.  "ask IPV4:PORT" sends its input, closes its side, and prints all that comes
 * back. "ask IPV4:PORT QUERY COUNT" repeats the query on one connection, and prints the median time
 * in milliseconds and the number of words in the answer.
 */
#include <arpa/inet.h>
#include <err.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/limits.h"
#include "base/time.h"

static int
connect_to(char *address)
{
	struct sockaddr_in peer = { .sin_family = AF_INET };
	char *colon = strchr(address, ':');
	const int fd = socket(AF_INET, SOCK_STREAM, 0), on = 1;

	if (colon == NULL)
		errx(2, "%s has no port", address);
	*colon = '\0';
	peer.sin_port = htons((uint16_t)strtoul(colon + 1, NULL, 10));
	if (fd < 0 || inet_pton(AF_INET, address, &peer.sin_addr) != 1 ||
	    connect(fd, (struct sockaddr *)&peer, sizeof(peer)) != 0)
		err(2, "cannot connect to %s", address);
	setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof(on));
	return fd;
}

static bool
read_more(int fd, struct buf *in)
{
	const ssize_t count = read(fd, buf_room(in, MIB), MIB);

	if (count < 0)
		err(2, "cannot read");
	in->len += (size_t)count;
	return count > 0;
}

static void
copy(int from, int to)
{
	struct buf text = { 0 };

	for (; read_more(from, &text); text.len = 0)
		if (write(to, text.ptr, text.len) != (ssize_t)text.len)
			err(2, "cannot write");
	buf_free(&text);
}

static int
compare_times(const void *a, const void *b)
{
	return (*(const double *)a > *(const double *)b) -
	    (*(const double *)a < *(const double *)b);
}

static void
time_query(int fd, const char *query, size_t count)
{
	double *times = xcalloc(count, sizeof(*times));
	struct buf answer = { 0 };
	size_t words = 1;

	dprintf(fd, "!!\n");
	for (size_t i = 0; i < count; i++) {
		const double start = clock_monotonic();

		dprintf(fd, "%s\n", query);
		for (answer.len = 0; !span_ends(buf_span(&answer), "\nC\n");)
			if (!read_more(fd, &answer) || answer.ptr[0] != 'A')
				errx(1, "%s: the answer is \"%.*s\"", query,
				    QUOTE(buf_span(&answer)));
		times[i] = clock_monotonic() - start;
	}
	for (size_t i = 0; i < answer.len; i++)
		words += answer.ptr[i] == ' ';
	qsort(times, count, sizeof(*times), compare_times);
	printf("%.3f %zu\n", times[count / 2] * 1000, words);
	buf_free(&answer);
	free(times);
}

int
main(int argc, char **argv)
{
	const size_t count = argc == 4 ? strtoul(argv[3], NULL, 10) : 0;
	int fd;

	if (argc != 2 && count == 0)
		errx(2, "usage: ask IPV4:PORT [QUERY COUNT]");
	fd = connect_to(argv[1]);
	if (count > 0) {
		time_query(fd, argv[2], count);
	} else {
		copy(STDIN_FILENO, fd);
		shutdown(fd, SHUT_WR);
		copy(fd, STDOUT_FILENO);
	}
	close(fd);
	return 0;
}
