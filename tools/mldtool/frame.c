// SPDX-License-Identifier: GPL-2.0-or-later
/* Ethernet and Linux cooked headers. A capture file is not trusted. */
#include "frame.h"

#include <linux/if_ether.h>
#include <pcap/dlt.h>
#include <pcap/sll.h>
#include <string.h>
#include <sys/param.h>

#define TAG_LENGTH 4
#define VID_MASK 0xfff

struct link_header {
	int link_type;
	size_t length;
	size_t protocol_at;
	size_t sender_at;
	size_t sender_length_at; /* its low byte; 0 if the sender is always a MAC address */
};

static const struct link_header link_headers[] = {
	{ DLT_EN10MB, ETH_HLEN, offsetof(struct ethhdr, h_proto), offsetof(struct ethhdr, h_source),
	  0 },
	{ DLT_LINUX_SLL, SLL_HDR_LEN, offsetof(struct sll_header, sll_protocol),
	  offsetof(struct sll_header, sll_addr), offsetof(struct sll_header, sll_halen) + 1 },
	{ DLT_LINUX_SLL2, SLL2_HDR_LEN, offsetof(struct sll2_header, sll2_protocol),
	  offsetof(struct sll2_header, sll2_addr), offsetof(struct sll2_header, sll2_halen) },
};

static const struct link_header *find_link_header(int link_type)
{
	for (size_t i = 0; i < ARRAY_SIZE(link_headers); i++)
		if (link_headers[i].link_type == link_type)
			return &link_headers[i];
	return NULL;
}

bool frame_link_type_known(int link_type)
{
	return find_link_header(link_type);
}

static uint16_t read_be16(const uint8_t *bytes)
{
	return bytes[0] << 8 | bytes[1];
}

static bool is_tag(uint16_t protocol)
{
	return protocol == ETH_P_8021Q || protocol == ETH_P_8021AD || protocol == ETH_P_QINQ1;
}

bool frame_decode(int link_type, const uint8_t *bytes, size_t length, struct frame *frame)
{
	const struct link_header *header = find_link_header(link_type);
	uint16_t protocol;

	if (!header || length < header->length)
		return false;
	*frame = (struct frame){ .packet = bytes + header->length,
				 .length = length - header->length };
	memcpy(frame->mac, bytes + header->sender_at,
	       header->sender_length_at ? MIN(bytes[header->sender_length_at], MAC_LEN) : MAC_LEN);

	protocol = read_be16(bytes + header->protocol_at);
	while (is_tag(protocol) && frame->length >= TAG_LENGTH) {
		if (!frame->vid)
			frame->vid = read_be16(frame->packet) & VID_MASK;
		protocol = read_be16(frame->packet + 2);
		frame->packet += TAG_LENGTH;
		frame->length -= TAG_LENGTH;
	}
	return protocol == ETH_P_IPV6;
}
