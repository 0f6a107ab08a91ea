// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Whether one nftables rule could act on the destination MAC address of an IPv6 frame.
 *
 * A rule that demands another protocol cannot. The demand may follow the load of the address, as it
 * does in the rules of ebtables-nft, so long as nothing between the two leaves a trace.
 */
#include "link/rules.h"

#include <linux/netfilter.h>
#include <linux/netfilter/nf_tables.h>
#include <stddef.h>
#include <string.h>

#define TYPE_OFFSET offsetof(struct ethhdr, h_proto)

/* What an expression has put in a register, if that tells the frame's protocol. */
struct load {
	enum {
		LOADS_OTHER,
		LOADS_ETHERTYPE,
		LOADS_FAMILY
	} what;
	uint32_t reg;
	uint32_t position; /* of the EtherType: nft merges the loads of adjacent fields */
};

struct walk {
	struct load previous;
	bool has_destination;
	bool excludes_ipv6;
};

/* False for a store. */
static bool follow_payload(struct walk *walk, const struct nlattr *data)
{
	const struct nlattr *payload[NFTA_PAYLOAD_MAX + 1];
	uint32_t offset, length;

	netlink_parse_nested(data, payload, NFTA_PAYLOAD_MAX);
	if (!payload[NFTA_PAYLOAD_DREG])
		return false;
	if (nftables_number(payload[NFTA_PAYLOAD_BASE], 0) != NFT_PAYLOAD_LL_HEADER)
		return true;
	offset = nftables_number(payload[NFTA_PAYLOAD_OFFSET], 0);
	length = nftables_number(payload[NFTA_PAYLOAD_LEN], 0);
	walk->has_destination |= offset < MAC_LEN;
	if (offset <= TYPE_OFFSET && offset + length >= ETH_HLEN)
		walk->previous = (struct load){
			.what = LOADS_ETHERTYPE,
			.reg = nftables_number(payload[NFTA_PAYLOAD_DREG], 0),
			.position = TYPE_OFFSET - offset,
		};
	return true;
}

/* False for a store. */
static bool follow_meta(struct walk *walk, const struct nlattr *data)
{
	const struct nlattr *meta[NFTA_META_MAX + 1];
	uint32_t key;

	netlink_parse_nested(data, meta, NFTA_META_MAX);
	if (!meta[NFTA_META_DREG])
		return false;
	key = nftables_number(meta[NFTA_META_KEY], 0);
	if (key == NFT_META_PROTOCOL || key == NFT_META_NFPROTO)
		walk->previous = (struct load){
			.what = key == NFT_META_PROTOCOL ? LOADS_ETHERTYPE : LOADS_FAMILY,
			.reg = nftables_number(meta[NFTA_META_DREG], 0),
		};
	return true;
}

static bool demands_other_protocol(const struct load *load, const struct nlattr *data)
{
	const struct nlattr *cmp[NFTA_CMP_MAX + 1], *operand[NFTA_DATA_MAX + 1];
	const uint8_t *value;

	netlink_parse_nested(data, cmp, NFTA_CMP_MAX);
	if (load->what == LOADS_OTHER || nftables_number(cmp[NFTA_CMP_SREG], 0) != load->reg ||
	    nftables_number(cmp[NFTA_CMP_OP], NFT_CMP_NEQ) != NFT_CMP_EQ)
		return false;
	netlink_parse_nested(cmp[NFTA_CMP_DATA], operand, NFTA_DATA_MAX);
	if (load->what == LOADS_FAMILY) {
		value = netlink_payload(operand[NFTA_DATA_VALUE], 1);
		return value && *value == NFPROTO_IPV4;
	}
	value = netlink_payload(operand[NFTA_DATA_VALUE], load->position + sizeof(uint16_t));
	return value &&
	       ethertype_excludes_ipv6(value[load->position] << 8 | value[load->position + 1]);
}

/* False if the expression might leave a trace: a verdict, a count, a change to the frame. */
static bool follow(struct walk *walk, const struct nlattr *element)
{
	const struct nlattr *expression[NFTA_EXPR_MAX + 1];
	struct load load = walk->previous;
	const char *name;

	netlink_parse_nested(element, expression, NFTA_EXPR_MAX);
	name = netlink_string(expression[NFTA_EXPR_NAME]);
	walk->previous.what = LOADS_OTHER;
	if (strcmp(name, "payload") == 0)
		return follow_payload(walk, expression[NFTA_EXPR_DATA]);
	if (strcmp(name, "meta") == 0)
		return follow_meta(walk, expression[NFTA_EXPR_DATA]);
	if (strcmp(name, "cmp") != 0)
		return strcmp(name, "bitwise") == 0;
	walk->excludes_ipv6 = demands_other_protocol(&load, expression[NFTA_EXPR_DATA]);
	return true;
}

bool nft_expressions_read_destination(const struct nlattr *expressions)
{
	const struct nlattr *element;
	struct walk walk = { 0 };

	mnl_attr_for_each_nested(element, expressions) {
		if (!follow(&walk, element) && walk.has_destination)
			return true;
		if (walk.excludes_ipv6)
			return false;
	}
	return walk.has_destination;
}
