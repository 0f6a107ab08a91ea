/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Telling control messages apart, for the programs and the agent alike. */
#ifndef MLDSNOOP_MESSAGE_RULE_H
#define MLDSNOOP_MESSAGE_RULE_H

#include "counters.h"
#include "wire.h"

SHARED_INLINE enum message_type icmp_message(__u8 type, __u32 length)
{
	switch (type) {
	case WIRE_QUERY: /* RFC 3810 section 8.1 */
		return length == sizeof(struct wire_mld) ? MESSAGE_QUERY_V1 : MESSAGE_QUERY_V2;
	case WIRE_REPORT_V1:
		return MESSAGE_REPORT_V1;
	case WIRE_DONE:
		return MESSAGE_DONE;
	case WIRE_REPORT_V2:
		return MESSAGE_REPORT_V2;
	case WIRE_MRD_ADVERTISEMENT:
		return MESSAGE_MRD_ADVERTISEMENT;
	case WIRE_MRD_SOLICITATION:
		return MESSAGE_MRD_SOLICITATION;
	case WIRE_MRD_TERMINATION:
		return MESSAGE_MRD_TERMINATION;
	default:
		return MESSAGE_NONE;
	}
}

SHARED_INLINE bool is_query(enum message_type type)
{
	return type == MESSAGE_QUERY_V1 || type == MESSAGE_QUERY_V2;
}

/* A listener's message: Dones count too. */
SHARED_INLINE bool is_report(enum message_type type)
{
	return type == MESSAGE_REPORT_V1 || type == MESSAGE_REPORT_V2 || type == MESSAGE_DONE;
}

SHARED_INLINE __u32 shortest_length(enum message_type type)
{
	switch (type) {
	case MESSAGE_QUERY_V2:
		return sizeof(struct wire_query_v2);
	case MESSAGE_REPORT_V2:
		return sizeof(struct wire_report_v2);
	case MESSAGE_MRD_ADVERTISEMENT:
		return sizeof(struct wire_mrd);
	case MESSAGE_MRD_SOLICITATION:
	case MESSAGE_MRD_TERMINATION:
	case MESSAGE_PIM_HELLO:
		return MRD_SHORT_LENGTH;
	default:
		return sizeof(struct wire_mld);
	}
}

#endif
