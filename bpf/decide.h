/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The one forwarding decision: which ports want a frame. All three lanes ask it. */
#ifndef BPF_DECIDE_H
#define BPF_DECIDE_H

#include "group_rule.h"
#include "parse.h"
#include "tables.h"

struct decision {
	const struct dp_set *set; /* NULL for every port */
	struct dp_entry *entry;	  /* that counts the frame, if its group is registered */
	__u32 slot;		  /* of the table's answer, also when that is overruled */
};

static __always_inline struct dp_entry *find_entry(void *index, const void *key)
{
	const __u32 *slot = bpf_map_lookup_elem(index, key);

	return slot ? array_at(&entries, *slot) : NULL;
}

/*
 * (S,G) wins over (*,G), but (*,G) is looked up first: it says whether there is any (S,G), so
 * most frames need one lookup. Returns the set, and leaves *@entry NULL if there is no entry.
 */
static __always_inline __u32 look_up(const struct dp_vlan *vlan, const struct wire_ipv6 *ip,
				     __u32 known_entry, struct dp_entry **entry)
{
	struct dp_source_key key;
	struct dp_entry *specific;
	__u32 set;

	key.group = (struct dp_group_key){ .vlan = vlan->key, .group = ip->destination };
	*entry = known_entry ? array_at(&entries, known_entry) : find_entry(&groups, &key.group);
	if (!*entry)
		return DP_SET_FLOOD;
	set = READ_ONCE((*entry)->set);
	if (!(set & DP_HAS_SOURCES))
		return set;
	key.source = ip->source;
	specific = find_entry(&sources, &key);
	if (specific) {
		*entry = specific;
		return READ_ONCE(specific->set);
	}
	/* If the group changed between the lookups, a port may be missing from both answers. */
	return set == READ_ONCE((*entry)->set) ? set & ~DP_HAS_SOURCES : DP_SET_FLOOD;
}

/* @known_entry is the slot of the group's (*,G) entry if the caller has it, or else 0. */
static __always_inline struct decision decide_data(const struct dp_vlan *vlan,
						   const struct wire_ipv6 *ip, __u32 known_entry)
{
	enum group_rule rule =
		group_rule(&ip->destination, vlan->flags & DP_VLAN_PRUNING, vlan->link_scope);
	struct decision decision;

	decision.slot = look_up(vlan, ip, known_entry, &decision.entry);
	if (!decision.entry)
		decision.slot = rule == RULE_TABLE && group_scope(&ip->destination) == SCOPE_LINK ?
					vlan->set[DP_TO_LINK_UNREGISTERED] :
					vlan->set[DP_TO_UNREGISTERED];
	decision.set = NULL;
	if (rule == RULE_TABLE || (rule == RULE_TABLE_OR_FLOOD && decision.entry))
		decision.set = find_set(decision.slot);
	return decision;
}

/* Those who asked for the frame, even if all get it. A port without flooding must be one. */
static __always_inline const struct dp_set *askers_of(const struct decision *decision)
{
	return decision->set ?: find_set(decision->slot);
}

/* NULL for every port. */
static __always_inline const struct dp_set *decide_report(const struct dp_vlan *vlan,
							  enum message_type type)
{
	if (type == MESSAGE_REPORT_V1)
		return find_set(vlan->set[DP_TO_ROUTERS]);
	return find_set(type == MESSAGE_DONE ? vlan->set[DP_TO_DONE] : vlan->set[DP_TO_REPORT_V2]);
}

#endif
