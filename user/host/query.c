// SPDX-License-Identifier: GPL-2.0-or-later
/* Building and sending the General Queries of a hand-back. */
#include "host/query.h"

#include <linux/if_bridge.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <netinet/igmp.h>
#include <netinet/ip.h>
#include <string.h>
#include <sys/uio.h>
#include <unistd.h>

#include "wire.h"

/* The defaults of RFC 3810 section 9 and RFC 3376 section 8; hosts adopt what they hear. */
#define ROBUSTNESS 2
#define QUERY_INTERVAL_S 125

enum audience {
	FOR_PORT,
	FOR_HOST,
	FOR_BRIDGE,
};

struct igmp_query {
	struct iphdr ip;
	uint8_t router_alert[4];
	struct igmp igmp;
	uint8_t robustness;
	uint8_t interval;
	uint16_t source_count;
};

struct mld_query {
	struct wire_ipv6 ip;
	uint8_t hop_by_hop[8];
	struct wire_query_v2 mld;
};

struct packet {
	union {
		struct igmp_query ipv4;
		struct mld_query ipv6;
	};
	size_t size;
};

static const struct in6_addr all_nodes = { .s6_addr = { 0xff, 0x02, [15] = 1 } };
static const struct in6_addr lowest_source = { .s6_addr = { 0xfe, 0x80 } };
static const struct in6_addr highest_source = { .s6_addr = { 0xfe, 0x80, [8] = 0xff, 0xff, 0xff,
							     0xff, 0xff, 0xff, 0xff, 0xff } };

static const uint8_t all_hosts_mac[FAMILIES][MAC_LEN] = {
	[FAMILY_IPV4] = { 0x01, 0x00, 0x5e, 0, 0, 1 },
	[FAMILY_IPV6] = { 0x33, 0x33, 0, 0, 0, 1 },
};

/* IEEE 802.1Q table 8-1: no bridge passes this on, or snoops on what arrives for it. */
static const uint8_t nearest_bridge_mac[MAC_LEN] = { 0x01, 0x80, 0xc2, 0, 0, 0x0e };

static uint32_t add_words(uint32_t sum, const void *data, size_t size)
{
	const uint8_t *bytes = data;

	for (size_t i = 0; i < size; i += 2)
		sum += bytes[i] << 8 | bytes[i + 1];
	return sum;
}

static uint16_t checksum(uint32_t sum, const void *data, size_t size)
{
	sum = add_words(sum, data, size);
	while (sum >> 16)
		sum = (sum & 0xffff) + (sum >> 16);
	return htons(~sum);
}

/* Routers leave 0.0.0.0 out of their election (RFC 4541 section 2.1.1); Linux's bridge obeys it. */
static void build_igmp(struct igmp_query *query, enum audience audience)
{
	size_t header_size = offsetof(struct igmp_query, igmp);

	*query = (struct igmp_query){
		.ip.version = IPVERSION,
		.ip.ihl = header_size / 4,
		.ip.tos = IPTOS_PREC_INTERNETCONTROL,
		.ip.tot_len = htons(sizeof(*query)),
		.ip.ttl = audience == FOR_HOST ? 0 : 1, /* 0 is only looped back */
		.ip.protocol = IPPROTO_IGMP,
		.ip.daddr = htonl(INADDR_ALLHOSTS_GROUP),
		.router_alert = { IPOPT_RA, 4 },
		.igmp.igmp_type = IGMP_MEMBERSHIP_QUERY,
		.igmp.igmp_code = QUERY_RESPONSE_MS / 100,
		.robustness = ROBUSTNESS,
		.interval = QUERY_INTERVAL_S,
	};
	query->ip.check = checksum(0, query, header_size);
	query->igmp.igmp_cksum =
		checksum(0, (uint8_t *)query + header_size, sizeof(*query) - header_size);
}

/* All but the bridge discard a Query whose hop limit is not 1 (RFC 3810 section 6.2). */
static void build_mld(struct mld_query *query, enum audience audience)
{
	uint32_t sum = sizeof(query->mld) + NEXT_ICMPV6;

	*query = (struct mld_query){
		.ip.version = 6 << 4,
		.ip.payload_length = htons(sizeof(*query) - sizeof(query->ip)),
		.ip.next_header = NEXT_HOP_BY_HOP,
		.ip.hop_limit = audience == FOR_BRIDGE ? 0 : 1,
		.ip.source = audience == FOR_BRIDGE ? lowest_source : highest_source,
		.ip.destination = all_nodes,
		.hop_by_hop = { NEXT_ICMPV6, 0, OPTION_ROUTER_ALERT, 2, 0, 0, OPTION_PADN, 0 },
		.mld.v1.type = WIRE_QUERY,
		.mld.v1.max_response = htons(QUERY_RESPONSE_MS),
		.mld.flags = ROBUSTNESS,
		.mld.qqic = QUERY_INTERVAL_S,
	};
	sum = add_words(sum, &query->ip.source, sizeof(query->ip.source));
	sum = add_words(sum, &all_nodes, sizeof(all_nodes));
	query->mld.v1.checksum = checksum(sum, &query->mld, sizeof(query->mld));
}

static struct packet build(enum family family, enum audience audience)
{
	struct packet packet;

	if (family == FAMILY_IPV4)
		build_igmp(&packet.ipv4, audience);
	else
		build_mld(&packet.ipv6, audience);
	packet.size = family == FAMILY_IPV4 ? sizeof(packet.ipv4) : sizeof(packet.ipv6);
	return packet;
}

int query_open(struct error *error)
{
	int fd = socket(AF_PACKET, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	int room = 16 << 20;

	if (fd < 0)
		return fail(error, "cannot open a packet socket: %m");
	/* Frames count against the socket until they have left, and there is one for each VLAN. */
	setsockopt(fd, SOL_SOCKET, SO_SNDBUFFORCE, &room, sizeof(room));
	return fd;
}

/* Sends on a port, or into the bridge if @dev is the bridge itself. */
static void send_frame(int fd, const struct link_dev *bridge, const struct link_dev *dev,
		       enum family family, uint16_t vid)
{
	enum audience audience = dev == bridge ? FOR_BRIDGE : FOR_PORT;
	struct packet packet = build(family, audience);
	bool tagged = vid && (dev == bridge || !vlans_has(&dev->port.untagged, vid));
	uint16_t tag[] = { htons(bridge->bridge.vlan_protocol), htons(vid) };
	uint16_t type = htons(family == FAMILY_IPV4 ? ETH_P_IP : ETH_P_IPV6);
	struct iovec parts[] = {
		{ (void *)(dev == bridge ? nearest_bridge_mac : all_hosts_mac[family]), MAC_LEN },
		{ (void *)bridge->mac, MAC_LEN },
		{ tag, tagged ? sizeof(tag) : 0 },
		{ &type, sizeof(type) },
		{ &packet, packet.size },
	};
	struct sockaddr_ll address = {
		.sll_family = AF_PACKET,
		.sll_protocol = tagged ? tag[0] : type,
		.sll_ifindex = dev->ifindex,
	};
	struct msghdr message = {
		.msg_name = &address,
		.msg_namelen = sizeof(address),
		.msg_iov = parts,
		.msg_iovlen = ARRAY_SIZE(parts),
	};

	sendmsg(fd, &message, 0);
}

void query_port(int fd, const struct link_dev *bridge, const struct link_dev *port,
		enum family family, const struct vlan_bitmap *vlans)
{
	if (port->port.state != BR_STATE_FORWARDING)
		return;
	if (!bridge->bridge.vlan_filtering) {
		if (vlans_has(vlans, 0))
			send_frame(fd, bridge, port, family, 0);
		return;
	}
	for_each_vid(vid, &port->port.member)
		if (vlans_has(vlans, vid) && !vlans_has(&port->port.blocked, vid))
			send_frame(fd, bridge, port, family, vid);
}

bool query_bridge(int fd, const struct link_dev *bridge, enum family family,
		  struct vlan_range vlans)
{
	uint32_t vid = 0;

	if (bridge->bridge.vlan_filtering) {
		vid = vlans_next(&bridge->port.member, vlans.first);
		if (vid > (vlans.last ? vlans.last : VID_COUNT - 1U))
			return false;
	}
	send_frame(fd, bridge, bridge, family, vid);
	return true;
}

struct host_query {
	int fd;
	int bridge;
	enum family family;
};

/* The host does not hear what a packet socket sends, but IP multicast is looped back. */
static void query_interface(const struct nlmsghdr *message, void *context)
{
	const struct host_query *query = context;
	struct packet packet = build(query->family, FOR_HOST);
	struct sockaddr_in6 ipv6 = { .sin6_family = AF_INET6, .sin6_addr = all_nodes };
	struct sockaddr_in ipv4 = { .sin_family = AF_INET };
	struct ip_mreqn via = {};
	struct device device;

	device_parse(message, &device);
	if (device.identity.ifindex != query->bridge && device.lower != query->bridge)
		return;
	ipv6.sin6_scope_id = via.imr_ifindex = device.identity.ifindex;
	ipv4.sin_addr.s_addr = htonl(INADDR_ALLHOSTS_GROUP);
	if (query->family == FAMILY_IPV6)
		sendto(query->fd, &packet, packet.size, 0, (struct sockaddr *)&ipv6, sizeof(ipv6));
	else if (!setsockopt(query->fd, IPPROTO_IP, IP_MULTICAST_IF, &via, sizeof(via)))
		sendto(query->fd, &packet, packet.size, 0, (struct sockaddr *)&ipv4, sizeof(ipv4));
}

void query_host(struct kernel *kernel, int bridge, enum family family)
{
	struct host_query query = {
		.fd = socket(family == FAMILY_IPV4 ? AF_INET : AF_INET6,
			     SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, IPPROTO_RAW),
		.bridge = bridge,
		.family = family,
	};

	if (query.fd < 0)
		return;
	device_request(kernel, 0);
	netlink_send(kernel->netlink, query_interface, &query);
	close(query.fd);
}
