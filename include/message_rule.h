/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Which control message an ICMPv6 message claims to be, for the programs and the agent alike. */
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

#endif
