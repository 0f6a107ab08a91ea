// SPDX-License-Identifier: GPL-2.0-or-later
/* Writes the first inputs of the fuzzers that read packets: make_seeds { core | frame } FOLDER. */
#include <err.h>
#include <pcap/dlt.h>
#include <string.h>
#include <unistd.h>

#include "../unit/common/craft.h"
#include "fuzz.h"

#define RANDOM_SEEDS 100

static struct packet samples[8];

static void craft_samples(void)
{
	struct packet *sample = samples;

	craft_query(sample++, &(struct query){ .v1 = true });
	craft_query(sample++, &(struct query){ .group = G, .sources = "ab" });
	craft_v1(sample++, "::", WIRE_REPORT_V1, G);
	craft_v1(sample++, "fe80::2", WIRE_DONE, G);
	craft_mrd(sample++, ROUTER, WIRE_MRD_ADVERTISEMENT, 20);
	craft_mrd(sample++, ROUTER, WIRE_MRD_TERMINATION, 0);
	craft_pim_hello(sample++, ROUTER, "0014 0004 0000 0001 0001 0002 0069");
	craft_report(sample, "fe80::2");
	for (int type = RECORD_IS_IN; type <= RECORD_BLOCK; type++)
		craft_add_record(sample, type, type % 3 ? G : SSM_GROUP, &"abc"[type % 4]);
}

static void write_seed(const struct packet *seed)
{
	static int number;
	char name[32];
	FILE *file;

	snprintf(name, sizeof(name), "seed-%d", number++);
	file = fopen(name, "wb");
	if (!file || fwrite(seed->bytes, seed->length, 1, file) != 1 || fclose(file))
		err(EXIT_FAILURE, "%s", name);
}

static void write_core_seeds(void)
{
	unsigned short state[3] = { 0 };

	for (size_t i = 0; i < ARRAY_SIZE(samples); i++) {
		size_t length = samples[i].length;
		struct packet seed = { 6, 0, 0, { 63, 1, STEP_PACKET, 1, length >> 8, length } };

		craft_add(&seed, samples[i].bytes, length);
		write_seed(&seed);
	}
	/* Any bytes are a list of steps. */
	for (int i = 0; i < RANDOM_SEEDS; i++) {
		struct packet seed = { .length = 300 };

		for (size_t at = 0; at < seed.length; at++)
			seed.bytes[at] = nrand48(state) % 255 + 1;
		write_seed(&seed);
	}
}

/* fuzz_frame takes a link type of 16 bits, and the frame. */
static void write_frame_seeds(void)
{
	static const struct {
		uint16_t type;
		const char *header;
	} links[] = {
		{ DLT_EN10MB, "3333 0000 0001 0200 0000 0001 86dd" },
		{ DLT_EN10MB, "3333 0000 0001 0200 0000 0001 88a8 000a 8100 0014 86dd" },
		{ DLT_LINUX_SLL, "0002 0001 0006 0200 0000 0001 0000 86dd" },
		{ DLT_LINUX_SLL2, "86dd 0000 0000 0002 0001 02 06 0200 0000 0001 0000" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(samples) * ARRAY_SIZE(links); i++) {
		const struct packet *sample = &samples[i / ARRAY_SIZE(links)];
		uint16_t type = links[i % ARRAY_SIZE(links)].type;
		struct packet seed = { 2, 0, 0, { type >> 8, type } };

		craft_add_hex(&seed, links[i % ARRAY_SIZE(links)].header);
		craft_add(&seed, sample->bytes, sample->length);
		write_seed(&seed);
	}
}

int main(int argc, char **argv)
{
	if (argc != 3)
		errx(EXIT_FAILURE, "usage: make_seeds { core | frame } FOLDER");
	if (chdir(argv[2]))
		err(EXIT_FAILURE, "%s", argv[2]);
	craft_samples();
	if (!strcmp(argv[1], "core"))
		write_core_seeds();
	else
		write_frame_seeds();
	return EXIT_SUCCESS;
}
