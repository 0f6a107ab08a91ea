// SPDX-License-Identifier: GPL-2.0-or-later
/* Building and damaging frames. */
#include "frame.h"

#include <string.h>

static struct packet scratch;

struct frame *frame_of(const struct packet *packet)
{
	static struct frame frame;

	frame.tag_protocol = 0;
	frame.length = ETH_HLEN + packet->length;
	poked(&frame, 0, "3333 0000 0000 0200 0000 0001 86dd");
	memcpy(frame.bytes + ETH_HLEN, packet->bytes, packet->length);
	memcpy(frame.bytes + 2, frame.bytes + AT_PAYLOAD - 4, 4);
	return resized(&frame, packet->length);
}

static struct frame *raw_from(const char *source, const char *group, uint8_t next_header,
			      const char *payload)
{
	craft_begin(&scratch, source, group, "");
	scratch.bytes[offsetof(struct wire_ipv6, next_header)] = next_header;
	craft_add_hex(&scratch, payload);
	return frame_of(&scratch);
}

struct frame *raw(const char *group, uint8_t next_header, const char *payload)
{
	return raw_from(LISTENER, group, next_header, payload);
}

struct frame *data_from(const char *source, const char *group, size_t packet_length)
{
	struct frame *frame = raw_from(source, group, NEXT_UDP, "1388 1388 0000 1234");

	put16(frame->bytes + AT_PAYLOAD + 4, packet_length - sizeof(struct wire_ipv6));
	return resized(frame, packet_length);
}

struct frame *data(const char *group)
{
	return data_from(SOURCE, group, 100);
}

struct frame *query(const struct query *fields)
{
	craft_query(&scratch, fields);
	return frame_of(&scratch);
}

struct frame *general_query(void)
{
	return query(&(struct query){});
}

struct frame *report_v1(const char *group)
{
	craft_v1(&scratch, LISTENER, WIRE_REPORT_V1, group);
	return frame_of(&scratch);
}

struct frame *done(const char *group)
{
	craft_v1(&scratch, LISTENER, WIRE_DONE, group);
	return frame_of(&scratch);
}

struct frame *report_v2(const char *group)
{
	craft_report(&scratch, LISTENER);
	craft_add_record(&scratch, RECORD_TO_EX, group, "");
	return frame_of(&scratch);
}

struct frame *tagged(struct frame *frame, uint16_t tci)
{
	frame->tag_protocol = ETH_P_8021Q;
	frame->tci = tci;
	return frame;
}

struct frame *poked(struct frame *frame, size_t offset, const char *hex)
{
	static struct packet bytes;

	bytes.length = 0;
	craft_add_hex(&bytes, hex);
	memcpy(frame->bytes + offset, bytes.bytes, bytes.length);
	return frame;
}

struct frame *resized(struct frame *frame, size_t packet_length)
{
	size_t length = ETH_HLEN + packet_length;

	if (length > frame->length)
		memset(frame->bytes + frame->length, 0, length - frame->length);
	frame->length = length;
	put16(frame->bytes + AT_IP(payload_length), length - AT_PAYLOAD);
	return frame;
}

struct frame *sealed(struct frame *frame)
{
	const uint8_t *length = frame->bytes + AT_IP(payload_length);
	size_t end = AT_PAYLOAD + (length[0] << 8 | length[1]);

	if (end <= frame->length)
		craft_reseal(frame->bytes + ETH_HLEN, end - ETH_HLEN);
	return frame;
}

size_t frame_on_wire(const struct frame *frame, uint8_t *to)
{
	size_t addresses = 2 * MAC_LEN, tag = frame->tag_protocol ? 4 : 0;

	memcpy(to, frame->bytes, addresses);
	put16(to + addresses, frame->tag_protocol);
	put16(to + addresses + 2, frame->tci);
	memcpy(to + addresses + tag, frame->bytes + addresses, frame->length - addresses);
	return frame->length + tag;
}
