// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A port's allow and deny lists as rules in a prefix trie, so that they hold while we flood. New
 * rules are stored under a new id, and the port is switched to it in one step. If they cannot be
 * stored, the old ones stay.
 */
#include <bpf/bpf.h>
#include <stdlib.h>
#include <string.h>

#include "datapath/internal.h"

struct rule {
	struct mld_prefix prefix;
	uint32_t allowed;
};

struct policy {
	uint32_t id;
	uint32_t count;
	struct rule rules[2 * MLD_MAX_PREFIXES + 1];
};

static bool is_denied(const struct mld_prefix_list *deny, const struct mld_prefix *prefix)
{
	for (uint32_t i = 0; i < deny->count; i++)
		if (deny->prefix[i].length <= prefix->length &&
		    mld_prefix_contains(&deny->prefix[i], &prefix->address))
			return true;
	return false;
}

/* The trie takes the longest match, but deny always wins: so an allow inside a deny is left out. */
static void compile(const struct mld_port_settings *settings, struct policy *policy)
{
	const struct mld_prefix_list *allow = &settings->allow, *deny = &settings->deny;

	if (allow->count)
		policy->rules[policy->count++] = (struct rule){ .allowed = false };
	for (uint32_t i = 0; i < allow->count; i++)
		if (!is_denied(deny, &allow->prefix[i]))
			policy->rules[policy->count++] = (struct rule){ allow->prefix[i], true };
	for (uint32_t i = 0; i < deny->count; i++)
		policy->rules[policy->count++] = (struct rule){ deny->prefix[i], false };
}

static struct dp_policy_key key_of(const struct policy *policy, uint32_t index)
{
	const struct mld_prefix *prefix = &policy->rules[index].prefix;

	return (struct dp_policy_key){
		.prefix_length = DP_POLICY_ID_BITS + prefix->length,
		.policy = policy->id,
		.group = prefix->address,
	};
}

static void discard(const struct datapath *datapath, struct policy *policy)
{
	for (uint32_t i = 0; policy && i < policy->count; i++) {
		struct dp_policy_key key = key_of(policy, i);

		bpf_map_delete_elem(datapath->fd.policy, &key);
	}
	free(policy);
}

static struct policy *store(struct datapath *datapath, const struct policy *compiled)
{
	struct policy *policy = malloc(sizeof(*policy));

	if (!policy)
		return NULL;
	*policy = *compiled;
	policy->id = ++datapath->last_policy_id;
	for (uint32_t i = 0; i < policy->count; i++) {
		struct dp_policy_key key = key_of(policy, i);

		if (bpf_map_update_elem(datapath->fd.policy, &key, &policy->rules[i].allowed,
					BPF_ANY)) {
			discard(datapath, policy);
			return NULL;
		}
	}
	return policy;
}

static bool same_rules(const struct policy *stored, const struct policy *compiled)
{
	if (!stored)
		return !compiled->count;
	return stored->count == compiled->count &&
	       !memcmp(stored->rules, compiled->rules, stored->count * sizeof(struct rule));
}

int policy_set(struct datapath_bridge *bridge, uint16_t number,
	       const struct mld_port_settings *settings)
{
	struct policy compiled = {}, *policy = NULL;

	if (settings)
		compile(settings, &compiled);
	if (same_rules(bridge->policy[number], &compiled))
		return 0;
	if (compiled.count) {
		policy = store(bridge->datapath, &compiled);
		if (!policy)
			return -1;
	}
	publish(shared_port(bridge, number)->policy, policy ? policy->id : 0);
	discard(bridge->datapath, bridge->policy[number]);
	bridge->policy[number] = policy;
	return 0;
}
