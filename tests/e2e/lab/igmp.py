# SPDX-License-Identifier: GPL-2.0-or-later
"""IPv4 multicast among the lab's hosts. The kernel has one snooping switch for both families."""

import socket
import struct

from . import frames
from .traffic import Receiver, Stream

GROUP = "239.1.2.3"
IPV4 = 0x0800
QUERY, REPORT_V2, REPORT_V3 = 0x11, 0x16, 0x22


def address(host):
    return f"192.0.2.{host.number}"


def enable(host, version=3):
    host.ns.sysctl(f"ipv4/conf/{host.interface}/force_igmp_version", 0 if version == 3 else version)
    host.ns.sysctl("ipv4/igmp_qrv", 1)
    for name in ("igmpv2", "igmpv3"):
        host.ns.sysctl(f"ipv4/conf/{host.interface}/{name}_unsolicited_report_interval", 10)
    host.ns.ip(f"address add {address(host)}/24 dev {host.interface}")


def _membership(host, group):
    return socket.inet_aton(group) + struct.pack("4xi", host.ifindex)


def join(host, group=GROUP):
    sock = host.ns.socket(socket.AF_INET, socket.SOCK_DGRAM)
    sock.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    sock.bind((group, frames.UDP_PORT))
    sock.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, _membership(host, group))
    return Receiver(sock)


class Stream4(Stream):
    def __init__(self, host, group=GROUP):
        super().__init__(host, group)
        self._socket = host.ns.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, _membership(host, group))

    def _transmit(self, payload):
        self._socket.sendto(payload, (self.group, frames.UDP_PORT))


def query(host, version=3, delay_ms=200):
    """A General Query, for Host.inject()."""
    message = struct.pack("!BB6x", QUERY, delay_ms // 100)
    if version == 3:
        message += struct.pack("!BB2x", 2, 125)
    header = struct.pack("!BxH4xBB2x4s4sI", 0x46, 24 + len(message), 1, socket.IPPROTO_IGMP,
                         socket.inet_aton(address(host)), socket.inet_aton("224.0.0.1"), 0x94040000)
    return frames.ethernet(host.mac, "01005e000001", IPV4,
                           frames.with_checksum(header, 10) + frames.with_checksum(message, 2))


def messages(host, kind):
    """The untagged frames that have brought the host an IGMP message of this type."""
    return [frame for frame in host.received()
            if frame[12:14] == struct.pack("!H", IPV4) and frame[23] == socket.IPPROTO_IGMP
            and frame[14 + 4 * (frame[14] & 0xf)] == kind]


def packet(host, group, protocol, payload, options=b""):
    """A frame with any payload, for Host.inject(). The host needs no IPv4 address."""
    destination = socket.inet_aton(group)
    length = 20 + len(options)
    header = struct.pack("!BxH4xBB2x4s4s", 0x40 | length // 4, length + len(payload), 1, protocol,
                         socket.inet_aton(f"192.0.2.{host.number % 254 + 1}"), destination)
    mac = f"01005e{int.from_bytes(destination, 'big') & 0x7fffff:06x}"
    return frames.ethernet(host.mac, mac, IPV4,
                           frames.with_checksum(header + options, 10) + payload)


def udp(host, group, payload):
    header = struct.pack("!HHH2x", frames.UDP_PORT, frames.UDP_PORT, 8 + len(payload))
    return packet(host, group, socket.IPPROTO_UDP, header + payload)


def report_v2(host, group):
    message = frames.with_checksum(struct.pack("!B3x4s", REPORT_V2, socket.inet_aton(group)), 2)
    return packet(host, group, socket.IPPROTO_IGMP, message, options=b"\x94\x04\0\0")
