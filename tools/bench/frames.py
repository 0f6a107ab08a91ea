# SPDX-License-Identifier: GPL-2.0-or-later
"""The frames that the generator replays. Groups are 128-bit numbers, so that ranges are cheap."""

import os
import struct
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from ipaddress import IPv6Address
from pathlib import Path

SMALL = 86
FULL_SIZE = 1514
RECORDS_PER_REPORT = 64

ALL_NODES = int(IPv6Address("ff02::1"))
ALL_MLDV2_ROUTERS = int(IPv6Address("ff02::16"))
UNHEARD = int(IPv6Address("ff15::dead"))
SOURCE = IPv6Address("2001:db8::1").packed
LISTENER = IPv6Address("fe80::2").packed

UDP, ICMPV6 = 17, 58
REPORT_V1, REPORT_V2 = 131, 143
TO_EXCLUDE, ALLOW = 4, 5
ROUTER_ALERT = bytes([ICMPV6, 0, 5, 2, 0, 0, 1, 0])
HEADERS = 14 + 40 + 8


def groups(block: int, count: int, source_specific: bool = False) -> range:
    """Groups that no other block has."""
    first = int(IPv6Address("ff35::8000:0" if source_specific else "ff15::")) + (block << 24)
    return range(first, first + count)


def with_checksum(message: bytes, offset: int, protocol: int, addresses: bytes) -> bytes:
    # 2**16 is 1 modulo 0xffff, so the remainder is the ones' complement sum of the words.
    total = int.from_bytes(addresses + message, "big") + len(message) + protocol
    return message[:offset] + (0xffff - total % 0xffff).to_bytes(2, "big") + message[offset + 2:]


@dataclass(frozen=True)
class Host:
    """The sender of frames behind one port."""

    port: int
    vid: int = 0

    def data(self, group: int, size: int = SMALL) -> bytes:
        addresses = SOURCE + group.to_bytes(16, "big")
        udp = struct.pack("!4H", 5000, 5000, size - HEADERS + 8, 0) + bytes(size - HEADERS)
        return self._frame(addresses, UDP, with_checksum(udp, 6, UDP, addresses))

    def reports_v1(self, joined: Iterable[int]) -> Iterator[bytes]:
        for group in joined:
            yield self._mld(group, struct.pack("!B7x", REPORT_V1) + group.to_bytes(16, "big"))

    def reports(self, joined: Sequence[int], records: int = RECORDS_PER_REPORT,
                source_specific: bool = False) -> Iterator[bytes]:
        kind, sources = (ALLOW, [SOURCE]) if source_specific else (TO_EXCLUDE, [])
        head, tail = struct.pack("!BxH", kind, len(sources)), b"".join(sources)
        for first in range(0, len(joined), records):
            part = joined[first:first + records]
            body = b"".join(head + group.to_bytes(16, "big") + tail for group in part)
            yield self._mld(ALL_MLDV2_ROUTERS, struct.pack("!B5xH", REPORT_V2, len(part)) + body)

    def _mld(self, destination: int, message: bytes) -> bytes:
        addresses = LISTENER + destination.to_bytes(16, "big")
        return self._frame(addresses, 0,
                           ROUTER_ALERT + with_checksum(message, 2, ICMPV6, addresses))

    def _frame(self, addresses: bytes, next_header: int, payload: bytes) -> bytes:
        macs = b"\x33\x33" + addresses[-4:] + struct.pack("!HI", 0x0200, self.port + 1)
        tag = struct.pack("!HH", 0x8100, self.vid) if self.vid else b""
        ip = struct.pack("!HIHBB", 0x86dd, 6 << 28, len(payload), next_header, 1)
        return macs + tag + ip + addresses + payload


class Frames:
    """Frames in a file for the generator, which goes when this object does."""

    def __init__(self, frames: Iterable[bytes]) -> None:
        self._file = os.fdopen(os.memfd_create("frames"), "wb")
        self.path = Path(f"/proc/{os.getpid()}/fd/{self._file.fileno()}")
        self.count = 0
        for frame in frames:
            self._file.write(struct.pack("H", len(frame)) + frame)
            self.count += 1
        self._file.flush()
