/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Threads for what would hold up the event loop. */
#ifndef BASE_THREAD_H
#define BASE_THREAD_H

#include <pthread.h>

/* The thread gets no signal: those are for the loop. Returns 0, or -1 with errno set. */
int thread_start(pthread_t *thread, void *(*run)(void *), void *context);

#endif
