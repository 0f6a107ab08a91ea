/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the shim takes and gives in the skb's control block. */
#ifndef TESTS_SHIM_H
#define TESTS_SHIM_H

enum shim_word {
	SHIM_PROGRAM,
	SHIM_STAMP, /* tc_index, before and after */
	SHIM_TAG_PROTOCOL,
	SHIM_TCI,
	SHIM_OWN, /* the frame is from the agent's socket */
};

enum shim_program {
	SHIM_ARRIVE,
	SHIM_DEPART,
	SHIM_PROGRAMS,
};

#endif
