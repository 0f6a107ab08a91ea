// SPDX-License-Identifier: GPL-2.0-or-later
/* Reading and validating control messages. The rules are tabled in message.h. */
#include "mld/message.h"

#include <string.h>

#include "address.h"
#include "mld/packet.h"

/* RFC 4286 section 3.1: three intervals, each with 2.5% of jitter, and none under 4 s. */
#define MRD_HOLD_MS_PER_SECOND 3075
#define MRD_MIN_INTERVAL 4

/* RFC 7761 sections 4.9.2 and 4.11 */
#define PIM_HEADER_LENGTH 4
#define PIM_OPTION_HEADER_LENGTH 4
#define PIM_OPTION_HOLDTIME 1
#define PIM_DEFAULT_HOLD_MS 105000

/* What follows the IPv6 header and its Hop-by-Hop header. */
struct payload {
	uint8_t protocol;
	const uint8_t *bytes;
	size_t length;
};

static uint16_t read_be16(const uint8_t *at)
{
	return at[0] << 8 | at[1];
}

/* RFC 2711 section 2.1 */
static bool has_router_alert(const uint8_t *options, size_t length)
{
	for (size_t at = 0; at + 4 <= length;) {
		if (options[at] == OPTION_ROUTER_ALERT && options[at + 1] == 2 &&
		    !read_be16(options + at + 2))
			return true;
		at += options[at] == OPTION_PAD1 ? 1 : 2 + options[at + 1];
	}
	return false;
}

/* Leaves @payload as it is if the header is cut short. */
static void skip_hop_by_hop(struct payload *payload, struct mld_message *message)
{
	size_t length;

	if (payload->protocol != NEXT_HOP_BY_HOP || payload->length < 2)
		return;
	length = (payload->bytes[1] + 1U) * 8;
	if (length > payload->length)
		return;
	message->router_alert = has_router_alert(payload->bytes + 2, length - 2);
	payload->protocol = payload->bytes[0];
	payload->bytes += length;
	payload->length -= length;
}

/* RFC 3810 sections 6.2 and 7.4; RFC 3590 section 4 for Reports from :: */
static enum drop_reason check_header(const struct wire_ipv6 *header,
				     const struct mld_message *message, bool require_router_alert)
{
	bool query = is_query(message->type), report = is_report(message->type);

	if (!address_is_link_local(&header->source) &&
	    !(report && address_is_unspecified(&header->source)))
		return DROP_BAD_SOURCE;
	if ((query || report) && header->hop_limit != 1)
		return DROP_BAD_HOP_LIMIT;
	if ((query || (report && require_router_alert)) && !message->router_alert)
		return DROP_NO_ROUTER_ALERT;
	return DROP_NONE;
}

static enum drop_reason require_destination(const struct mld_message *message, enum link_group id)
{
	return link_group_id(&message->destination) == id ? DROP_NONE : DROP_BAD_DESTINATION;
}

static enum drop_reason read_query(const struct payload *icmp, struct mld_message *query)
{
	struct wire_query_v2 wire = { 0 };

	memcpy(&wire, icmp->bytes, shortest_length(query->type));
	query->group = wire.v1.group;
	query->max_response = ntohs(wire.v1.max_response);
	if (query->type == MESSAGE_QUERY_V2) {
		query->max_response = float_decode(query->max_response, RESPONSE_MANTISSA);
		query->query_interval = float_decode(wire.qqic, QQIC_MANTISSA) * 1000;
		query->robustness = wire.flags & QUERY_QRV_MASK;
		query->suppress = wire.flags & QUERY_SUPPRESS;
		query->count = ntohs(wire.source_count);
		query->items = icmp->bytes + sizeof(wire);
		if (query->count * sizeof(struct in6_addr) > icmp->length - sizeof(wire))
			return DROP_OVERRUN;
	}
	if (address_is_multicast(&query->group))
		return DROP_NONE;
	if (!address_is_unspecified(&query->group) || query->count)
		return DROP_BAD_GROUP;
	return require_destination(query, GROUP_ALL_NODES);
}

/* RFC 3810 sections 5.2.6 and 5.2.10 */
static size_t record_length(const uint8_t *at)
{
	return sizeof(struct wire_record) + at[offsetof(struct wire_record, aux_words)] * 4U +
	       read_be16(at + offsetof(struct wire_record, source_count)) * sizeof(struct in6_addr);
}

static enum drop_reason read_report_v2(const struct payload *icmp, struct mld_message *report)
{
	size_t at = sizeof(struct wire_report_v2);

	report->count = read_be16(icmp->bytes + offsetof(struct wire_report_v2, record_count));
	report->items = icmp->bytes + at;
	for (uint32_t i = 0; i < report->count; i++) {
		if (at + sizeof(struct wire_record) > icmp->length)
			return DROP_OVERRUN;
		at += record_length(icmp->bytes + at);
	}
	return at > icmp->length ? DROP_OVERRUN : DROP_NONE;
}

static uint32_t mrd_hold_time(const struct payload *icmp)
{
	uint32_t interval = icmp->bytes[offsetof(struct wire_mrd, interval)];

	return (interval < MRD_MIN_INTERVAL ? MRD_MIN_INTERVAL : interval) * MRD_HOLD_MS_PER_SECOND;
}

static enum drop_reason read_body(const struct payload *icmp, struct mld_message *message)
{
	switch (message->type) {
	case MESSAGE_QUERY_V1:
	case MESSAGE_QUERY_V2:
		return read_query(icmp, message);
	case MESSAGE_REPORT_V2:
		return read_report_v2(icmp, message);
	case MESSAGE_MRD_ADVERTISEMENT:
		message->hold_time = mrd_hold_time(icmp);
		return require_destination(message, GROUP_ALL_SNOOPERS);
	case MESSAGE_MRD_TERMINATION:
		return require_destination(message, GROUP_ALL_SNOOPERS);
	case MESSAGE_MRD_SOLICITATION:
		return require_destination(message, GROUP_ALL_ROUTERS);
	default:
		message->group = mld_read_source(icmp->bytes + offsetof(struct wire_mld, group), 0);
		return DROP_NONE;
	}
}

static enum drop_reason read_icmp(const struct wire_ipv6 *header, const struct payload *icmp,
				  bool require_router_alert, struct mld_message *message)
{
	enum drop_reason fault;

	message->type = icmp_message(icmp->bytes[0], icmp->length);
	if (message->type == MESSAGE_NONE)
		return DROP_NONE;
	if (icmp->length < shortest_length(message->type))
		return DROP_BAD_LENGTH;
	if (packet_checksum(header, NEXT_ICMPV6, icmp->bytes, icmp->length))
		return DROP_BAD_CHECKSUM;
	fault = check_header(header, message, require_router_alert);
	return fault != DROP_NONE ? fault : read_body(icmp, message);
}

/* False unless the options end where the Hello does. */
static bool read_hello_options(const struct payload *pim, uint32_t *hold_time)
{
	size_t at = PIM_HEADER_LENGTH;

	while (at + PIM_OPTION_HEADER_LENGTH <= pim->length) {
		const uint8_t *option = pim->bytes + at;
		uint32_t length = read_be16(option + 2), seconds;

		at += PIM_OPTION_HEADER_LENGTH + length;
		if (at > pim->length || read_be16(option) != PIM_OPTION_HOLDTIME || length != 2)
			continue;
		seconds = read_be16(option + PIM_OPTION_HEADER_LENGTH);
		*hold_time = seconds == UINT16_MAX ? MLD_HOLD_FOREVER : seconds * 1000;
	}
	return at == pim->length;
}

static void read_pim(const struct wire_ipv6 *header, const struct payload *pim,
		     struct mld_message *message)
{
	uint32_t hold_time = PIM_DEFAULT_HOLD_MS;

	if (pim->bytes[0] != WIRE_PIM_HELLO || header->hop_limit != 1 ||
	    link_group_id(&header->destination) != GROUP_ALL_PIM_ROUTERS ||
	    !address_is_link_local(&header->source) || !read_hello_options(pim, &hold_time) ||
	    packet_checksum(header, NEXT_PIM, pim->bytes, pim->length))
		return;
	message->type = MESSAGE_PIM_HELLO;
	message->hold_time = hold_time;
}

enum drop_reason mld_parse(const uint8_t *packet, size_t length, bool require_router_alert,
			   struct mld_message *message)
{
	struct wire_ipv6 header;
	struct payload payload;

	*message = (struct mld_message){ .type = MESSAGE_NONE };
	if (length < sizeof(header))
		return DROP_BAD_IPV6;
	memcpy(&header, packet, sizeof(header));
	payload = (struct payload){ header.next_header, packet + sizeof(header),
				    ntohs(header.payload_length) };
	if (header.version >> 4 != 6 || !payload.length || payload.length > length - sizeof(header))
		return DROP_BAD_IPV6;
	message->source = header.source;
	message->destination = header.destination;
	if (!address_is_multicast(&header.destination))
		return DROP_NONE;

	skip_hop_by_hop(&payload, message);
	if (payload.length && payload.protocol == NEXT_ICMPV6)
		return read_icmp(&header, &payload, require_router_alert, message);
	if (payload.length && payload.protocol == NEXT_PIM)
		read_pim(&header, &payload, message);
	return DROP_NONE;
}

const uint8_t *mld_read_record(const uint8_t *at, struct mld_record *record)
{
	record->type = at[offsetof(struct wire_record, type)];
	record->group = mld_read_source(at + offsetof(struct wire_record, group), 0);
	record->source_count = read_be16(at + offsetof(struct wire_record, source_count));
	record->sources = at + sizeof(struct wire_record);
	return at + record_length(at);
}

struct in6_addr mld_read_source(const uint8_t *sources, uint32_t index)
{
	struct in6_addr source;

	memcpy(&source, sources + index * sizeof(source), sizeof(source));
	return source;
}
