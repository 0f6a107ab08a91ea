// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The filter of the netlink socket that hears of FDB entries. Any host can cause one notification
 * per frame, so each port has a ration, and the agent learns which ports went over theirs.
 */
#include "fdb_filter.h"
#include "kernel.h"

#define RTM_NEWNEIGH 28
#define AF_BRIDGE 7
#define NUD_PERMANENT 0x80

#define DROP 0
#define KEEP (-1)

char LICENSE[] SEC("license") = "GPL";

/* What matters of struct nlmsghdr and struct ndmsg. */
struct fdb_notification {
	__u32 length;
	__u16 type;
	__u8 rest_of_header[10];
	__u8 family;
	__u8 padding[3];
	__u32 ifindex;
	__u16 state;
};

/* By a port's ifindex: its notifications since the agent last emptied this. */
struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__type(key, __u32);
	__type(value, __u32);
	__uint(max_entries, FDB_FILTER_PORTS);
} fdb_counts SEC(".maps");

/*
 * The group also carries ARP and Neighbor Discovery, each deletion of a flush, and a local entry
 * for each VLAN of a new trunk.
 */
SEC("socket")
int mldsnoop_fdb(struct __sk_buff *skb)
{
	struct fdb_notification news;
	__u32 *count, none = 0;

	if (bpf_skb_load_bytes(skb, 0, &news, sizeof(news)) || news.type != RTM_NEWNEIGH ||
	    news.family != AF_BRIDGE || (news.state & NUD_PERMANENT))
		return DROP;
	count = bpf_map_lookup_elem(&fdb_counts, &news.ifindex);
	if (!count) {
		bpf_map_update_elem(&fdb_counts, &news.ifindex, &none, BPF_ANY);
		count = bpf_map_lookup_elem(&fdb_counts, &news.ifindex);
	}
	if (!count)
		return KEEP;
	if (*count > FDB_FILTER_RATION)
		return DROP;
	__sync_fetch_and_add(count, 1);
	return KEEP;
}
