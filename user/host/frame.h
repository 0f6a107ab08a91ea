/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Sending a frame out of an interface. */
#ifndef HOST_FRAME_H
#define HOST_FRAME_H

#include "base/error.h"
#include "types.h"

struct frame {
	const uint8_t *destination;
	const uint8_t *source;
	uint16_t tag_protocol; /* or 0 for no tag; like the other numbers, in host order */
	uint16_t vid;
	uint16_t type;
	const void *packet;
	size_t length;
	uint32_t mark; /* or 0; tells our program on a bridge device which ports it is for */
};

/* Returns a socket for frame_send(), or -1. */
int frame_socket(struct error *error);

/* Puts an empty socket in the place of @fd. Returns the old one, for the caller to close, or -1. */
int frame_socket_renew(int fd, struct error *error);

/*
 * A filter or a queue that drops the frame makes this fail, so true means that it left. With errno
 * EAGAIN, the socket is full of frames that still wait in the queues of some interfaces.
 */
bool frame_send(int fd, int ifindex, const struct frame *frame);

#endif
