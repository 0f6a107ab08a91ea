// SPDX-License-Identifier: GPL-2.0-or-later
/* Building and sending the General Queries of a hand-back. */
#include "host/query.h"

#include <linux/if_bridge.h>
#include <linux/if_ether.h>
#include <netinet/igmp.h>
#include <netinet/ip.h>
#include <string.h>
#include <unistd.h>

#include "address.h"
#include "host/frame.h"
#include "mld/packet.h"

/* The defaults of RFC 3810 section 9 and RFC 3376 section 8; hosts adopt what they hear. */
#define ROBUSTNESS 2
#define QUERY_INTERVAL_S 125

enum recipient {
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

static const struct in6_addr lowest_source = { .s6_addr = { 0xfe, 0x80 } };
static const struct in6_addr highest_source = { .s6_addr = { 0xfe, 0x80, [8] = 0xff, 0xff, 0xff,
							     0xff, 0xff, 0xff, 0xff, 0xff } };

static const uint8_t all_hosts_mac[FAMILIES][MAC_LEN] = {
	[FAMILY_IPV4] = { 0x01, 0x00, 0x5e, 0, 0, 1 },
	[FAMILY_IPV6] = { 0x33, 0x33, 0, 0, 0, 1 },
};

/* IEEE 802.1Q table 8-1: no bridge passes this on, or snoops on what arrives for it. */
static const uint8_t nearest_bridge_mac[MAC_LEN] = { 0x01, 0x80, 0xc2, 0, 0, 0x0e };

/* Routers leave 0.0.0.0 out of their election (RFC 4541 section 2.1.1); Linux's bridge obeys it. */
static void build_igmp(struct packet *packet, enum recipient recipient)
{
	size_t header_size = offsetof(struct igmp_query, igmp);
	struct igmp_query query = {
		.ip.version = IPVERSION,
		.ip.ihl = header_size / 4,
		.ip.tos = IPTOS_PREC_INTERNETCONTROL,
		.ip.tot_len = htons(sizeof(query)),
		.ip.ttl = recipient == FOR_HOST ? 0 : 1, /* 0 is only looped back */
		.ip.protocol = IPPROTO_IGMP,
		.ip.daddr = htonl(INADDR_ALLHOSTS_GROUP),
		.router_alert = { IPOPT_RA, 4 },
		.igmp.igmp_type = IGMP_MEMBERSHIP_QUERY,
		.igmp.igmp_code = QUERY_RESPONSE_MS / 100,
		.robustness = ROBUSTNESS,
		.interval = QUERY_INTERVAL_S,
	};

	query.ip.check = internet_checksum(&query, header_size);
	query.igmp.igmp_cksum =
		internet_checksum((uint8_t *)&query + header_size, sizeof(query) - header_size);
	memcpy(packet->bytes, &query, sizeof(query));
	packet->length = sizeof(query);
}

static void build_mld(struct packet *packet, enum recipient recipient)
{
	const struct mld_message query = {
		.type = MESSAGE_QUERY_V2,
		.max_response = QUERY_RESPONSE_MS,
		.robustness = ROBUSTNESS,
		.query_interval = QUERY_INTERVAL_S * 1000,
	};

	packet_query(packet, &query);
	packet_finish(packet, recipient == FOR_BRIDGE ? &lowest_source : &highest_source);
	/* All but the bridge discard a Query whose hop limit is not 1 (RFC 3810 section 6.2). */
	if (recipient == FOR_BRIDGE)
		packet->bytes[offsetof(struct wire_ipv6, hop_limit)] = 0;
}

static void build(struct packet *packet, enum family family, enum recipient recipient)
{
	if (family == FAMILY_IPV4)
		build_igmp(packet, recipient);
	else
		build_mld(packet, recipient);
}

/* Sends on a port, or into the bridge if @dev is the bridge itself. */
static void send_query(int fd, const struct link_dev *bridge, const struct link_dev *dev,
		       enum family family, uint16_t vid)
{
	bool tagged = vid && (dev == bridge || !vlans_has(&dev->port.untagged, vid));
	struct packet packet;

	build(&packet, family, dev == bridge ? FOR_BRIDGE : FOR_PORT);
	frame_send(
		fd, dev->ifindex,
		&(struct frame){
			.destination = dev == bridge ? nearest_bridge_mac : all_hosts_mac[family],
			.source = bridge->mac,
			.tag_protocol = tagged ? bridge->bridge.vlan_protocol : 0,
			.vid = vid,
			.type = family == FAMILY_IPV4 ? ETH_P_IP : ETH_P_IPV6,
			.packet = packet.bytes,
			.length = packet.length,
		});
}

void query_port(int fd, const struct link_dev *bridge, const struct link_dev *port,
		enum family family, const struct vlan_bitmap *vlans)
{
	if (port->port.state != BR_STATE_FORWARDING)
		return;
	if (!bridge->bridge.vlan_filtering) {
		if (vlans_has(vlans, 0))
			send_query(fd, bridge, port, family, 0);
		return;
	}
	for_each_vid(vid, &port->port.member)
		if (vlans_has(vlans, vid) && !vlans_has(&port->port.blocked, vid))
			send_query(fd, bridge, port, family, vid);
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
	send_query(fd, bridge, bridge, family, vid);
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
	struct sockaddr_in6 ipv6 = { .sin6_family = AF_INET6,
				     .sin6_addr = link_group(GROUP_ALL_NODES) };
	struct sockaddr_in ipv4 = { .sin_family = AF_INET };
	struct ip_mreqn via = {};
	struct device device;
	struct packet packet;

	device_parse(message, &device);
	if (device.identity.ifindex != query->bridge && device.lower != query->bridge)
		return;
	build(&packet, query->family, FOR_HOST);
	ipv6.sin6_scope_id = via.imr_ifindex = device.identity.ifindex;
	ipv4.sin_addr.s_addr = htonl(INADDR_ALLHOSTS_GROUP);
	if (query->family == FAMILY_IPV6)
		sendto(query->fd, packet.bytes, packet.length, 0, (struct sockaddr *)&ipv6,
		       sizeof(ipv6));
	else if (!setsockopt(query->fd, IPPROTO_IP, IP_MULTICAST_IF, &via, sizeof(via)))
		sendto(query->fd, packet.bytes, packet.length, 0, (struct sockaddr *)&ipv4,
		       sizeof(ipv4));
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
