// SPDX-License-Identifier: GPL-2.0-or-later
/* `mldtool replay`: reads a capture, gives its messages to lan.h, and counts them. */
#include <errno.h>
#include <pcap/pcap.h>
#include <string.h>
#include <sys/param.h>

#include "config/counter_names.h"
#include "config/rows.h"
#include "config/words.h"
#include "lan.h"
#include "results.h"
#include "tool.h"
#include "views.h"
#include "writer.h"

/* The IPv6 header, the longest Hop-by-Hop header, and the start of a message. */
#define HEADERS_MAX (sizeof(struct wire_ipv6) + 2048 + 8)

/* In the year 36812. A damaged file can claim any time. */
#define LAST_SECOND (1LL << 40)

struct replay {
	bool json;
	struct lan *lan;
	uint64_t now;
	long long frames;
	long long snapped;   /* messages cut short by the snapshot length */
	long long unplugged; /* messages of senders that got no port */
	long long types[MESSAGE_COUNT];
	long long rejected[DROP_COUNT];
	bool truncated;
	bool out_of_memory;
};

static void take_event(void *context, json_t *row)
{
	struct replay *replay = context;

	if (!row) {
		replay->out_of_memory = true;
	} else if (replay->json) {
		writer_put(NULL, row);
	} else {
		print_event(row);
		json_decref(row);
	}
}

static void reject(struct replay *replay, const struct frame *frame,
		   const struct mld_message *message, enum drop_reason reason)
{
	static const char *const meanings[] = { DROP_REASONS(AS_MEANING) };
	char mac[MAC_TEXT_SIZE];

	replay->rejected[reason]++;
	/* clang-format off */
	take_event(replay, json_pack("{so ss ss++ sn ss sn si so sI}",
				     "time", json_seconds(replay->now),
				     "event", "reject",
				     "reason", drop_names[reason], ": ", meanings[reason],
				     "dev",
				     "port", format_mac(mac, frame->mac),
				     "grp",
				     "vid", frame->vid,
				     "address", json_address(&message->source),
				     "frame", (json_int_t)replay->frames));
	/* clang-format on */
}

/* Whether a packet with a bad IPv6 header was meant as a control message, and not as data. */
static bool looks_like_message(const struct frame *frame)
{
	size_t length = MIN(frame->length, HEADERS_MAX);
	struct mld_message message;
	uint8_t copy[HEADERS_MAX];
	struct wire_ipv6 header;

	if (length <= sizeof(header))
		return false;
	memcpy(copy, frame->packet, length);
	memcpy(&header, copy, sizeof(header));
	header.version = 6 << 4;
	header.payload_length = htons(length - sizeof(header));
	memcpy(copy, &header, sizeof(header));
	return mld_parse(copy, length, false, &message) != DROP_NONE ||
	       message.type != MESSAGE_NONE;
}

static void accept_message(struct replay *replay, const struct frame *frame,
			   const struct mld_message *message)
{
	int status = lan_receive(replay->lan, frame, message);

	replay->types[message->type]++;
	replay->unplugged += status == -EUSERS;
	replay->out_of_memory |= status == -ENOMEM;
}

static void take_frame(struct replay *replay, const struct frame *frame, bool snapped)
{
	struct mld_message message;
	enum drop_reason reason = mld_parse(frame->packet, frame->length, false, &message);

	if (reason == DROP_BAD_IPV6 && !looks_like_message(frame))
		return;
	if (reason == DROP_BAD_IPV6 && snapped)
		replay->snapped++;
	else if (reason != DROP_NONE)
		reject(replay, frame, &message, reason);
	else if (message.type != MESSAGE_NONE)
		accept_message(replay, frame, &message);
}

static uint64_t unix_ms(const struct timeval *time)
{
	return MIN(MAX(time->tv_sec, 0), LAST_SECOND) * 1000 + MAX(time->tv_usec, 0) / 1000;
}

static void read_frames(struct replay *replay, pcap_t *capture, bool live)
{
	struct pcap_pkthdr *header;
	const uint8_t *bytes;
	struct frame frame;
	int status = 0;

	while (!replay->out_of_memory && (status = pcap_next_ex(capture, &header, &bytes)) == 1) {
		replay->frames++;
		replay->now = lan_advance(replay->lan, unix_ms(&header->ts));
		if (frame_decode(pcap_datalink(capture), bytes, header->caplen, &frame))
			take_frame(replay, &frame, header->caplen < header->len);
		if (live)
			fflush(stdout);
	}
	replay->truncated = status == PCAP_ERROR;
}

static void warn_of_gaps(const struct replay *replay, pcap_t *capture)
{
	fflush(stdout);
	if (replay->truncated)
		fprintf(stderr, "Warning: the capture is cut off or damaged after frame %lld: %s\n",
			replay->frames, pcap_geterr(capture));
	if (replay->snapped)
		fprintf(stderr,
			"Warning: the snapshot length cut messages short, so %lld were skipped\n",
			replay->snapped);
	if (replay->unplugged)
		fprintf(stderr, "Warning: over %d senders, so %lld messages were skipped\n",
			LAN_MAX_SENDERS, replay->unplugged);
}

static json_t *nonzero_counts(const char *const names[], const long long counts[], size_t count)
{
	json_t *object = json_object();

	for (size_t i = 0; i < count; i++) {
		if (counts[i] && json_object_set_new(object, names[i], json_integer(counts[i]))) {
			json_decref(object);
			return NULL;
		}
	}
	return object;
}

static json_t *totals_row(const struct replay *replay)
{
	json_int_t messages = 0;

	for (size_t i = 0; i < MESSAGE_COUNT; i++)
		messages += replay->types[i];
	/* clang-format off */
	return json_pack("{sI sb sI sI so so}",
			 "frames", (json_int_t)replay->frames,
			 "truncated", replay->truncated,
			 "skipped", (json_int_t)(replay->snapped + replay->unplugged),
			 "messages", messages,
			 "types", nonzero_counts(message_names, replay->types, MESSAGE_COUNT),
			 "rejected", nonzero_counts(drop_names, replay->rejected, DROP_COUNT));
	/* clang-format on */
}

static int play(struct replay *replay, pcap_t *capture, bool live, struct error *error)
{
	json_t *totals;
	int status = 0;

	if (replay->json) {
		writer_open(NULL, "{}");
		writer_open("events", "[]");
	}
	read_frames(replay, capture, live);
	totals = replay->out_of_memory ? NULL : totals_row(replay);
	if (!totals)
		return fail(error, "out of memory at frame %lld", replay->frames);
	if (replay->json) {
		writer_close();
		results_put(replay->lan, totals);
		writer_close();
	} else {
		status = results_print(replay->lan, totals, error);
	}
	json_decref(totals);
	warn_of_gaps(replay, capture);
	return status;
}

static pcap_t *open_capture(const char *path, bool piped, struct error *error)
{
	const char *name = piped ? "stdin" : path;
	FILE *file = piped ? stdin : fopen(path, "rbe");
	char cause[PCAP_ERRBUF_SIZE];
	pcap_t *capture;

	if (!file) {
		error_format(error, "cannot open %s: %s", SHOWN(name), strerror(errno));
		return NULL;
	}
	capture = pcap_fopen_offline(file, cause);
	if (!capture) {
		error_format(error, "%s is not a pcap or pcapng capture: %s", SHOWN(name), cause);
		if (!piped)
			fclose(file);
	} else if (!frame_link_type_known(pcap_datalink(capture))) {
		error_format(error, "%s has link type %s, not Ethernet or Linux cooked",
			     SHOWN(name),
			     pcap_datalink_val_to_description_or_dlt(pcap_datalink(capture)));
		pcap_close(capture);
		return NULL;
	}
	return capture;
}

int run_replay(const struct invocation *invocation, struct error *error)
{
	const char *path = command_file(invocation->command);
	struct replay replay = { .json = invocation->options.json };
	bool piped = !strcmp(path, "-");
	pcap_t *capture = open_capture(path, piped, error);
	int status;

	if (!capture)
		return -1;
	replay.lan = lan_new(take_event, &replay);
	status = replay.lan ? play(&replay, capture, piped, error) : fail(error, "out of memory");
	if (replay.lan)
		lan_free(replay.lan);
	pcap_close(capture);
	return status;
}
