// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The agent's face. This file makes the two listening sockets and feeds the history.
 *
 *   server.c, exporter.c   the connections of each socket, within the limits of door.c
 *   request.c              one command, from its line to its last answer; it hands over to
 *                          change.c, show_*.c, explain.c, monitor.c or metrics.c
 */
#include "control/control.h"

#include <errno.h>
#include <netdb.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "control/exporter.h"
#include "control/server.h"

#define SOCKET_TYPE (SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC)

struct control {
	struct event_base *loop;
	struct agent agent;
	struct sockaddr_un address;
	struct server *server;
	struct exporter *exporter;
	struct history history;
};

static bool is_port_number(const char *text)
{
	unsigned long number = strtoul(text, NULL, 10);

	return !text[strspn(text, "0123456789")] && number >= 1 && number <= UINT16_MAX;
}

/* Takes only numbers, so that starting never waits for a name server. */
static struct addrinfo *parse_endpoint(const char *text, struct error *error)
{
	struct addrinfo hints = { .ai_flags = AI_NUMERICHOST, .ai_socktype = SOCK_STREAM };
	const char *colon = strrchr(text, ':');
	int length = colon ? colon - text : 0;
	bool brackets = length >= 2 && text[0] == '[' && colon[-1] == ']';
	char host[NI_MAXHOST];
	struct addrinfo *found;

	hints.ai_family = brackets ? AF_INET6 : AF_INET;
	snprintf(host, sizeof(host), "%.*s", length - 2 * brackets, text + brackets);
	if (colon && is_port_number(colon + 1) && getaddrinfo(host, colon + 1, &hints, &found) == 0)
		return found;
	error_format(
		error,
		"--metrics takes a numeric ADDR:PORT, such as 127.0.0.1:9469 or [::1]:9469, not '%s'",
		text);
	return NULL;
}

int control_check_metrics_address(const char *address, struct error *error)
{
	struct addrinfo *endpoint = parse_endpoint(address, error);

	if (!endpoint)
		return -1;
	freeaddrinfo(endpoint);
	return 0;
}

/* Returns the descriptor, or -1 with errno set. */
static int listen_on(const void *address, socklen_t length)
{
	int fd = socket(((const struct sockaddr *)address)->sa_family, SOCKET_TYPE, 0);
	int cause;

	if (fd < 0)
		return -1;
	if (evutil_make_listen_socket_reuseable(fd) == 0 && bind(fd, address, length) == 0 &&
	    listen(fd, SOMAXCONN) == 0)
		return fd;
	cause = errno;
	close(fd);
	errno = cause;
	return -1;
}

static int open_metrics_port(struct control *control, const char *address, struct error *error)
{
	struct addrinfo *endpoint = parse_endpoint(address, error);
	int fd;

	if (!endpoint)
		return -1;
	fd = listen_on(endpoint->ai_addr, endpoint->ai_addrlen);
	if (fd < 0)
		error_format(error, "cannot serve metrics on %s: %s", address, strerror(errno));
	freeaddrinfo(endpoint);
	if (fd < 0)
		return -1;
	control->exporter = exporter_open(control->loop, &control->agent, fd);
	return control->exporter ? 0 : fail(error, "out of memory");
}

static bool is_abandoned(const struct sockaddr_un *address)
{
	int fd = socket(AF_UNIX, SOCKET_TYPE, 0);
	bool refused;

	if (fd < 0)
		return false;
	refused = connect(fd, address, sizeof(*address)) != 0 && errno == ECONNREFUSED;
	close(fd);
	return refused;
}

/* Removes the socket of an agent that died, and nothing else that a slip might name. */
static int claim_path(struct sockaddr_un *address, const char *path, struct error *error)
{
	struct stat status;

	if (!*path || strlen(path) >= sizeof(address->sun_path))
		return fail(error, "the control socket's path must have 1 to %zu bytes, not %zu",
			    sizeof(address->sun_path) - 1, strlen(path));
	address->sun_family = AF_UNIX;
	memcpy(address->sun_path, path, strlen(path) + 1);

	if (lstat(path, &status))
		return errno == ENOENT ? 0 :
					 fail(error, "cannot use %s: %s", path, strerror(errno));
	if (!S_ISSOCK(status.st_mode))
		return fail(error, "%s exists and is not a socket", path);
	if (!is_abandoned(address))
		return fail(error, "another program is listening on %s", path);
	if (unlink(path))
		return fail(error, "cannot remove the old socket %s: %s", path, strerror(errno));
	return 0;
}

static void record_event(void *context, const struct snoop_bridge *bridge,
			 const struct mld_event *event)
{
	struct control *control = context;
	const char *port = event->port < 0 ? NULL : snoop_port_name(bridge, event->port);

	history_add(&control->history, snoop_bridge_name(bridge), port, event);
	if (control->server)
		server_wake_monitors(control->server);
}

struct control *control_open(struct event_base *loop, struct snoop *snoop,
			     const struct control_options *options, struct error *error)
{
	struct control *control = calloc(1, sizeof(*control));

	if (!control) {
		error_format(error, "out of memory");
		return NULL;
	}
	control->loop = loop;
	control->agent =
		(struct agent){ snoop, &control->history, options->reload, options->context };
	if (claim_path(&control->address, options->socket_path, error) ||
	    (options->metrics_address &&
	     open_metrics_port(control, options->metrics_address, error))) {
		free(control);
		return NULL;
	}
	/* libevent writes without MSG_NOSIGNAL. */
	signal(SIGPIPE, SIG_IGN);
	snoop_listen(snoop, record_event, control);
	return control;
}

int control_serve(struct control *control, struct error *error)
{
	const char *path = control->address.sun_path;
	mode_t mask = umask(S_IXUSR | S_IRWXG | S_IRWXO);
	int fd = listen_on(&control->address, sizeof(control->address));

	umask(mask);
	if (fd < 0)
		return fail(error, "cannot create the control socket %s: %s", path,
			    strerror(errno));
	control->server = server_open(control->loop, &control->agent, fd);
	if (control->server)
		return 0;
	unlink(path);
	return fail(error, "out of memory");
}

void control_close(struct control *control)
{
	if (!control)
		return;
	snoop_listen(control->agent.snoop, NULL, NULL);
	if (control->server) {
		unlink(control->address.sun_path);
		server_close(control->server);
	}
	if (control->exporter)
		exporter_close(control->exporter);
	free(control);
}
