/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Bytes as text. An interface name may hold nearly anything. */
#ifndef BASE_TEXT_H
#define BASE_TEXT_H

#include "types.h"

/* Room for the printable form of @length bytes. */
#define PRINTABLE_SIZE(length) (4 * (length) + 1)

/*
 * Copies @bytes to @out as valid UTF-8 without control characters: any other byte becomes \xNN.
 * What does not fit is cut off. Returns @out.
 */
char *text_printable(char *out, size_t size, const char *bytes);

#define MAC_TEXT_SIZE sizeof("00:00:00:00:00:00")
char *format_mac(char text[MAC_TEXT_SIZE], const uint8_t mac[MAC_LEN]);

#endif
