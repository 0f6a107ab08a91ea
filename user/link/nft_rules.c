// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Searching nftables for rules that read the destination MAC address. Jumps are not followed: a
 * rule has the reach of all its table's base chains. A ruleset can be huge and the loop waits for
 * the dump, so a table is dumped only if it reaches a bridge, and again only after a change.
 */
#include "link/rules.h"

#include <errno.h>
#include <linux/netfilter/nf_tables.h>
#include <linux/netfilter/nfnetlink.h>
#include <string.h>

static void read_rule(const struct nlmsghdr *message, void *context)
{
	const struct nlattr *rule[NFTA_RULE_MAX + 1];
	bool *found = context;

	if (*found)
		return;
	netlink_parse(message, sizeof(struct nfgenmsg), rule, NFTA_RULE_MAX);
	if (rule[NFTA_RULE_EXPRESSIONS])
		*found = nft_expressions_read_destination(rule[NFTA_RULE_EXPRESSIONS]);
}

static void search_table(struct link *link, const struct nft_table *table,
			 struct firewall *firewall)
{
	struct nlmsghdr *request = nftables_begin(link, table->family, NFT_MSG_GETRULE, NLM_F_DUMP);
	int result = -EAGAIN;
	bool found = false;

	mnl_attr_put_strz(request, NFTA_RULE_TABLE, table->name);
	for (int attempt = 0; attempt < NFT_DUMP_ATTEMPTS && result == -EAGAIN && !found; attempt++)
		result = netlink_send(link->netfilter, read_rule, &found);
	if (found)
		firewall->nft_destination.found |= table->reach;
	else if (result)
		firewall->nft_destination.unreadable |= table->reach;
}

/* What goes unannounced only ever takes base chains away, so their number gives it away. */
static unsigned int count_chains(const struct nft_tables *tables)
{
	const struct nft_table *table;
	unsigned int chains = 0;

	SLIST_FOREACH(table, tables, next)
		chains += table->chains;
	return chains;
}

void nft_rules_search(struct link *link, const struct nft_tables *tables, struct firewall *firewall)
{
	unsigned int chains = count_chains(tables), reach = firewall_reach(link);
	const struct nft_table *table;

	if (chains && chains == firewall->searched_chains &&
	    !(firewall->nft_destination.skipped & reach))
		return;
	memset(&firewall->nft_destination, 0, sizeof(firewall->nft_destination));
	SLIST_FOREACH(table, tables, next) {
		if (table->reach & reach)
			search_table(link, table, firewall);
		else
			firewall->nft_destination.skipped |= table->reach;
	}
	firewall->searched_chains = firewall->nft_destination.unreadable ? 0 : chains;
}
