// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Legacy ip6tables and ebtables, which send no notifications. Asking the kernel about a table
 * loads its module, so only tables known to be there are asked about.
 */
#include "link/mirror.h"

#include <errno.h>
#include <linux/netfilter_bridge/ebtables.h>
#include <linux/netfilter_ipv6/ip6_tables.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* Those that br_netfilter takes a forwarded frame through. */
static const int bridged_hooks[] = { NF_INET_PRE_ROUTING, NF_INET_FORWARD, NF_INET_POST_ROUTING };

static bool accepts(const struct ip6t_get_entries *table, unsigned int offset)
{
	const struct ip6t_entry *policy = (const void *)((const char *)table->entrytable + offset);
	const struct xt_standard_target *target =
		(const void *)((const char *)policy + policy->target_offset);

	return target->verdict == -NF_ACCEPT - 1;
}

static enum verdict read_ip6_policies(int fd, const struct ip6t_getinfo *info)
{
	socklen_t size = sizeof(struct ip6t_get_entries) + info->size;
	struct ip6t_get_entries *table = calloc(1, size);
	enum verdict verdict = NO_RULES;

	if (!table)
		return UNREADABLE;
	memcpy(table->name, info->name, sizeof(table->name));
	table->size = info->size;
	if (getsockopt(fd, IPPROTO_IPV6, IP6T_SO_GET_ENTRIES, table, &size))
		verdict = UNREADABLE;
	for (size_t i = 0; i < ARRAY_SIZE(bridged_hooks) && !verdict; i++)
		if ((info->valid_hooks & (1U << bridged_hooks[i])) &&
		    !accepts(table, info->underflow[bridged_hooks[i]]))
			verdict = HAS_RULES;
	free(table);
	return verdict;
}

static enum verdict read_ip6_table(int fd, const char *name)
{
	struct ip6t_getinfo info = { 0 };
	socklen_t size = sizeof(info);

	snprintf(info.name, sizeof(info.name), "%s", name);
	if (getsockopt(fd, IPPROTO_IPV6, IP6T_SO_GET_INFO, &info, &size))
		return UNREADABLE;

	/* An empty chain starts at its policy. */
	for (size_t i = 0; i < ARRAY_SIZE(bridged_hooks); i++)
		if ((info.valid_hooks & (1U << bridged_hooks[i])) &&
		    info.hook_entry[bridged_hooks[i]] != info.underflow[bridged_hooks[i]])
			return HAS_RULES;
	return read_ip6_policies(fd, &info);
}

static enum verdict read_table(int domain, const char *name,
			       enum verdict (*reader)(int fd, const char *name))
{
	int fd = socket(domain, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	enum verdict verdict;

	if (fd < 0)
		return UNREADABLE;
	verdict = reader(fd, name);
	close(fd);
	return verdict;
}

enum verdict xtables_read_ip6tables(void)
{
	FILE *names = fopen("/proc/self/net/ip6_tables_names", "re");
	enum verdict verdict = NO_RULES;
	char name[XT_TABLE_MAXNAMELEN];

	if (!names)
		return errno == ENOENT && access("/proc/self/net", F_OK) == 0 ? NO_RULES :
										UNREADABLE;
	while (!verdict && fgets(name, sizeof(name), names)) {
		name[strcspn(name, "\n")] = '\0';
		verdict = read_table(AF_INET6, name, read_ip6_table);
	}
	if (ferror(names))
		verdict = UNREADABLE;
	fclose(names);
	return verdict;
}

/* A table without rules is an array of chain headings. */
static enum verdict read_eb_policies(int fd, struct ebt_replace *table)
{
	size_t count = table->entries_size / sizeof(struct ebt_entries);
	struct ebt_entries *chains = calloc(1, table->entries_size);
	socklen_t size = sizeof(*table) + table->entries_size;
	enum verdict verdict = NO_RULES;

	table->entries = (char *)chains;
	table->num_counters = 0;
	if (!chains || getsockopt(fd, IPPROTO_IP, EBT_SO_GET_ENTRIES, table, &size))
		verdict = UNREADABLE;
	for (size_t i = 0; i < count && !verdict; i++)
		if (chains[i].policy == EBT_DROP)
			verdict = HAS_RULES;
	free(chains);
	return verdict;
}

static enum verdict read_eb_table(int fd, const char *name)
{
	struct ebt_replace table = { 0 };
	socklen_t size = sizeof(table);

	snprintf(table.name, sizeof(table.name), "%s", name);
	if (getsockopt(fd, IPPROTO_IP, EBT_SO_GET_INFO, &table, &size))
		return errno == ENOPROTOOPT || errno == ENOENT ? NO_RULES : UNREADABLE;
	return table.nentries ? HAS_RULES : read_eb_policies(fd, &table);
}

static bool is_known_absent(const char *prefix, const char *module)
{
	char path[64];

	snprintf(path, sizeof(path), "/sys/module/%s%s", prefix, module);
	return access(path, F_OK) && errno == ENOENT;
}

/*
 * Nothing lists these tables but their modules. If ebtables itself is no loaded module, it is
 * either built in, or absent and so unable to load anything.
 */
enum verdict xtables_read_ebtables(void)
{
	static const char *const names[] = { "filter", "nat", "broute" };
	bool modular = !is_known_absent("", "ebtables");
	enum verdict verdict = NO_RULES;

	for (size_t i = 0; i < ARRAY_SIZE(names) && !verdict; i++)
		if (!modular || !is_known_absent("ebtable_", names[i]))
			verdict = read_table(AF_INET, names[i], read_eb_table);
	return verdict;
}
