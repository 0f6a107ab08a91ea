// SPDX-License-Identifier: GPL-2.0-or-later
/* What a series of commands comes to. */
#include "fixture.h"

#define SET "port set dev br0 port "
#define ADD "group add dev br0 port "
#define DEL "group del dev br0 port "

static __attribute__((format(printf, 2, 3))) void apply(struct config *config, const char *format,
							...)
{
	struct error error;
	char line[256];
	va_list args;

	va_start(args, format);
	vsnprintf(line, sizeof(line), format, args);
	va_end(args);
	if (config_apply(config, parse(line), &error))
		fail_msg("%s: %s", line, error.text);
}

static struct port_settings settings_of(const struct config *config, const char *port)
{
	struct port_settings settings;

	config_port_settings(config_find_bridge(config, "br0"), port, &settings);
	return settings;
}

TEST(attaching_again_adds_to_the_settings)
{
	assert_prints("bridge attach dev br0 force proxy on\nbridge attach dev br0 version 1\n",
		      "bridge attach dev br0 version 1 proxy on force\n");
}

TEST(a_file_may_build_on_a_bridge_from_the_command_line)
{
	static const char file[] = SET "a guard on\nbridge attach dev br0 proxy on\n";
	struct config *config = config_new();
	struct error error;
	char *text;

	assert_int_equal(config_attach(config, "br0", &error), 0);
	assert_int_equal(config_attach(config, "br0", &error), 0);
	assert_int_equal(config_attach(config, "a-name-that-is-too-long", &error), -1);
	assert_int_equal(config_parse(config, "f", file, strlen(file), &error), 0);
	text = print(config);
	assert_string_equal(text, "bridge attach dev br0 proxy on\n" SET "a guard on\n");
	free(text);
	config_free(config);
}

TEST(a_bridge_must_be_attached_first_and_detaching_forgets_all)
{
	assert_refused("bridge set dev br0 proxy on", "'br0' is not attached; 'bridge attach'");
	assert_refused(SET "a guard on", "'br0' is not attached");
	assert_refused("bridge detach dev br0", "'br0' is not attached");
	assert_prints(ATTACH SET "a guard on\n" ADD
				 "a grp ff05::1\nbridge set dev br0 vid 1 proxy on\n"
				 "bridge detach dev br0\n" ATTACH,
		      ATTACH);
}

TEST(a_vlan_follows_the_bridge_in_all_that_it_does_not_set)
{
	struct config *config = load(ATTACH "bridge set dev br0 vid 5 robustness 2 version 1\n"
					    "bridge set dev br0 robustness 4 proxy on\n");
	const struct config_bridge *bridge = config_find_bridge(config, "br0");
	struct bridge_settings settings;

	config_vlan_settings(bridge, 5, &settings);
	assert_true(settings.mld.robustness == 2 && settings.mld.version == 1 &&
		    settings.mld.proxy);
	config_vlan_settings(bridge, 6, &settings);
	assert_true(settings.mld.robustness == 4 && settings.mld.version == 2 &&
		    settings.mld.proxy);
	assert_true(config_has_vlan_settings(bridge, 5));

	apply(config, "bridge set dev br0 vid 5 robustness unset version unset");
	config_vlan_settings(bridge, 5, &settings);
	assert_int_equal(settings.mld.robustness, 4);
	assert_false(config_has_vlan_settings(bridge, 5));
	config_free(config);
}

TEST(the_later_port_line_wins_setting_by_setting)
{
	struct config *config =
		load(ATTACH SET "tap1 max_groups 1 guard on\n" SET "tap* max_groups 2\n" SET
				"tap2 max_groups 3\n" SET "tap1 report_rate 5\n");

	assert_int_equal(settings_of(config, "tap1").mld.max_groups, 2);
	assert_true(settings_of(config, "tap1").mld.guard);
	assert_int_equal(settings_of(config, "tap2").mld.max_groups, 3);
	assert_int_equal(settings_of(config, "eth0").mld.max_groups, 0);
	apply(config, SET "tap2 max_groups unset");
	assert_int_equal(settings_of(config, "tap2").mld.max_groups, 2);
	config_free(config);
}

TEST(globs_spare_the_host_and_odd_names_match_themselves)
{
	struct config *config = load(ATTACH SET "* guard on\n" SET "e[0] max_groups 1\n" SET
						"'a\\b*' max_groups 2\n" SET
						"br0 max_groups 3\n" SET "x[*] max_groups 4\n");

	assert_false(settings_of(config, "br0").mld.guard);
	assert_int_equal(settings_of(config, "br0").mld.max_groups, 3);
	assert_int_equal(settings_of(config, "e[0]").mld.max_groups, 1);
	assert_int_equal(settings_of(config, "a\\bc").mld.max_groups, 2);
	assert_int_equal(settings_of(config, "x*").mld.max_groups, 4);
	assert_int_equal(settings_of(config, "xy").mld.max_groups, 0);
	config_free(config);
}

TEST(lines_for_one_port_are_merged)
{
	assert_prints(ATTACH SET "a guard on\n" SET "b guard on\n" SET "a hook tc\n",
		      ATTACH SET "b guard on\n" SET "a hook tc guard on\n");
	assert_prints(ATTACH SET "a guard on\n" SET "a guard unset\n", ATTACH);
}

/* The model: each command sets the ports that it matches at once. */
TEST(endless_port_settings_stay_right_and_take_bounded_room)
{
	static const char *const patterns[] = { "a1", "a2", "b1", "a*", "?1", "*" };
	static const char *const ports[] = { "a1", "a2", "b1", "b2" };
	struct config *config = load(ATTACH SET "* max_groups 0 report_rate 0");
	const struct config_bridge *bridge = config_find_bridge(config, "br0");
	uint32_t groups[ARRAY_SIZE(ports)] = { 0 }, rates[ARRAY_SIZE(ports)] = { 0 };
	unsigned int seed = 1;

	for (uint32_t value = 1; value < 3000; value++) {
		const char *pattern = patterns[rand_r(&seed) % ARRAY_SIZE(patterns)];
		bool rate = rand_r(&seed) % 2;

		apply(config, SET "%s %s %u", pattern, rate ? "report_rate" : "max_groups", value);
		for (size_t i = 0; i < ARRAY_SIZE(ports); i++) {
			if (name_matches_port(pattern, config_bridge_name(bridge), ports[i]))
				(rate ? rates : groups)[i] = value;
			assert_int_equal(settings_of(config, ports[i]).mld.max_groups, groups[i]);
			assert_int_equal(settings_of(config, ports[i]).report_rate, rates[i]);
		}
		assert_null(config_port_pattern(bridge, 2 * ARRAY_SIZE(patterns)));
	}
	config_free(config);
}

TEST(static_entries_are_a_set)
{
	assert_prints(ATTACH ADD "a grp ff05::1\n" ADD "a grp ff05::1 vid 0 permanent\n" ADD
				 "a vid 5 src ::1 grp ff05::1\n",
		      ATTACH ADD "a grp ff05::1\n" ADD "a grp ff05::1 src ::1 vid 5\n");
	assert_prints(ATTACH ADD "a grp ff05::1\n" DEL "a grp ff05::1\n", ATTACH);
	assert_refused(ATTACH DEL "a grp ff05::1\n",
		       "no such static entry for ff05::1; 'group flush'");
	assert_refused(ATTACH ADD "a grp ff05::1 vid 5\n" DEL "a grp ff05::1\n",
		       "give src and vid");
}

TEST(flushing_permanent_entries_obeys_the_filters)
{
	struct config *config = load(ATTACH ADD "a1 grp ff05::1\n" ADD "a2 grp ff05::1\n" ADD
						"a2 grp ff05::2 vid 5\n" ADD "b grp ff05::1\n");
	const struct config_bridge *bridge = config_find_bridge(config, "br0");
	const struct config_static *entries;

	apply(config, "group flush dev br0 port a* grp ff05::1 permanent");
	assert_int_equal(config_statics(bridge, &entries), 2);
	apply(config, "group flush dev br0 vid 5 permanent");
	assert_int_equal(config_statics(bridge, &entries), 1);
	assert_string_equal(entries->port, "b");
	config_free(config);
}

TEST(many_static_entries_come_and_go)
{
	enum {
		COUNT = 30000,
		STRIDE = 7919
	};
	struct config *original = load(ATTACH);
	const struct config_static *entries;
	struct config *config;

	for (int i = 0; i < 2 * COUNT; i++)
		apply(original, ADD "a grp ff05::%x", i % COUNT);
	config = config_copy(original);
	for (int i = 0; i < COUNT; i++)
		apply(config, DEL "a grp ff05::%x", i * STRIDE % COUNT);
	assert_int_equal(config_statics(config_find_bridge(config, "br0"), &entries), 0);
	assert_int_equal(config_statics(config_find_bridge(original, "br0"), &entries), COUNT);
	config_free(config);
	config_free(original);
}
