// SPDX-License-Identifier: GPL-2.0-or-later
/* libbpf's messages. */
#include "base/libbpf.h"

#include "base/log.h"

__attribute__((format(printf, 2, 0))) static int print_libbpf(enum libbpf_print_level level,
							      const char *format, va_list args)
{
	return log_debugging() && level != LIBBPF_DEBUG ? vfprintf(stderr, format, args) : 0;
}

void libbpf_route_messages(void)
{
	libbpf_set_print(print_libbpf);
}
