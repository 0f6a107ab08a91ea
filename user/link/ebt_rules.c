// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * What a legacy ebtables table says. It is a run of chain headings, each followed by its rules,
 * and the kernel checked every offset in it when it was loaded.
 */
#include "link/rules.h"

#include <arpa/inet.h>
#include <linux/netfilter_bridge/ebt_among.h>
#include <linux/netfilter_bridge/ebtables.h>
#include <string.h>

static bool is_heading(const struct ebt_entry *entry)
{
	return !entry->bitmask;
}

/* A heading or a rule: start with NULL. */
static const void *next_entry(const struct ebt_replace *table, const struct ebt_entry *previous)
{
	const char *next = table->entries;

	if (previous)
		next = (const char *)previous +
		       (is_heading(previous) ? sizeof(struct ebt_entries) : previous->next_offset);
	return next < table->entries + table->entries_size ? next : NULL;
}

/* Base chains come first, in the order of their hooks. A name proves nothing: users pick theirs. */
bool ebt_rules_see_output(const struct ebt_replace *table)
{
	unsigned int hooks = table->valid_hooks;
	const void *entry = NULL;

	while (hooks && (entry = next_entry(table, entry))) {
		const struct ebt_entries *chain = entry;
		int hook = __builtin_ctz(hooks);

		if (!is_heading(entry))
			continue;
		if ((hook == NF_BR_LOCAL_OUT || hook == NF_BR_POST_ROUTING) &&
		    (chain->nentries || chain->policy == EBT_DROP))
			return true;
		hooks &= ~(1U << hook);
	}
	return false;
}

static bool excludes_ipv6(const struct ebt_entry *rule)
{
	return !(rule->bitmask & EBT_NOPROTO) && !(rule->invflags & EBT_IPROTO) &&
	       ethertype_excludes_ipv6(ntohs(rule->ethproto));
}

static bool has_among_destination(const struct ebt_entry *rule)
{
	size_t offset = sizeof(*rule);

	while (offset < rule->watchers_offset) {
		const struct ebt_entry_match *match = (const void *)((const char *)rule + offset);
		const struct ebt_among_info *among = (const void *)match->data;

		if (strcmp(match->u.name, EBT_AMONG_MATCH) == 0 && among->wh_dst_ofs)
			return true;
		offset += sizeof(*match) + match->match_size;
	}
	return false;
}

bool ebt_rules_read_destination(const struct ebt_replace *table)
{
	const struct ebt_entry *entry = NULL;

	while ((entry = next_entry(table, entry)))
		if (!is_heading(entry) && !excludes_ipv6(entry) &&
		    ((entry->bitmask & EBT_DESTMAC) || has_among_destination(entry)))
			return true;
	return false;
}
