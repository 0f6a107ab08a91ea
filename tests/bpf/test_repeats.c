// SPDX-License-Identifier: GPL-2.0-or-later
/* The cap on Reports that tell the routers nothing. */
#include <string.h>

#include "rig.h"
#include "run.h"

#define ROUNDS 300

static bool passes(uint16_t port, const struct frame *frame)
{
	return !strstr(arrive(port, frame), "drop=repeated");
}

static struct frame *record(const char *type, const char *group)
{
	return sealed(poked(report_v2(group), AT_MESSAGE + sizeof(struct wire_report_v2), type));
}

static void repeat_until_capped(const struct frame *frame)
{
	for (int i = 0; passes(1, frame); i++)
		assert_true(i < 100000);
}

TEST(repeats_are_learned_but_kept_from_the_routers)
{
	set_routers("2");
	repeat_until_capped(report_v1(G));
	repeat_until_capped(done(G));
	repeat_until_capped(record("03", G));
	repeat_until_capped(record("04", G));
	assert_int_equal(after.event.type, DP_EVENT_MESSAGE);
	for (int i = 0; i < 10; i++)
		assert_true(passes(3, record("04", G)));

	remove_flags("1", DP_PORT_DIRECT);
	repeat_until_capped(report_v1(G));
	assert_int_equal(after.stamp, STAMP_DROP);
}

TEST(joins_in_rotation_are_repeats_too)
{
	set_routers("2");
	for (int i = 0; passes(1, report_v1(G)) && passes(1, record("02", H)); i++)
		assert_true(i < 100000);
}

TEST(a_report_that_changes_something_always_passes)
{
	set_routers("2");
	repeat_until_capped(report_v1(G));
	for (int i = 0; i < ROUNDS; i++) {
		assert_true(passes(1, done(G)));
		assert_true(passes(1, report_v1(G)));
		assert_true(passes(1, record("03", G)));
		assert_true(passes(1, record("04", G)));
	}
	assert_true(passes(1, record("04", H)));
}

TEST(the_same_report_is_news_in_another_vlan_or_from_another_host)
{
	add_vlan(10, "", "1 2");
	set_routers("2");
	add_vlan(20, "", "1 2");
	set_routers("2");
	repeat_until_capped(tagged(report_v1(G), 10));
	assert_true(passes(1, tagged(report_v1(G), 20)));
	assert_true(passes(1, tagged(poked(report_v1(G), MAC_LEN, "06"), 10)));
}

TEST(the_answer_to_a_query_always_passes)
{
	struct port_bitmap aim = ports("1");
	uint32_t mark = datapath_aim(rig.datapath, &aim);

	set_routers("2");
	repeat_until_capped(report_v1(G));
	for (int i = 0; i < ROUNDS; i++) {
		arrive(2, query(&(struct query){ .group = G }));
		assert_true(passes(1, report_v1(G)));
		/* Ours: straight out of the port, and through the bridge. */
		depart(HOST_PORT, 1, query(&(struct query){ .group = G }), 0);
		assert_true(passes(1, report_v1(G)));
		depart(HOST_PORT, 1, query(&(struct query){ .group = G }), mark);
		assert_true(passes(1, report_v1(G)));
	}
	datapath_end_aim(rig.datapath, &aim);
}
