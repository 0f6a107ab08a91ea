// SPDX-License-Identifier: GPL-2.0-or-later
/* Interface names to text and back. */
#include "config/name.h"

#include <ctype.h>
#include <fnmatch.h>
#include <net/if.h>
#include <stdlib.h>
#include <string.h>

#include "config/words.h"

#define ESCAPED_BACKSLASH "\\x5c"
#define ESCAPE_LENGTH 4

bool name_has_escape(const char *text)
{
	return text[0] == '\\' && text[1] == 'x' && isxdigit((unsigned char)text[2]) &&
	       isxdigit((unsigned char)text[3]);
}

bool name_is_glob(const char *name)
{
	return strpbrk(name, "*?[");
}

bool name_matches(const char *pattern, const char *name)
{
	return !strcmp(pattern, name) || fnmatch(pattern, name, FNM_NOESCAPE) == 0;
}

bool name_matches_port(const char *pattern, const char *bridge, const char *port)
{
	return strcmp(port, bridge) != 0 ? name_matches(pattern, port) : !strcmp(pattern, port);
}

char *name_to_text(char text[NAME_TEXT_SIZE], const char *name)
{
	char unambiguous[NAME_TEXT_SIZE];
	char *end = unambiguous;

	for (size_t i = 0; name[i] && i < NAME_SIZE; i++) {
		if (name_has_escape(name + i))
			end = stpcpy(end, ESCAPED_BACKSLASH);
		else
			*end++ = name[i];
	}
	*end = '\0';
	return text_printable(text, NAME_TEXT_SIZE, unambiguous);
}

/* The kernel's dev_valid_name(). */
int name_check(const char *name, struct error *error)
{
	if (strlen(name) >= IF_NAMESIZE)
		return fail(error, "'%s' is too long for an interface name: the limit is %d bytes",
			    SHOWN(name), IF_NAMESIZE - 1);
	if (!*name || !strcmp(name, ".") || !strcmp(name, "..") || strpbrk(name, "/: \t\n\v\f\r"))
		return fail(error, "'%s' cannot be the name of an interface", SHOWN(name));
	return 0;
}

int name_from_text(char name[NAME_SIZE], const char *text, bool glob, struct error *error)
{
	size_t length = 0;

	for (const char *next = text; *next; length++) {
		if (length == NAME_SIZE - 1)
			return fail(error, "'%s' is too long", SHOWN(text));
		if (!name_has_escape(next)) {
			name[length] = *next++;
			continue;
		}
		name[length] = strtol((char[]){ next[2], next[3], '\0' }, NULL, 16);
		if (!name[length])
			return fail(error, "'%s': a name cannot hold a NUL byte", SHOWN(text));
		next += ESCAPE_LENGTH;
	}
	name[length] = '\0';
	return glob && name_is_glob(name) ? 0 : name_check(name, error);
}
