# SPDX-License-Identifier: GPL-2.0-or-later
"""Bridge options that Debian 12's iproute2 has no words for, set by netlink."""

import os
import socket
import struct

RTM_NEWLINK, NLM_F_REQUEST, NLM_F_ACK = 16, 1, 4
IFLA_LINKINFO = 18
IFLA_INFO_KIND, IFLA_INFO_DATA, IFLA_INFO_SLAVE_DATA = 1, 2, 5
IFLA_BR_MULTI_BOOLOPT, IFLA_BR_FDB_MAX_LEARNED = 46, 49
IFLA_BRPORT_MAB = 40
BR_BOOLOPT_MST_ENABLE = 2


def _attribute(kind, payload):
    return struct.pack("HH", 4 + len(payload), kind) + payload + bytes(-len(payload) % 4)


def _change(namespace, name, link_info):
    body = struct.pack("4xi8x", namespace.ifindex(name)) + _attribute(IFLA_LINKINFO, link_info)
    sock = namespace.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE)
    sock.send(struct.pack("IHH8x", 16 + len(body), RTM_NEWLINK, NLM_F_REQUEST | NLM_F_ACK) + body)
    [error] = struct.unpack_from("16xi", sock.recv(4096))
    if error:
        raise OSError(-error, os.strerror(-error))


def _set_bridge(bridge, option, value):
    _change(bridge.ns, bridge.name, _attribute(IFLA_INFO_KIND, b"bridge\0")
            + _attribute(IFLA_INFO_DATA, _attribute(option, value)))


def enable_mst(bridge):
    """The kernel allows this only while no port has a VLAN."""
    bit = 1 << BR_BOOLOPT_MST_ENABLE
    _set_bridge(bridge, IFLA_BR_MULTI_BOOLOPT, struct.pack("II", bit, bit))


def limit_fdb(bridge, count):
    _set_bridge(bridge, IFLA_BR_FDB_MAX_LEARNED, struct.pack("I", count))


def enable_mab(bridge, host):
    """The port must be locked, and learning."""
    _change(bridge.ns, host.port,
            _attribute(IFLA_INFO_SLAVE_DATA, _attribute(IFLA_BRPORT_MAB, b"\1")))
