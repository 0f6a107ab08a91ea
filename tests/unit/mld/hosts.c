// SPDX-License-Identifier: GPL-2.0-or-later
/* Listeners as RFC 2710 section 5 and RFC 3810 sections 6 and 8.2 describe them. */
#include "hosts.h"

#include <limits.h>
#include <string.h>

#include "../common/unit.h"
#include "address.h"

#define V1_HOSTS 2
#define WHOLE_GROUP (~0U)

struct interest {
	bool exclude;
	source_set sources;
	source_set asked; /* what the pending answer is about; 0 if there is none */
	mld_time answer_due;
};

struct host {
	uint16_t port;
	mld_time v1_until;
	struct interest in[HOST_GROUPS];
};

const char *const host_groups[HOST_GROUPS] = { G, H, LINK_GROUP };
bool hosts_unheard;

static struct host hosts[HOSTS];
static struct in6_addr group_addresses[HOST_GROUPS];

static bool listens(const struct interest *interest)
{
	return interest->exclude || interest->sources;
}

static bool speaks_v1(int host)
{
	return sim.now < hosts[host].v1_until;
}

static void say_record(int host, int group, int type, source_set sources)
{
	bool says_nothing = !sources && (type == RECORD_IS_IN || type >= RECORD_ALLOW);

	sim.host = host;
	if (!says_nothing && !hosts_unheard)
		hear_record(hosts[host].port, type, host_groups[group], source_letters(sources));
}

static void say_v1_report(int host, int group)
{
	for (int other = 0; other < HOSTS; other++)
		if (hosts[other].port == hosts[host].port && speaks_v1(other))
			hosts[other].in[group].asked = 0;
	sim.host = host;
	if (!hosts_unheard)
		hear_v1_report(hosts[host].port, host_groups[group]);
}

static void answer(int host, int group)
{
	struct interest *interest = &hosts[host].in[group];
	source_set asked = interest->asked;

	interest->asked = 0;
	if (!listens(interest))
		return;
	if (speaks_v1(host))
		say_v1_report(host, group);
	else if (asked == WHOLE_GROUP)
		say_record(host, group, interest->exclude ? RECORD_IS_EX : RECORD_IS_IN,
			   interest->sources);
	else
		say_record(host, group, RECORD_IS_IN,
			   asked & (interest->exclude ? ~interest->sources : interest->sources));
}

static void schedule_answer(struct interest *interest, const struct mld_message *query)
{
	mld_time due = sim.now + (draw(2) ? query->max_response : draw(query->max_response + 1));

	if (!interest->asked || due < interest->answer_due)
		interest->answer_due = due;
	if (!query->count)
		interest->asked = WHOLE_GROUP;
	for (uint32_t i = 0; i < query->count; i++)
		interest->asked |= 1 << (mld_read_source(query->items, i).s6_addr[15] - 'a');
}

static void receive_query(uint16_t port, const struct mld_message *query)
{
	bool general = address_is_unspecified(&query->group);

	for (struct host *host = hosts; host < hosts + HOSTS; host++) {
		if (host->port != port)
			continue;
		if (general && query->type == MESSAGE_QUERY_V1 && host->v1_until != MLD_NEVER)
			host->v1_until = sim.now + 260 * SECOND;
		for (int group = 0; group < HOST_GROUPS; group++)
			if (listens(&host->in[group]) &&
			    (general || IN6_ARE_ADDR_EQUAL(&query->group, &group_addresses[group])))
				schedule_answer(&host->in[group], query);
	}
}

void hosts_start(void)
{
	for (int host = 0; host < HOSTS; host++)
		hosts[host] = (struct host){
			.port = host % HOST_PORTS,
			.v1_until = host < V1_HOSTS ? MLD_NEVER : 0,
		};
	for (int group = 0; group < HOST_GROUPS; group++)
		group_addresses[group] = address(host_groups[group]);
	hosts_unheard = false;
	sim.on_query = receive_query;
}

static void report_v1_change(int host, int group, const struct interest *old)
{
	bool listening = listens(&hosts[host].in[group]);

	sim.host = host;
	if (listening && !listens(old))
		say_v1_report(host, group);
	else if (!listening && listens(old) && !hosts_unheard)
		hear_done(hosts[host].port, host_groups[group]);
}

void host_listen(int host, int group, bool exclude, source_set sources)
{
	struct interest *interest = &hosts[host].in[group];
	struct interest old = *interest;
	source_set added = sources & ~old.sources, removed = old.sources & ~sources;

	/* An MLDv1 host cannot tell of a change of filter, so it makes none. */
	if (speaks_v1(host) && listens(&old) && (exclude || sources))
		return;
	interest->exclude = exclude;
	interest->sources = sources;
	if (speaks_v1(host)) {
		report_v1_change(host, group, &old);
	} else if (exclude != old.exclude) {
		say_record(host, group, exclude ? RECORD_TO_EX : RECORD_TO_IN, sources);
	} else {
		say_record(host, group, RECORD_ALLOW, exclude ? removed : added);
		say_record(host, group, RECORD_BLOCK, exclude ? added : removed);
	}
}

void host_listen_at_random(void)
{
	int host = draw(HOSTS), group = draw(HOST_GROUPS);
	bool exclude = !draw(3);

	host_listen(host, group, exclude, draw(2) ? draw(1 << MODEL_SOURCES) : 0);
}

void host_crash(int host)
{
	memset(hosts[host].in, 0, sizeof(hosts[host].in));
}

uint16_t host_port(int host)
{
	return hosts[host].port;
}

void host_move(int host, uint16_t port)
{
	hosts[host].port = port;
}

port_mask hosts_wanting(int group, int source)
{
	port_mask ports = 0;

	for (const struct host *host = hosts; host < hosts + HOSTS; host++)
		if (host->in[group].exclude != (host->in[group].sources >> source & 1))
			ports |= 1 << host->port;
	return ports;
}

static void check_nobody_misses_traffic(void)
{
	for (int group = 0; group < HOST_GROUPS; group++) {
		for (int source = 0; source <= MODEL_SOURCES; source++) {
			port_mask missed = hosts_wanting(group, source) &
					   ~table_receivers(0, group_addresses[group],
							    source_address('a' + source));

			if (missed)
				fail_msg("at %llu ms, ports %#x miss %s from source %c",
					 (unsigned long long)sim.now, missed, host_groups[group],
					 'a' + source);
		}
	}
}

/* Sends one answer that is due and returns the time now, or returns when the next is due. */
static mld_time answer_one(void)
{
	mld_time next = MLD_NEVER;

	for (int host = 0; host < HOSTS; host++) {
		for (int group = 0; group < HOST_GROUPS; group++) {
			const struct interest *interest = &hosts[host].in[group];

			if (interest->asked && interest->answer_due <= sim.now) {
				answer(host, group);
				return sim.now;
			}
			if (interest->asked && interest->answer_due < next)
				next = interest->answer_due;
		}
	}
	return next;
}

void hosts_elapse(mld_time duration)
{
	mld_time end = sim.now + duration;
	unsigned long checked_writes = ULONG_MAX;

	for (;;) {
		mld_time next = answer_one();

		if (next == sim.now)
			continue;
		/* What the hosts want does not change in here. */
		if (checked_writes != table_writes())
			check_nobody_misses_traffic();
		checked_writes = table_writes();
		if (sim.now == end)
			return;
		sim_step(next < end ? next : end);
	}
}
