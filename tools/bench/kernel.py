# SPDX-License-Identifier: GPL-2.0-or-later
"""The state of a bridge's own snooping, from the kernel rather than on the agent's word."""

import json
import socket
import struct

from .system import BenchError, Namespace

RTM_NEWLINK, RTM_GETLINK = 16, 18
NLM_F_REQUEST = 1
NLA_TYPE_MASK = 0x3fff
IFLA_LINKINFO, IFLA_INFO_DATA = 18, 2
IFLA_BR_MCAST_SNOOPING, IFLA_BR_MCAST_QUERIER_STATE = 23, 47
BRIDGE_QUERIER_IPV6_ADDRESS = 5

# A struct nlmsghdr's length, type and flags, then a struct ifinfomsg's index.
LINK_MESSAGE = struct.Struct("=IHH8x4xi8x")


def attributes(data: bytes) -> dict[int, bytes]:
    found = {}
    while data:
        length, kind = struct.unpack_from("=HH", data)
        found[kind & NLA_TYPE_MASK] = data[4:length]
        data = data[(length + 3) & ~3:]
    return found


def bridge_attributes(namespace: Namespace, bridge: str) -> dict[int, bytes]:
    """By netlink, as iproute2 does not show the querier."""
    with namespace.entered(), \
            socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE) as link:
        link.send(LINK_MESSAGE.pack(LINK_MESSAGE.size, RTM_GETLINK, NLM_F_REQUEST,
                                    socket.if_nametoindex(bridge)))
        reply = link.recv(1 << 16)
    if LINK_MESSAGE.unpack_from(reply)[1] != RTM_NEWLINK:
        raise BenchError(f"the kernel would not describe {bridge}")
    info = attributes(attributes(reply[LINK_MESSAGE.size:])[IFLA_LINKINFO])
    return attributes(info[IFLA_INFO_DATA])


def snoops(namespace: Namespace, bridge: str) -> bool:
    return any(bridge_attributes(namespace, bridge)[IFLA_BR_MCAST_SNOOPING])


def prunes(namespace: Namespace, bridge: str) -> bool:
    """It names an IPv6 querier only while it snoops, and is one or remembers one."""
    state = bridge_attributes(namespace, bridge).get(IFLA_BR_MCAST_QUERIER_STATE, b"")
    return BRIDGE_QUERIER_IPV6_ADDRESS in attributes(state)


def router_ports(namespace: Namespace, bridge: str) -> list[str]:
    tables = json.loads(namespace.run("bridge", "-json", "-details", "mdb", "show", "dev", bridge))
    return [router["port"] for table in tables
            for router in table.get("router", {}).get(bridge, [])]
