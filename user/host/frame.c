// SPDX-License-Identifier: GPL-2.0-or-later
/* Sending frames on a packet socket. */
#include "host/frame.h"

#include <fcntl.h>
#include <linux/if_packet.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

/* Frames count against the socket until they have left, and a Query is one per port and VLAN. */
#define SEND_BUFFER_BYTES (16 << 20)

int frame_socket(struct error *error)
{
	int fd = socket(AF_PACKET, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	int size = SEND_BUFFER_BYTES;

	if (fd < 0)
		return fail(error, "cannot open a packet socket: %m%s",
			    geteuid() ? "; run as root" : "");
	setsockopt(fd, SOL_SOCKET, SO_SNDBUFFORCE, &size, sizeof(size));
	return fd;
}

int frame_socket_renew(int fd, struct error *error)
{
	int fresh = frame_socket(error);
	int old;

	if (fresh < 0)
		return -1;
	old = fcntl(fd, F_DUPFD_CLOEXEC, 0);
	if (old < 0 || dup3(fresh, fd, O_CLOEXEC) < 0) {
		error_format(error, "cannot replace our packet socket: %m");
		if (old >= 0)
			close(old);
		old = -1;
	}
	close(fresh);
	return old;
}

bool frame_send(int fd, int ifindex, const struct frame *frame)
{
	uint16_t tag[] = { htons(frame->tag_protocol), htons(frame->vid) };
	uint16_t type = htons(frame->type);
	struct iovec parts[] = {
		{ (void *)frame->destination, MAC_LEN },	{ (void *)frame->source, MAC_LEN },
		{ tag, frame->tag_protocol ? sizeof(tag) : 0 }, { &type, sizeof(type) },
		{ (void *)frame->packet, frame->length },
	};
	struct sockaddr_ll address = {
		.sll_family = AF_PACKET,
		.sll_protocol = frame->tag_protocol ? tag[0] : type,
		.sll_ifindex = ifindex,
	};
	_Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(frame->mark))] = {};
	struct msghdr message = {
		.msg_name = &address,
		.msg_namelen = sizeof(address),
		.msg_iov = parts,
		.msg_iovlen = ARRAY_SIZE(parts),
		.msg_control = control,
		.msg_controllen = sizeof(control),
	};
	struct cmsghdr *mark = CMSG_FIRSTHDR(&message);

	mark->cmsg_len = CMSG_LEN(sizeof(frame->mark));
	mark->cmsg_level = SOL_SOCKET;
	mark->cmsg_type = SO_MARK;
	memcpy(CMSG_DATA(mark), &frame->mark, sizeof(frame->mark));
	return sendmsg(fd, &message, 0) >= 0;
}
