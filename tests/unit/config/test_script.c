// SPDX-License-Identifier: GPL-2.0-or-later
/* Files as people save them, and names as the kernel allows them. */
#include "config/rows.h"
#include "config/script.h"
#include "config/words.h"
#include "fixture.h"

#define CLEAN ATTACH "port set dev br0 port tap* guard on allow ff3e::/16\n"
#define PORT_SET "port set dev br0 port tap* guard on allow ff3e::/16"

TEST(the_way_a_file_was_saved_makes_no_difference)
{
	static const char *const files[] = {
		"bridge attach dev br0\r\n" PORT_SET "\r\n",
		"bridge attach dev br0\r" PORT_SET "\r",
		"\xef\xbb\xbf" ATTACH "\xef\xbb\xbf" PORT_SET,
		"\n \t\n\tbridge\tattach  dev br0 \t\n\n" PORT_SET " ",
		"# it's a comment \\\nbridge attach dev br0 # \"so is this\n" PORT_SET "\t#",
		"# Latin-1: \xe9\n" CLEAN,
		"BRIDGE Attach DEV br0\nPORT SET DEV br0 PORT tap* GUARD ON ALLOW FF3E:0::/16\n",
		"mldtool " ATTACH "sudo mldtool " PORT_SET,
		"$ sudo /usr/sbin/mldtool " ATTACH "$ ./mldtool " PORT_SET,
		"bridge\xc2\xa0"
		"attach dev br0\n" PORT_SET,
		"b a d br0\np se d br0 p tap* g on a ff3e::/16",
		"bridge attach dev \"br0\"\nport set dev b'r'0 port tap\\* guard on allow 'ff3e::/16'",
		ATTACH "port set \\\r\n\tdev br0 \\ \n port tap* guard on allow ff3e\\\n::/16\n",
	};

	for (size_t i = 0; i < ARRAY_SIZE(files); i++)
		assert_prints(files[i], CLEAN);
}

TEST(a_file_may_be_empty)
{
	assert_prints("", "");
	assert_prints("\xef\xbb\xbf", "");
	assert_prints("# nothing\n\n", "");
}

TEST(an_error_names_the_file_the_line_and_the_word)
{
	assert_refused("# one\r\n\r\n" ATTACH "port set dev br0 port a gaurd on\n",
		       "test.conf:4: unknown keyword 'gaurd'; did you mean 'guard'?");
	assert_refused("bridge attach \\\n dev br0\nbridge set \\\n dev br0 robustness 9\n",
		       "test.conf:3: robustness: '9' is not a number from 1 to 7");
	assert_refused("\nbridge attach dev 'br0\n'\n", "test.conf:2: the quote ' is not closed");
	assert_refused("bridge attach dev br0 \\\n",
		       "test.conf:1: the last line ends in a backslash");
	assert_refused("\x1b[2J\xff\n", "'\\x1b[2J\\xff'");
}

TEST(only_configuring_commands_belong_in_a_file)
{
	assert_refused("bridge\n", "'bridge show' does not belong");
	assert_refused("config reload\n", "'config reload' does not belong");
	assert_refused("batch file x\n", "'batch' does not belong");
	assert_refused("bridge attach dev br0 help\n", "'help' does not belong");
	assert_refused(ATTACH "group flush dev br0 permanent\n", "'group flush' does not belong");
}

TEST(what_is_not_text_is_refused)
{
	assert_bytes_refused("\xff\xfe#\0\n\0", 6, "test.conf:1: the file is in UTF-16");
	assert_bytes_refused("\xfe\xff\0#\0\n", 6, "test.conf:1: the file is in UTF-16");
	assert_bytes_refused("\n# \0\n", 5, "test.conf:2: a NUL byte");
}

TEST(lines_and_words_have_limits)
{
	static char text[4 * COMMAND_MAX_LINE];
	struct words words;
	struct error error;

	memset(text, 'x', COMMAND_MAX_LINE - 1);
	assert_int_equal(script_split(text, &words, &error), 0);
	assert_string_equal(words.word[0], text);
	assert_refused(text, "xxx...'");

	memset(text, 'x', sizeof(text) - 1);
	assert_refused(text, "test.conf:1: the line is longer than 16383 bytes");
	for (size_t i = 100; i + 2 < sizeof(text); i += 100) {
		text[i] = '\\';
		text[i + 1] = '\n';
	}
	assert_refused(text, "test.conf:1: the line is longer");

	memset(text, 0, sizeof(text));
	for (int i = 0; i < 2 * (COMMAND_MAX_WORDS + 1); i++)
		text[i] = "x "[i % 2];
	assert_refused(text, "more than 128 words");
}

TEST(an_endless_file_is_refused)
{
	FILE *in = fmemopen("#\n#\n#\n", 6, "r");
	struct script script = { .in = in, .size = SCRIPT_MAX_SIZE - 3 };
	struct words words;
	struct error error;

	assert_int_equal(script_next(&script, &words, &error), -1);
	assert_contains(error.text, "larger than 128 MiB");
	assert_int_equal(script.line, 2);
	fclose(in);
}

TEST(a_file_that_cannot_be_read_is_named)
{
	struct config *config = config_new();
	struct error error;

	assert_int_equal(config_load(config, "/nonexistent/x.conf", true, &error), 0);
	assert_int_equal(config_load(config, "/nonexistent/x.conf", false, &error), -1);
	assert_contains(error.text, "/nonexistent/x.conf: No such file");
	assert_int_equal(config_load(config, "/", true, &error), -1);
	assert_contains(error.text, "Is a directory");
	config_free(config);
}

/* @typed is a word as mldtool gets it from the shell. */
static void assert_reaches_the_agent(const char *typed, const char *name)
{
	char line[256];
	FILE *out = fmemopen(line, sizeof(line), "w");

	fputs("bridge attach dev ", out);
	word_print(out, typed);
	fclose(out);
	assert_string_equal(parse(line)->select.dev, name);
}

static void assert_round_trip(const char *name)
{
	struct config *config = config_new();
	json_t *shown = json_name(name);
	json_t *valid_utf8;
	struct error error;
	char *text;

	assert_non_null(shown);
	assert_reaches_the_agent(json_string_value(shown), name);
	json_decref(shown);

	assert_int_equal(config_attach(config, name, &error), 0);
	text = print(config);
	config_free(config);
	valid_utf8 = json_string(text);
	assert_non_null(valid_utf8);
	json_decref(valid_utf8);
	config = load(text);
	assert_non_null(config_find_bridge(config, name));
	config_free(config);
	free(text);
}

TEST(any_name_survives_json_requests_and_the_file)
{
	static const char *const names[] = {
		"a'b\"c",  "\\",       "a\\",  "\\\\x41",      "\\x5c", "\\x00",
		"\\x\xff", "\\\xff",   "#a",   "$(id)",	       "t[0]",	"help",
		"mldtool", "\xc3\xa9", "\xc3", "\xef\xbb\xbf",
	};

	for (size_t i = 0; i < ARRAY_SIZE(names); i++)
		assert_round_trip(names[i]);
	for (int byte = 1; byte < 256; byte++) {
		const char name[] = { byte, 'x', byte, '\0' };

		if (strchr("/: \t\n\v\f\r", byte))
			continue;
		assert_round_trip(name);
		assert_reaches_the_agent(name, name);
	}
}

TEST(names_that_no_interface_can_have_are_refused)
{
	assert_prints("bridge attach dev 123456789012345", "bridge attach dev 123456789012345\n");
	assert_refused("bridge attach dev 1234567890123456", "the limit is 15 bytes");
	assert_refused("bridge attach dev ''", "cannot be the name");
	assert_refused("bridge attach dev ..", "cannot be the name");
	assert_refused("bridge attach dev 'a b'", "cannot be the name");
	assert_refused("bridge attach dev a\\x0ab", "'a\\x0ab' cannot be the name");
	assert_refused("bridge attach dev a\\x00b", "NUL");
}
