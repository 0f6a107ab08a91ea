/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * How the XDP program tells the retagging program the VLAN of a frame that arrived untagged.
 * It cannot push a tag: newer kernels refuse a dispatcher extension that moves the packet's
 * head. The ethertype is known to be IPv6, though, so it carries the VLAN between the two.
 */
#ifndef BPF_RETAG_H
#define BPF_RETAG_H

#define ETHERTYPE_VID_MARK 0xf000

#endif
