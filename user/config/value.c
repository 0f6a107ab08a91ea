// SPDX-License-Identifier: GPL-2.0-or-later
/* Parsing numbers, durations and addresses. */
#include "config/value.h"

#include <ctype.h>
#include <string.h>
#include <sys/param.h>

#include "address.h"
#include "config/words.h"

#define ADDRESS_BITS 128

/* Reads digits, if any. A number beyond 32 bits stays beyond them, and does not wrap. */
static uint64_t read_digits(const char **next)
{
	uint64_t number = 0;

	for (; isdigit((unsigned char)**next); ++*next)
		number = MIN(number * 10 + (**next - '0'), UINT32_MAX + 1ULL);
	return number;
}

int parse_number(const char *word, uint32_t min, uint32_t max, uint32_t *number,
		 struct error *error)
{
	const char *end = word;
	uint64_t value = read_digits(&end);

	if (end == word || *end || value < min || value > max)
		return fail(error, "'%s' is not a number from %u to %u", SHOWN(word), min, max);
	*number = value;
	return 0;
}

/* Reads the digits after a decimal point, as thousandths. Stops at one that is finer. */
static uint64_t read_thousandths(const char **next)
{
	uint64_t thousandths = 0;

	for (int weight = 100; weight && isdigit((unsigned char)**next); weight /= 10)
		thousandths += weight * (*(*next)++ - '0');
	*next += strspn(*next, "0");
	return thousandths;
}

int parse_duration(const char *word, uint32_t min, uint32_t max, uint32_t *ms, struct error *error)
{
	const char *unit = word;
	uint64_t value = read_digits(&unit) * 1000;
	bool in_ms;

	if (unit[0] == '.' && isdigit((unsigned char)unit[1])) {
		unit++;
		value += read_thousandths(&unit);
	}
	in_ms = !strcasecmp(unit, "ms");
	if (isdigit((unsigned char)*unit) || (in_ms && value % 1000))
		return fail(error, "'%s' is finer than a millisecond", SHOWN(word));
	if (unit == word || (*unit && !in_ms && strcasecmp(unit, "s") != 0))
		return fail(error, "'%s' is not a duration such as 125, 125s, 1.5s or 500ms",
			    SHOWN(word));
	if (in_ms)
		value /= 1000;
	if (value < min || value > max)
		return fail(error, "'%s' is not from %s to %s", SHOWN(word), DURATION_TEXT(min),
			    DURATION_TEXT(max));
	*ms = value;
	return 0;
}

const char *format_duration(char text[DURATION_SIZE], uint32_t ms)
{
	if (ms < 1000)
		snprintf(text, DURATION_SIZE, "%ums", ms);
	else
		snprintf(text, DURATION_SIZE, "%.10gs", ms / 1000.0);
	return text;
}

int parse_address(const char *word, struct in6_addr *address, struct error *error)
{
	struct in_addr ipv4;

	if (inet_pton(AF_INET6, word, address) == 1)
		return 0;
	if (inet_pton(AF_INET, word, &ipv4) == 1)
		return fail(error, "'%s' is an IPv4 address, and MLD is for IPv6 only", word);
	if (strchr(word, '%'))
		return fail(error, "'%s' is not an IPv6 address: leave out the %% and the zone",
			    SHOWN(word));
	return fail(error, "'%s' is not an IPv6 address", SHOWN(word));
}

int parse_source(const char *word, struct in6_addr *source, struct error *error)
{
	if (parse_address(word, source, error))
		return -1;
	if (address_is_multicast(source) || address_is_unspecified(source))
		return fail(error, "'%s' cannot be a source: it is not a unicast address", word);
	return 0;
}

int parse_group_prefix(const char *word, struct mld_prefix *prefix, struct error *error)
{
	const char *slash = strchrnul(word, '/');
	char address[SHOWN_SIZE];

	snprintf(address, sizeof(address), "%.*s", (int)(slash - word), word);
	if (parse_address(address, &prefix->address, error))
		return -1;
	prefix->length = ADDRESS_BITS;
	if (*slash && parse_number(slash + 1, 0, ADDRESS_BITS, &prefix->length, error))
		return fail(error, "'%s' needs a prefix length from 0 to 128", SHOWN(word));
	for (uint32_t bit = prefix->length; bit < ADDRESS_BITS; bit++)
		prefix->address.s6_addr[bit / 8] &= ~(0x80 >> bit % 8);
	if ((prefix->address.s6_addr[0] | 0xff >> MIN(prefix->length, 8)) != 0xff)
		return fail(error, "'%s' covers no multicast group: they are in ff00::/8",
			    SHOWN(word));
	return 0;
}
