// SPDX-License-Identifier: GPL-2.0-or-later
/* Any bytes become text, and failures are worded within their room. */
#include <jansson.h>

#include "../common/unit.h"
#include "base/error.h"
#include "base/text.h"
#include "types.h"

#define PRINTABLE(size, bytes) text_printable((char[size]){ 1 }, size, bytes)

TEST(text_is_kept_and_other_bytes_are_escaped)
{
	static const char *const rows[][2] = {
		{ "", "" },
		{ "a \"b\" \\ %s ~", "a \"b\" \\ %s ~" },
		{ "\u00a0br\u00fc\u6865\U0010ffff", "\u00a0br\u00fc\u6865\U0010ffff" },
		{ "\t\n\033[2J\x7f", "\\x09\\x0a\\x1b[2J\\x7f" },
		{ "\xc2\x9b", "\\xc2\\x9b" },			/* a C1 control */
		{ "\xc0\xaf", "\\xc0\\xaf" },			/* overlong */
		{ "\xe0\x9f\xbf", "\\xe0\\x9f\\xbf" },		/* overlong */
		{ "\xed\xa0\x80", "\\xed\\xa0\\x80" },		/* a surrogate */
		{ "\xf4\x90\x80\x80", "\\xf4\\x90\\x80\\x80" }, /* past Unicode */
		{ "\xe6\xa1", "\\xe6\\xa1" },			/* cut off */
		{ "\xfc\xc3\xbc\xff", "\\xfc\u00fc\\xff" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(rows); i++)
		assert_string_equal(PRINTABLE(64, rows[i][0]), rows[i][1]);
}

TEST(what_does_not_fit_is_cut_between_characters)
{
	assert_string_equal(PRINTABLE(1, "a"), "");
	assert_string_equal(PRINTABLE(3, "a\u00fc"), "a");
	assert_string_equal(PRINTABLE(4, "a\u00fc"), "a\u00fc");
	assert_string_equal(PRINTABLE(5, "a\xff"), "a");
	assert_string_equal(PRINTABLE(PRINTABLE_SIZE(2), "\xfe\xff"), "\\xfe\\xff");
}

TEST(jansson_takes_whatever_comes_out)
{
	for (int pair = 0; pair <= UINT16_MAX; pair++) {
		const char bytes[] = { pair >> 8, pair, '\x80', '\xbf', 0 };
		json_t *string = json_string(PRINTABLE(PRINTABLE_SIZE(4), bytes));

		assert_non_null(string);
		json_decref(string);
	}
}

TEST(a_prefix_goes_in_front_and_pushes_out_the_end)
{
	struct error error;

	error_format(&error, "no %s", "100%s");
	error_prefix(&error, "line %d: ", 7);
	assert_string_equal(error.text, "line 7: no 100%s");

	error_prefix(&error, "%*s", (int)sizeof(error.text) - 5, "");
	assert_string_equal(error.text + sizeof(error.text) - 5, "line");
}
