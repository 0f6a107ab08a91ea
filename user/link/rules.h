/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the files that look into a firewall's rules share. */
#ifndef LINK_RULES_H
#define LINK_RULES_H

#include "link/mirror.h"

struct ebt_replace;

/* ebt_rules.c: @table has its entries. */
bool ebt_rules_see_output(const struct ebt_replace *table);

/* xtables.c: HAS_RULES if @test holds for any legacy ebtables table. */
typedef bool ebt_test(const struct ebt_replace *table);
enum verdict xtables_search_ebtables(ebt_test *test);

#endif
