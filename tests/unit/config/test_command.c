// SPDX-License-Identifier: GPL-2.0-or-later
/* The grammar: which command a line is, what it selects, and what is said when it is wrong. */
#include "config/grammar.h"
#include "config/value.h"
#include "fixture.h"

TEST(prefixes_and_bare_objects_mean_what_they_do_in_bpftool)
{
	static const struct example examples[] = {
		{ "b", "bridge show" },
		{ "bridge list", "bridge show" },
		{ "bridge s", "bridge show" },
		{ "bridge se dev b proxy on", "bridge set" },
		{ "bridge d d b", "bridge detach" },
		{ "bridge dev b", "bridge show" },
		{ "p l", "port show" },
		{ "g", "group show" },
		{ "group grp ff05::1", "group show" },
		{ "g f d b", "group flush" },
		{ "r", "router show" },
		{ "rep f x", "replay" },
		{ "q", "querier show" },
		{ "s g", "stats groups" },
		{ "m", "metrics" },
		{ "mo dev b", "monitor" },
		{ "mo h", "monitor history" },
		{ "monitor help", "help" },
		{ "e d b g ::1", "explain" },
		{ "c", "config show" },
		{ "c r", "config reload" },
		{ "ba f -", "batch" },
		{ "v", "version" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(examples); i++)
		assert_string_equal(FORM_NAME(&command_table[parse(examples[i].given)->id]),
				    examples[i].expected);
}

TEST(every_word_of_every_command_means_itself)
{
	struct vocabulary keywords;

	for (int id = 0; id < COMMAND_COUNT; id++) {
		grammar_keywords(id, &keywords);
		for (int i = 0; i < keywords.count; i++)
			assert_int_equal(vocabulary_find(&keywords, keywords.word[i]),
					 keywords.meaning[i]);
	}
}

TEST(keywords_select_in_any_order)
{
	const struct selector *select =
		&parse("group show temp vid 7 src 2001:db8::1 grp FF3E::1 port tap* dev Br0")
			 ->select;

	assert_string_equal(select->dev, "Br0");
	assert_string_equal(select->port, "tap*");
	assert_int_equal(select->vid, 7);
	assert_true(select->has_group && select->has_source && select->temp && !select->permanent);
	assert_string_equal(ADDRESS_TEXT(&select->group), "ff3e::1");
	assert_string_equal(ADDRESS_TEXT(&select->source), "2001:db8::1");

	select = &parse("group show")->select;
	assert_int_equal(select->vid, -1);
	assert_false(*select->dev || *select->port || select->has_group || select->has_source);
}

TEST(help_knows_its_topic)
{
	assert_null(parse("help")->object);
	assert_string_equal(parse("po help")->object, "port");
	assert_int_equal(parse("port help")->topic, COMMAND_COUNT);
	assert_int_equal(parse("port set dev b help")->topic, COMMAND_PORT_SET);
	assert_int_equal(parse("help port set")->topic, COMMAND_PORT_SET);
	assert_int_equal(parse("help port set")->id, COMMAND_HELP);
}

TEST(only_changes_are_for_root)
{
	assert_true(command_configures(parse("bridge detach dev b")));
	assert_true(command_configures(parse("group flush dev b permanent")));
	assert_false(command_configures(parse("group flush dev b")));
	assert_false(command_configures(parse("config reload")));
	assert_true(command_changes_state(parse("port set dev b port p guard on")));
	assert_true(command_changes_state(parse("group flush dev b")));
	assert_true(command_changes_state(parse("config reload")));
	assert_false(command_changes_state(parse("config show")));
}

TEST(mistakes_are_explained)
{
	static const struct example examples[] = {
		{ "", "the command is empty" },
		{ "port\nport", "more than one command" },
		{ "''", "unknown object ''" },
		{ "attach br0", "an object comes first, as in 'bridge attach'" },
		{ "brigde", "unknown object 'brigde'; did you mean 'bridge'?" },
		{ "xyzzy", "expected one of: bridge, port, group," },
		{ "group delete", "unknown command 'delete'" },
		{ "bridge attach br0", "'br0'; 'bridge attach' needs 'dev BRIDGE'" },
		{ "bridge attach", "'bridge attach' needs 'dev BRIDGE'" },
		{ "bridge attach dev", "'dev' needs a value: BRIDGE" },
		{ "bridge attach dev a dev b", "'dev' is given twice" },
		{ "bridge attach dev a vid 5", "'bridge attach' does not take 'vid'" },
		{ "bridge attach dev a guard on", "'guard' is a setting for 'port set'" },
		{ "bridge attach dev a query-interval 5", "did you mean 'query_interval'?" },
		{ "bridge set dev a", "'bridge set' needs a setting" },
		{ "bridge set dev a proxy", "'proxy' needs a value: on|off" },
		{ "bridge set dev a proxy on proxy off", "'proxy' is given twice" },
		{ "bridge set dev a mode observe vid 5", "'mode' is for the whole bridge" },
		{ "bridge set dev a vid 0 proxy on", "vid: '0' is not a number from 1 to 4094" },
		{ "port show vid 4095", "vid: '4095'" },
		{ "port set dev a guard on", "needs 'port PORT'" },
		{ "group add dev a port p group ff05::1", "did you mean 'grp'?" },
		{ "group add dev a port p grp 2001:db8::1", "not a multicast address" },
		{ "group add dev a port p grp ff01::5", "has scope 1" },
		{ "group add dev a port p grp ff30::5", "has scope 0" },
		{ "group add dev a port p grp ff02::1", "all nodes" },
		{ "group add dev a port p grp 239.1.1.1", "IPv4" },
		{ "group add dev a port p grp ff02::fb%eth0", "zone" },
		{ "group add dev a port p grp ff05::1 src ff05::2",
		  "src: 'ff05::2' cannot be a source" },
		{ "group add dev a port p grp ff05::1 src ::", "cannot be a source" },
		{ "group add dev a port p grp ff05::1 temp", "does not take 'temp'" },
		{ "explain dev a grp ::", "not a multicast address" },
		{ "group flush dev a nopermanent", "'nopermanent'; expected one of" },
		{ "bridge attach dev a no-force", "'no-force'; expected one of" },
		{ "port show src 2001:db8::1", "'port show' takes 'src' only with 'grp'" },
		{ "metrics now", "unknown keyword 'now'" },
	};
	struct command command;
	struct error error;

	for (size_t i = 0; i < ARRAY_SIZE(examples); i++) {
		assert_int_equal(command_parse_line(examples[i].given, &command, &error), -1);
		assert_contains(error.text, examples[i].expected);
	}
}
