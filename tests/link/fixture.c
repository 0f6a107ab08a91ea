// SPDX-License-Identifier: GPL-2.0-or-later
/* The namespace and the listener that the mirror's tests share. */
#include "fixture.h"

#include <errno.h>
#include <linux/if_packet.h>
#include <poll.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "../unit/common/craft.h"
#include "link/fdb.h"
#include "link/mirror.h"

#define PATIENCE_MS 30000

struct link *mirror;
struct heard heard;

static int wire = -1;

static void changed(void *context UNUSED, const struct link_dev *device)
{
	heard.changes++;
	heard.disabled_ports += device->bridge_ifindex && device->port.state == BR_STATE_DISABLED;
}

static void removed(void *context UNUSED, const struct link_dev *device, int netnsid,
		    int new_ifindex)
{
	assert_ptr_equal(device, link_find(mirror, device->ifindex));
	heard.removals++;
	heard.netnsid = netnsid;
	heard.new_ifindex = new_ifindex;
}

static void firewall_changed(void *context UNUSED)
{
	heard.firewalls++;
}

static void host_moved(void *context UNUSED, const struct link_dev *port, uint16_t vid)
{
	heard.moves++;
	heard.moved_to = port->ifindex;
	heard.moved_vid = vid;
}

static void moves_lost(void *context UNUSED, const struct link_dev *port)
{
	heard.ports_in_doubt++;
	heard.moved_to = port->ifindex;
}

static void topology_changed(void *context UNUSED, const struct link_dev *bridge,
			     const struct link_dev *port)
{
	assert_int_equal(bridge->kind, LINK_BRIDGE);
	heard.topologies++;
	heard.topology_port = port->ifindex;
}

static void topology_flagged(void *context UNUSED, const struct link_dev *bridge)
{
	assert_int_equal(bridge->kind, LINK_BRIDGE);
	heard.topology_flags++;
}

static void overflowed(void *context UNUSED)
{
	assert_false(link_in_sync(mirror));
	heard.overflows++;
}

static bool claims_entry(void *context UNUSED, const struct link_dev *bridge UNUSED,
			 const struct link_mdb_entry *entry, enum link_mdb_news news)
{
	heard.entries[news]++;
	return entry->group.s6_addr[15] == CLAIMED_GROUP_ID;
}

void shell(const char *command)
{
	if (system(command))
		fail_msg("failed: %s", command);
}

void settle(void)
{
	struct pollfd watch = { .fd = link_fd(mirror), .events = POLLIN };

	while (poll(&watch, 1, link_in_sync(mirror) ? 0 : PATIENCE_MS) > 0)
		link_poll(mirror);
	assert_true(link_in_sync(mirror));
}

void run(const char *command)
{
	heard = (struct heard){ 0 };
	shell(command);
	settle();
}

void run_unheard(const char *command)
{
	int fd = mnl_socket_get_fd(mirror->feeds[FEED_ROUTE]);
	int tiny = 0, ample = 1 << 22;

	heard = (struct heard){ 0 };
	assert_int_equal(setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE, &tiny, sizeof(tiny)), 0);
	shell("for mtu in 1 2 3 4 5 6 7 8; do echo link set lo mtu 900$mtu; done | ip -batch -");
	shell(command);
	assert_int_equal(setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE, &ample, sizeof(ample)), 0);
	assert_false(link_poll(mirror));
	assert_int_equal(heard.overflows, 1);
	settle();
}

void reopen(void)
{
	static const struct link_listener listener = {
		.changed = changed,
		.removed = removed,
		.firewall_changed = firewall_changed,
		.host_moved = host_moved,
		.moves_lost = moves_lost,
		.topology_changed = topology_changed,
		.topology_flagged = topology_flagged,
		.overflowed = overflowed,
		.claims_entry = claims_entry,
	};
	struct error error;

	link_close(mirror);
	heard = (struct heard){ 0 };
	mirror = link_open(&listener, NULL, &error);
	if (!mirror || link_watch_hosts(mirror, &error))
		fail_msg("%s", error.text);
	assert_int_equal(heard.changes, 0);
}

void pause_and_tick(void)
{
	usleep(20000);
	link_tick(mirror);
	settle();
}

const struct link_dev *dev(const char *name)
{
	const struct link_dev *found = link_find_name(mirror, name);

	if (!found)
		fail_msg("%s is not in the mirror", name);
	return found;
}

static void send_frame(const char *name, const uint8_t *frame, size_t length)
{
	struct sockaddr_ll to = { .sll_family = AF_PACKET, .sll_ifindex = dev(name)->ifindex };

	assert_int_equal(sendto(wire, frame, length, 0, (void *)&to, sizeof(to)), length);
}

void send_from(const char *name, const uint8_t mac[MAC_LEN])
{
	uint8_t frame[60] = { 0x02, 0xff, [12] = 0x88, 0xb5 };

	memcpy(frame + MAC_LEN, mac, MAC_LEN);
	send_frame(name, frame, sizeof(frame));
}

static void send_packet(const char *name, uint16_t vid, const struct packet *packet)
{
	uint8_t frame[256] = { 0x33, 0x33, [6] = 0x02, [11] = 0x01, 0x81, 0x00 };
	size_t header = vid ? ETH_HLEN + 4 : ETH_HLEN;

	memcpy(frame + 2, packet->bytes + sizeof(struct wire_ipv6) - 4, 4);
	put16(frame + ETH_HLEN, vid);
	put16(frame + header - 2, ETH_P_IPV6);
	memcpy(frame + header, packet->bytes, packet->length);
	send_frame(name, frame, header + packet->length);
}

void send_query(const char *name, uint16_t vid)
{
	struct packet packet;

	craft_query(&packet, &(struct query){ .v1 = true });
	send_packet(name, vid, &packet);
}

/* A snooper that has just started ignores Queries until its own timer has fired. */
void become_querier(uint16_t vid)
{
	for (int attempt = 0; !link_snooper(dev("br0"), vid)->querier_until; attempt++) {
		assert_true(attempt < 1000);
		send_query("h1", vid);
		pause_and_tick();
	}
}

void send_report(const char *name, uint16_t id)
{
	char group[INET6_ADDRSTRLEN];
	struct packet packet;

	snprintf(group, sizeof(group), "ff0e::%x", id);
	craft_v1(&packet, "fe80::2", WIRE_REPORT_V1, group);
	send_packet(name, 0, &packet);
}

bool admits(const char *port, uint16_t vid, const uint8_t mac[MAC_LEN])
{
	struct fdb_question question = fdb_question(dev(port), vid, mac);

	return fdb_admits(mirror->route, &question);
}

bool would_learn(const char *port, uint16_t vid, const uint8_t mac[MAC_LEN])
{
	struct fdb_question question = fdb_question(dev(port), vid, mac);

	return fdb_would_learn(mirror->route, &question, &(struct fdb_place){});
}

/* Loading it changes what every bridge of the machine does, so only a guest's test may. */
void need_br_netfilter(void)
{
	if (getenv("MLDSNOOP_GUEST"))
		run("modprobe br_netfilter");
	if (access("/proc/sys/net/bridge", F_OK))
		fail_msg("this test needs the br_netfilter module loaded");
}

static void set_up(void)
{
	if (unshare(CLONE_NEWNET))
		fail_msg("cannot make a network namespace (%s); run as root", strerror(errno));
	shell("echo 1 >/proc/sys/net/ipv6/conf/default/disable_ipv6; printf '%s\\n' "
	      "'link add br0 address 02:00:00:00:00:b0 up type bridge' "
	      "'link add p1 up master br0 type veth peer name h1' 'link set h1 up' "
	      "'link add p2 up master br0 type veth peer name h2' 'link set h2 up' | ip -batch -");
	wire = socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0);
	reopen();
	tick_until(dev("p1")->port.state == BR_STATE_FORWARDING &&
		   dev("p2")->port.state == BR_STATE_FORWARDING);
}

static void tear_down(void)
{
	heap_fail(0, 0);
	link_close(mirror);
	mirror = NULL;
	close(wire);
}

struct fixture fixture = { .set_up = set_up, .tear_down = tear_down };
