// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Preloaded into the agent, this makes allocations and map updates fail, makes tcx links and FDB
 * lookups slow, holds up other requests to the kernel, kills it between two, or spoils a restart.
 * A test gives its orders through the file that SABOTEUR names.
 */
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/bpf.h>
#include <linux/rtnetlink.h>
#include <signal.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/mman.h>
#include <sys/param.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

#define SAVED_MAGIC "mldsnoop-state\n"
#define SLOW_LINK_US 800000
/* Longer than the lab's PATIENT_CHECK, and shorter than the lease. */
#define SLOW_LOOKUP_US 2100000

/* These two are repeated in saboteur.py. */
enum target {
	NOTHING,
	ALLOCATIONS,
	MAP_WRITES,
	LIFE,
	HASTE,
	FDB_LOOKUPS,
	LINK_READS,
	HOOK_CHECKS,
	UNHOOKING,
	HOOKING,
	LINK_WRITES,
	SWAPS,
	HANDOVER_PACE,
	HANDOVER_BYTES,
	STAND_INS_LOOP,
};

struct orders {
	uint32_t target;
	uint32_t spared; /* this many calls get through first */
	uint32_t one_in; /* of those that follow, one in so many is hit; with 0, just the first */
	uint32_t calls;
	uint32_t hits;
	uint32_t released; /* so many of the hits are held up no longer */
};

static struct orders *orders;
static bool is_stand_in;

/* The function of this name that we stand in front of. */
#define NEXT(name)                                      \
	({                                              \
		static typeof(name) *next;              \
		if (!next)                              \
			next = dlsym(RTLD_NEXT, #name); \
		next;                                   \
	})

__attribute__((constructor)) static void take_orders(void)
{
	const char *path = getenv("SABOTEUR"), *handover = getenv("MLDSNOOP_HANDOVER");
	int fd = path ? open(path, O_RDWR) : -1;
	void *shared = mmap(NULL, sizeof(*orders), PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);

	if (shared == MAP_FAILED)
		abort();
	close(fd);
	orders = shared;
	/* The agent that takes over from a stand-in is told its id after a comma. */
	is_stand_in = handover && !strchr(handover, ',');
}

/* A fixed stride would fall into step with the agent's loops, and always hit the same call. */
static uint32_t scramble(uint64_t number)
{
	number *= 0x9e3779b97f4a7c15;
	return (number ^ number >> 32) * 0x9e3779b97f4a7c15 >> 32;
}

static bool strikes(enum target target)
{
	uint32_t call;

	if (!orders || __atomic_load_n(&orders->target, __ATOMIC_ACQUIRE) != target)
		return false;
	call = __atomic_fetch_add(&orders->calls, 1, __ATOMIC_RELAXED);
	if (call < orders->spared ||
	    (orders->one_in ? scramble(call) % orders->one_in : call > orders->spared))
		return false;
	__atomic_fetch_add(&orders->hits, 1, __ATOMIC_RELAXED);
	errno = ENOMEM;
	return true;
}

static void before_request(void)
{
	if (strikes(LIFE))
		kill(getpid(), SIGKILL);
}

/* As if someone held the kernel's lock until the orders change. */
static void hold_up(enum target target)
{
	if (strikes(target))
		while (__atomic_load_n(&orders->target, __ATOMIC_ACQUIRE) == target &&
		       __atomic_load_n(&orders->released, __ATOMIC_ACQUIRE) < orders->hits)
			usleep(1000);
}

static bool is_request(const struct nlmsghdr *request, size_t size, uint16_t type)
{
	return size >= sizeof(*request) && request->nlmsg_len == size &&
	       request->nlmsg_type == type;
}

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): libc's are reserved. */

void *malloc(size_t size)
{
	return strikes(ALLOCATIONS) ? NULL : NEXT(malloc)(size);
}

void *calloc(size_t count, size_t size)
{
	return strikes(ALLOCATIONS) ? NULL : NEXT(calloc)(count, size);
}

void *realloc(void *old, size_t size)
{
	return strikes(ALLOCATIONS) ? NULL : NEXT(realloc)(old, size);
}

/* Netlink requests go this way. */
ssize_t sendto(int fd, const void *data, size_t size, int flags, __CONST_SOCKADDR_ARG to,
	       socklen_t to_size)
{
	if (is_request(data, size, RTM_GETLINK))
		hold_up(LINK_READS);
	if (is_request(data, size, RTM_NEWLINK))
		hold_up(LINK_WRITES);
	if (is_request(data, size, RTM_DELTFILTER))
		hold_up(UNHOOKING);
	if (is_request(data, size, RTM_GETNEIGH) && strikes(FDB_LOOKUPS))
		usleep(SLOW_LOOKUP_US);
	before_request();
	return NEXT(sendto)(fd, data, size, flags, to, to_size);
}

ssize_t send(int fd, const void *data, size_t size, int flags)
{
	before_request();
	return NEXT(send)(fd, data, size, flags);
}

/* Frames go this way, one of which tells the kernel of a querier; and what two agents say. */
ssize_t sendmsg(int fd, const struct msghdr *message, int flags)
{
	const struct iovec *part = message->msg_iov;

	if (part->iov_len > sizeof(SAVED_MAGIC) &&
	    !memcmp(part->iov_base, SAVED_MAGIC, sizeof(SAVED_MAGIC))) {
		hold_up(HANDOVER_PACE);
		if (strikes(HANDOVER_BYTES))
			((char *)part->iov_base)[MIN(part->iov_len - 1, 40)] ^= 1;
	}
	before_request();
	return NEXT(sendmsg)(fd, message, flags);
}

int epoll_wait(int fd, struct epoll_event *events, int count, int timeout)
{
	if (is_stand_in && strikes(STAND_INS_LOOP))
		return -1;
	return NEXT(epoll_wait)(fd, events, count, timeout);
}

static bool bpf_fails(long command)
{
	switch (command) {
	case BPF_MAP_CREATE:
	case BPF_MAP_UPDATE_ELEM:
	case BPF_MAP_UPDATE_BATCH:
	case BPF_MAP_DELETE_ELEM:
		return strikes(MAP_WRITES);
	case BPF_LINK_CREATE:
		hold_up(HOOKING);
		if (strikes(HASTE))
			usleep(SLOW_LINK_US);
		before_request();
		return false;
	case BPF_PROG_QUERY:
		hold_up(HOOK_CHECKS);
		return false;
	case BPF_LINK_UPDATE:
		before_request();
		return strikes(SWAPS);
	case BPF_OBJ_PIN:
		before_request();
		return false;
	default:
		return false;
	}
}

long syscall(long number, ...)
{
	long word[6];
	va_list words;

	va_start(words, number);
	for (int i = 0; i < 6; i++)
		word[i] = va_arg(words, long);
	va_end(words);
	if (number == SYS_bpf && bpf_fails((int)word[0]))
		return -1;
	return NEXT(syscall)(number, word[0], word[1], word[2], word[3], word[4], word[5]);
}

/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
