/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What every fuzzer shares. */
#ifndef TESTS_FUZZ_H
#define TESTS_FUZZ_H

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

#define require(condition)                                                                  \
	do {                                                                                \
		if (!(condition)) {                                                         \
			fprintf(stderr, "%s:%d: not %s\n", __FILE__, __LINE__, #condition); \
			abort();                                                            \
		}                                                                           \
	} while (0)

/* In fuzz_core's input, a step that is a port, a 16-bit length and an IPv6 packet. */
#define STEP_PACKET 0

#endif
