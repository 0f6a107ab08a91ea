// SPDX-License-Identifier: GPL-2.0-or-later
/* The table of settings, and all that follows from it: parsing, printing, JSON and help. */
#include "config/settings.h"

#include <string.h>

#include "config/setting_type.h"
#include "config/value.h"

/* The most that a Query can say, in milliseconds (RFC 2710 section 3.4, RFC 3810 section 5.1). */
#define MAX_RESPONSE_V1 65535
#define MAX_RESPONSE_V2 8387584
#define MAX_QUERY_INTERVAL 31744000
#define MAX_ROBUSTNESS 7

#define MIN_QUERY_INTERVAL 100
#define MAX_REPEATS 255
#define MAX_REPORT_RATE 1000000
#define DEFAULT_REPORT_RATE 1000

/* RFC 3810 section 9.6 */
static uint32_t quarter_query_interval(const struct mld_settings *settings)
{
	return settings->query_interval / 4;
}

/* RFC 3810 sections 9.7 and 9.9 */
static uint32_t robustness(const struct mld_settings *settings)
{
	return settings->robustness;
}

/* RFC 2710 section 7.10, RFC 3810 section 9.11 */
static uint32_t unsolicited_interval(const struct mld_settings *settings)
{
	return settings->version == 1 ? 10000 : 1000;
}

/* clang-format off */
#define BRIDGE(field) .scopes = FOR_BRIDGE, .offset = offsetof(union settings, bridge.field)
#define VLAN(field) .scopes = FOR_BRIDGE | FOR_VLAN, .offset = offsetof(union settings, bridge.field)
#define PORT(field) .scopes = FOR_PORT, .offset = offsetof(union settings, port.field)

#define WORDS(...) .choices = (const char *const[]){ __VA_ARGS__, NULL }
#define SWITCH .type = &switch_type, WORDS("on", "off")
#define CHOICE(...) .type = &choice_type, WORDS(__VA_ARGS__)
#define NUMBER(least, most) .type = &number_type, .min = (least), .max = (most)
#define DURATION(least, most) .type = &duration_type, .min = (least), .max = (most)
#define DERIVED(formula) .zero = "auto", .derive = (formula)

const struct setting setting_table[] = {
	{ "querier", VLAN(mld.querier), SWITCH,
	  .help = "send Queries, unless a router with a lower address does" },
	{ "querier_source", VLAN(mld.querier_source), .type = &link_local_type, .zero = "auto",
	  .help = "the source of our messages; auto is fe80::ffff: and the bridge's MAC address" },
	{ "version", VLAN(mld.version), NUMBER(1, 2),
	  .help = "the MLD version of our Queries; both are always understood" },
	{ "robustness", VLAN(mld.robustness), NUMBER(1, MAX_ROBUSTNESS),
	  .help = "one more than the number of lost messages to survive" },
	{ "query_interval", VLAN(mld.query_interval),
	  DURATION(MIN_QUERY_INTERVAL, MAX_QUERY_INTERVAL),
	  .help = "the time between General Queries" },
	{ "response_interval", VLAN(mld.response_interval), DURATION(1, MAX_RESPONSE_V2),
	  .help = "how long hosts may take to answer one; less than query_interval" },
	{ "startup_interval", VLAN(mld.startup_interval), DURATION(1, MAX_QUERY_INTERVAL),
	  DERIVED(quarter_query_interval),
	  .help = "the time between the first Queries; auto is a quarter of query_interval" },
	{ "startup_count", VLAN(mld.startup_count), NUMBER(1, MAX_REPEATS), DERIVED(robustness),
	  .help = "how many such Queries to send; auto is robustness" },
	{ "last_listener_interval", VLAN(mld.last_listener_interval), DURATION(1, MAX_RESPONSE_V2),
	  .help = "the time between the Queries that follow a leave" },
	{ "last_listener_count", VLAN(mld.last_listener_count), NUMBER(1, MAX_REPEATS),
	  DERIVED(robustness),
	  .help = "how many such Queries to send; auto is robustness" },
	{ "link_scope", VLAN(link_scope), CHOICE("safe", "flood", "strict"),
	  .help = "which ff02:: groups to flood: the unreported and mDNS and the like, all, none" },
	{ "ssm_strict", VLAN(mld.ssm_strict), SWITCH,
	  .help = "ignore any-source joins of source-specific groups (ff3x::/32)" },
	{ "require_router_alert", VLAN(require_router_alert), SWITCH,
	  .help = "drop Reports that lack the Router Alert option" },
	{ "flood_reports", VLAN(flood_reports), SWITCH,
	  .help = "pass MLDv2 Reports and Dones to every port, not only to routers" },
	{ "ssm_map", VLAN(mld.ssm_map), .type = &ssm_map_type, .zero = "none",
	  .help = "read any-source joins in PREFIX as joins of these sources; may be repeated" },
	{ "proxy", VLAN(mld.proxy), SWITCH,
	  .help = "report to routers on the hosts' behalf" },
	{ "unsolicited_interval", VLAN(mld.unsolicited_interval), DURATION(1, MAX_QUERY_INTERVAL),
	  DERIVED(unsolicited_interval),
	  .help = "the time in which the proxy repeats a change; auto is 1s, or 10s under MLDv1" },
	{ "mode", BRIDGE(mode), CHOICE("enforce", "observe"),
	  .help = "observe counts what would be pruned, but changes and sends nothing" },
	{ "fast_path", BRIDGE(fast_path), CHOICE("auto", "on", "off"),
	  .help = "forward past the bridge: where no firewall would notice, regardless, never" },

	{ "hook", PORT(hook), CHOICE("auto", "xdp", "tc"),
	  .help = "where to attach; xdp is your word that the port is fit for XDP, both ways" },
	{ "router", PORT(mld.router), CHOICE("auto", "on", "off"),
	  .help = "whether the port leads to a multicast router, and so gets every group" },
	{ "guard", PORT(mld.guard), SWITCH,
	  .help = "drop Queries and router messages that arrive on the port" },
	{ "fast_leave", PORT(mld.fast_leave), CHOICE("off", "immediate", "tracked"),
	  .help = "stop at a leave without asking: never, always, if it was the last known host" },
	{ "flood_unregistered", PORT(flood_unregistered), SWITCH,
	  .help = "also send the port the groups that nobody has joined" },
	{ "max_groups", PORT(mld.max_groups), NUMBER(0, UINT32_MAX),
	  .help = "how many groups beyond link scope the port may join; 0 is no limit" },
	{ "report_rate", PORT(report_rate), NUMBER(0, MAX_REPORT_RATE),
	  .help = "how many Reports a second to learn from; 0 is no limit" },
	{ "allow", PORT(mld.allow), .type = &prefix_list_type, .zero = "none",
	  .help = "the only groups that the port may have; none lifts the restriction" },
	{ "deny", PORT(mld.deny), .type = &prefix_list_type, .zero = "none",
	  .help = "groups that the port may not have, even if allowed" },
	{ 0 },
};
/* clang-format on */

_Static_assert(ARRAY_SIZE(setting_table) - 1 <= 32, "overrides.given has a bit for each setting");

static void *value_in(const union settings *settings, const struct setting *setting)
{
	return (char *)settings + setting->offset;
}

static bool is_zero(const union settings *settings, const struct setting *setting)
{
	static const union settings zeroes;

	return !memcmp(value_in(settings, setting), &zeroes, setting->type->size);
}

uint32_t setting_bit(const struct setting *setting)
{
	return 1U << (setting - setting_table);
}

bool setting_repeats(const struct setting *setting)
{
	return setting->type->repeats;
}

const char *setting_syntax(const struct setting *setting, char text[SETTING_SYNTAX_SIZE])
{
	const char *const *choice = setting->choices;
	char *end = stpcpy(text, choice ? *choice++ : setting->type->placeholder);

	while (choice && *choice)
		end = stpcpy(stpcpy(end, "|"), *choice++);
	if (setting->zero)
		stpcpy(stpcpy(end, "|"), setting->zero);
	return text;
}

void settings_default(enum setting_scope scope, union settings *settings)
{
	memset(settings, 0, sizeof(*settings));
	if (scope & FOR_PORT)
		settings->port.report_rate = DEFAULT_REPORT_RATE;
	else
		settings->bridge.mld = mld_default_settings;
}

static void print_value(const union settings *settings, const struct setting *setting, FILE *out)
{
	if (setting->zero && is_zero(settings, setting))
		fputs(setting->zero, out);
	else
		setting->type->print(setting, value_in(settings, setting), out);
}

void setting_print_default(const struct setting *setting, FILE *out)
{
	union settings defaults;

	settings_default(setting->scopes, &defaults);
	print_value(&defaults, setting, out);
}

static int check_v1_delay(const char *name, uint32_t ms, struct error *error)
{
	if (ms <= MAX_RESPONSE_V1)
		return 0;
	return fail(error, "%s %s does not fit in a Query of version 1: the most is %s", name,
		    DURATION_TEXT(ms), DURATION_TEXT(MAX_RESPONSE_V1));
}

int settings_check(const struct mld_settings *settings, struct error *error)
{
	if (settings->response_interval >= settings->query_interval)
		return fail(error,
			    "response_interval %s must be less than query_interval %s; "
			    "set both in one command",
			    DURATION_TEXT(settings->response_interval),
			    DURATION_TEXT(settings->query_interval));
	if (settings->version != 1)
		return 0;
	if (check_v1_delay("response_interval", settings->response_interval, error))
		return -1;
	return check_v1_delay("last_listener_interval", settings->last_listener_interval, error);
}

int overrides_assign(struct overrides *overrides, const struct setting *setting, const char *word,
		     struct error *error)
{
	void *value = value_in(&overrides->values, setting);
	bool unset = !strcasecmp(word, SETTING_UNSET);

	if (unset || (setting->zero && !strcasecmp(word, setting->zero))) {
		memset(value, 0, setting->type->size);
	} else if (setting->type->parse(setting, word, value, error)) {
		error_prefix(error, "%s: ", setting->name);
		return -1;
	}
	if (unset)
		overrides->given &= ~setting_bit(setting);
	else
		overrides->given |= setting_bit(setting);
	return 0;
}

void overrides_apply(const struct overrides *overrides, union settings *settings)
{
	for (const struct setting *setting = setting_table; setting->name; setting++)
		if (overrides->given & setting_bit(setting))
			memcpy(value_in(settings, setting), value_in(&overrides->values, setting),
			       setting->type->size);
}

void overrides_print(const struct overrides *overrides, FILE *out)
{
	for (const struct setting *setting = setting_table; setting->name; setting++) {
		if (overrides->given & setting_bit(setting)) {
			fprintf(out, " %s ", setting->name);
			print_value(&overrides->values, setting, out);
		}
	}
}

static int settings_to_json(enum setting_scope scope, union settings *settings, json_t *object)
{
	for (const struct setting *setting = setting_table; setting->name; setting++) {
		void *value = value_in(settings, setting);

		if (!(setting->scopes & scope))
			continue;
		if (setting->derive && is_zero(settings, setting))
			*(uint32_t *)value = setting->derive(&settings->bridge.mld);
		if (json_object_set_new(object, setting->name,
					setting->type->to_json(setting, value)))
			return -1;
	}
	return 0;
}

int bridge_settings_to_json(const struct bridge_settings *settings, json_t *object)
{
	return settings_to_json(FOR_BRIDGE, &(union settings){ .bridge = *settings }, object);
}

int vlan_settings_to_json(const struct bridge_settings *settings, json_t *object)
{
	return settings_to_json(FOR_VLAN, &(union settings){ .bridge = *settings }, object);
}

int port_settings_to_json(const struct port_settings *settings, json_t *object)
{
	return settings_to_json(FOR_PORT, &(union settings){ .port = *settings }, object);
}
