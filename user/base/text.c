// SPDX-License-Identifier: GPL-2.0-or-later
/* Making arbitrary bytes safe for a terminal, a log or JSON. */
#include "base/text.h"

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#define ESCAPE_LENGTH 4

static bool is_printable(uint32_t code, size_t length)
{
	/* Shorter codes are overlong forms; for two bytes, also the C1 controls. */
	static const uint32_t lowest[] = { 0, 0x20, 0xa0, 0x800, 0x10000 };

	if (code >= 0xd800 && code <= 0xdfff)
		return false;
	return code >= lowest[length] && code != 0x7f && code <= 0x10ffff;
}

/* The length of the printable UTF-8 character at @bytes, or 0 if there is none. */
static size_t character_length(const unsigned char *bytes)
{
	size_t length = __builtin_clz(~((uint32_t)bytes[0] << 24));
	uint32_t code = bytes[0] & (0x7f >> length);

	if (length == 0)
		return is_printable(code, 1);
	if (length == 1 || length > 4)
		return 0;
	for (size_t i = 1; i < length; i++) {
		if ((bytes[i] & 0xc0) != 0x80)
			return 0;
		code = code << 6 | (bytes[i] & 0x3f);
	}
	return is_printable(code, length) ? length : 0;
}

char *text_printable(char *out, size_t size, const char *bytes)
{
	const unsigned char *next = (const unsigned char *)bytes;
	size_t used = 0;

	while (*next) {
		size_t length = character_length(next);

		if (used + (length ? length : ESCAPE_LENGTH) >= size)
			break;
		if (length) {
			memcpy(out + used, next, length);
			used += length;
			next += length;
		} else {
			used += snprintf(out + used, size - used, "\\x%02x", *next++);
		}
	}
	out[used] = '\0';
	return out;
}

char *format_mac(char text[MAC_TEXT_SIZE], const uint8_t mac[MAC_LEN])
{
	snprintf(text, MAC_TEXT_SIZE, "%02x:%02x:%02x:%02x:%02x:%02x", mac[0], mac[1], mac[2],
		 mac[3], mac[4], mac[5]);
	return text;
}
