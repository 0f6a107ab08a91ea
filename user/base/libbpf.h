/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What each file that includes a skeleton needs first. */
#ifndef BASE_LIBBPF_H
#define BASE_LIBBPF_H

#include <bpf/libbpf.h>

/* The analyzer takes it that no library function frees, and so finds leaks in the skeletons. */
#ifdef __clang_analyzer__
#define bpf_object__destroy_skeleton free
#endif

/* Has libbpf's messages shown only with --debug. */
void libbpf_route_messages(void);

#endif
