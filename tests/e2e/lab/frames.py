# SPDX-License-Identifier: GPL-2.0-or-later
"""The common frames as bytes, for Host.inject(), and a reader for MLD.

Scapy takes many seconds to load in an emulated guest. Import it inside the test that needs more
than this. A `sender` is anything with a mac, a link_local and an address, such as a Host.
"""

import collections
import itertools
import socket
import struct

ALL_NODES, ALL_ROUTERS, ALL_MLDV2_ROUTERS = "ff02::1", "ff02::2", "ff02::16"
ALL_SNOOPERS, ALL_PIM_ROUTERS = "ff02::6a", "ff02::d"
QUERY, REPORT_V1, DONE, REPORT_V2 = 130, 131, 132, 143
NEIGHBOR_SOLICITATION = 135
ADVERTISEMENT, SOLICITATION, TERMINATION = 151, 152, 153
PIM, FOREVER = 103, 0xffff
IS_IN, IS_EX, TO_IN, TO_EX, ALLOW, BLOCK = range(1, 7)
DOT1Q, DOT1AD, IPV6 = 0x8100, 0x88a8, 0x86dd
ETHERNET_HEADER = 14
BROADCAST = b"\xff" * 6
UDP_PORT = 5001
ROUTER_ALERT = bytes([socket.IPPROTO_ICMPV6, 0, 5, 2, 0, 0, 1, 0])

# As many records without sources as fit a frame.
RECORDS_PER_REPORT = 72

Sender = collections.namedtuple("Sender", "mac link_local address", defaults=[None])

# `group` is a v2 Report's first; `body` is the whole ICMPv6 message.
Message = collections.namedtuple("Message", "type mac source destination group vid body")


def station(number):
    """One of several hosts behind a port."""
    return Sender(f"02:00:00:aa:{number >> 8:02x}:{number & 0xff:02x}", f"fe80::aa:{number:x}")


def packed(address):
    return socket.inet_pton(socket.AF_INET6, address)


def text(address):
    return socket.inet_ntop(socket.AF_INET6, address)


def packed_mac(mac):
    return bytes.fromhex(mac.replace(":", ""))


def ethernet(source_mac, destination_mac, ethertype, payload):
    addresses = packed_mac(destination_mac) + packed_mac(source_mac)
    return addresses + struct.pack("!H", ethertype) + payload


def tagged(frame, tci, protocol=DOT1Q):
    """The frame with one more VLAN tag, outermost."""
    return frame[:12] + struct.pack("!HH", protocol, tci) + frame[12:]


def tags(frame):
    """A frame's VLAN tags as (protocol, TCI), outermost first."""
    tag = struct.unpack_from("!HH", frame, 12)
    return [tag] + tags(frame[4:]) if tag[0] in (DOT1Q, DOT1AD) else []


def ipv6(mac, source, group, next_header, payload, hop_limit=1):
    header = struct.pack("!IHBB", 6 << 28, len(payload), next_header, hop_limit)
    return ethernet(mac, "3333" + packed(group)[12:].hex(), IPV6,
                    header + packed(source) + packed(group) + payload)


def with_checksum(message, offset, pseudo_header=b""):
    """The message with its Internet checksum filled in at `offset`."""
    data = pseudo_header + message + bytes(len(message) % 2)
    checksum = 0xffff - int.from_bytes(data, "big") % 0xffff
    return message[:offset] + struct.pack("!H", checksum) + message[offset + 2:]


def _checksummed(source, destination, protocol, message, offset):
    header = packed(source) + packed(destination) + struct.pack("!II", len(message), protocol)
    return with_checksum(message, offset, header)


def udp(sender, group, payload, source=None):
    source = source or sender.address
    datagram = struct.pack("!HHHH", UDP_PORT, UDP_PORT, 8 + len(payload), 0) + payload
    return ipv6(sender.mac, source, group, socket.IPPROTO_UDP,
                _checksummed(source, group, socket.IPPROTO_UDP, datagram, 6))


def icmpv6(sender, destination, message, source=None, hop_limit=1, router_alert=True):
    """An ICMPv6 message sent the way MLD is. The builders below pass their options on to this."""
    source = source or sender.link_local
    message = _checksummed(source, destination, socket.IPPROTO_ICMPV6, message, 2)
    if router_alert:
        return ipv6(sender.mac, source, destination, 0, ROUTER_ALERT + message, hop_limit)
    return ipv6(sender.mac, source, destination, socket.IPPROTO_ICMPV6, message, hop_limit)


def _v1_message(kind, group, delay_ms=0):
    return struct.pack("!B3xH2x", kind, delay_ms) + packed(group)


def query(sender, group="::", version=2, delay_ms=200, robustness=2, interval=125, sources=(),
          **options):
    message = _v1_message(QUERY, group, delay_ms)
    if version == 2:
        message += struct.pack("!BBH", robustness, interval, len(sources))
        message += b"".join(map(packed, sources))
    return icmpv6(sender, ALL_NODES if group == "::" else group, message, **options)


def report_v1(sender, group, **options):
    return icmpv6(sender, group, _v1_message(REPORT_V1, group), **options)


def done(sender, group, **options):
    return icmpv6(sender, ALL_ROUTERS, _v1_message(DONE, group), **options)


def report_v2(sender, *records, **options):
    """A record is (type, group, source...): report_v2(host, (ALLOW, GROUP, SOURCE))."""
    message = struct.pack("!B5xH", REPORT_V2, len(records))
    for kind, group, *sources in records:
        message += struct.pack("!BxH", kind, len(sources))
        message += b"".join(map(packed, [group, *sources]))
    return icmpv6(sender, ALL_MLDV2_ROUTERS, message, **options)


def join(sender, group, **options):
    return report_v2(sender, (TO_EX, group), **options)


def leave(sender, group, **options):
    return report_v2(sender, (TO_IN, group), **options)


def reports(sender, kind, groups):
    """Yields as few MLDv2 Reports as hold a record for each group."""
    groups = iter(groups)
    while part := [(kind, group) for group in itertools.islice(groups, RECORDS_PER_REPORT)]:
        yield report_v2(sender, *part)


def advertisement(sender, interval=20):
    return icmpv6(sender, ALL_SNOOPERS, struct.pack("!BB2xHH", ADVERTISEMENT, interval, 125, 2))


def termination(sender):
    return icmpv6(sender, ALL_SNOOPERS, struct.pack("!B3x", TERMINATION))


def hello(sender, holdtime=FOREVER):
    message = _checksummed(sender.link_local, ALL_PIM_ROUTERS, PIM,
                           struct.pack("!B3xHHH", 0x20, 1, 2, holdtime), 2)
    return ipv6(sender.mac, sender.link_local, ALL_PIM_ROUTERS, PIM, message)


def read_mld(frame):
    """The Message in a frame, or None if that is not MLD behind a Hop-by-Hop header."""
    vlans = tags(frame)
    ethertype, packet = frame[12 + 4 * len(vlans):][:2], frame[14 + 4 * len(vlans):]
    if ethertype != struct.pack("!H", IPV6) or len(packet) < 72 or packet[6] != 0:
        return None
    body = packet[48 + 8 * packet[41]:40 + int.from_bytes(packet[4:6], "big")]
    if packet[40] != socket.IPPROTO_ICMPV6 or len(body) < 24:
        return None
    if body[0] not in (QUERY, REPORT_V1, DONE, REPORT_V2):
        return None
    group = body[12:28].ljust(16, b"\0") if body[0] == REPORT_V2 else body[8:24]
    return Message(body[0], frame[6:12].hex(":"), text(packet[8:24]), text(packet[24:40]),
                   text(group), vlans[0][1] & 0xfff if vlans else 0, body)


def read_records(report):
    """Yields the records in the body of an MLDv2 Report, as report_v2() takes them."""
    offset = 8
    for _ in range(int.from_bytes(report[6:8], "big")):
        kind, count = struct.unpack_from("!BxH", report, offset)
        group, *sources = (text(report[at:at + 16])
                           for at in range(offset + 4, offset + 20 + 16 * count, 16))
        yield (kind, group, *sorted(sources))
        offset += 20 + 16 * count
