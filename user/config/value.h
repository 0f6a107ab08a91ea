/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Numbers, durations and addresses as users write them. An error quotes the word. */
#ifndef CONFIG_VALUE_H
#define CONFIG_VALUE_H

#include <arpa/inet.h>

#include "base/error.h"
#include "mld/settings.h"

int parse_number(const char *word, uint32_t min, uint32_t max, uint32_t *number,
		 struct error *error);

/* 125, 125s, 1.5s or 500ms. The limits and the result are in milliseconds. */
int parse_duration(const char *word, uint32_t min, uint32_t max, uint32_t *ms, struct error *error);

int parse_address(const char *word, struct in6_addr *address, struct error *error);

/* An address that a packet can come from. */
int parse_source(const char *word, struct in6_addr *source, struct error *error);

/* ADDRESS[/LENGTH], which must cover some multicast groups. Bits past the length are cleared. */
int parse_group_prefix(const char *word, struct mld_prefix *prefix, struct error *error);

/* The other way. The macros' results are good until the block ends. */
#define DURATION_SIZE 24
const char *format_duration(char text[DURATION_SIZE], uint32_t ms);
#define DURATION_TEXT(ms) format_duration((char[DURATION_SIZE]){ 0 }, ms)
#define ADDRESS_TEXT(address) \
	inet_ntop(AF_INET6, address, (char[INET6_ADDRSTRLEN]){ 0 }, INET6_ADDRSTRLEN)

#endif
