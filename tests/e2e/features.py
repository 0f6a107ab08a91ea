# SPDX-License-Identifier: GPL-2.0-or-later
"""What the tests of routers, policy and the proxy share: more messages, and short look-ups."""

import ipaddress
import struct

from lab import frames, wait_until

SOURCE, OTHER_SOURCE, THIRD_SOURCE = "2001:db8:1::1", "2001:db8:1::2", "2001:db8:1::3"

# For hosts that answer: a port is relearned within a second, and memberships outlast a hiccup.
BRISK = "query_interval 1s robustness 7 last_listener_count 2"
# For raw Reports, which are sent once and must last.
LASTING = "query_interval 600s"

ALL_SNOOPERS, ALL_PIM_ROUTERS = "ff02::6a", "ff02::d"
ADVERTISEMENT, SOLICITATION, TERMINATION = 151, 152, 153
PIM, FOREVER = 103, 0xffff


def advertisement(sender, interval=20):
    return frames.icmpv6(sender, ALL_SNOOPERS,
                         struct.pack("!BB2xHH", ADVERTISEMENT, interval, 125, 2))


def termination(sender):
    return frames.icmpv6(sender, ALL_SNOOPERS, struct.pack("!B3x", TERMINATION))


def hello(sender, holdtime=FOREVER):
    message = frames.checksummed(sender.link_local, ALL_PIM_ROUTERS, PIM,
                                 struct.pack("!B3xHHH", 0x20, 1, 2, holdtime), 2)
    return frames.ipv6(sender.mac, sender.link_local, ALL_PIM_ROUTERS, PIM, message)


def join(sender, group):
    return frames.report_v2(sender, (frames.TO_EX, group))


def leave(sender, group):
    return frames.report_v2(sender, (frames.TO_IN, group))


def station(number):
    """One of several hosts behind a port."""
    return frames.Sender(f"02:00:00:aa:{number >> 8:02x}:{number & 0xff:02x}",
                         f"fe80::aa:{number:x}")


def _records_of(report):
    offset = 8
    for _ in range(int.from_bytes(report[6:8], "big")):
        kind, count = struct.unpack_from("!BxH", report, offset)
        group, *sources = (str(ipaddress.IPv6Address(report[at:at + 16]))
                           for at in range(offset + 4, offset + 20 + 16 * count, 16))
        yield (kind, group, *sorted(sources))
        offset += 20 + 16 * count


def records(host, group, **fields):
    """The MLDv2 records about a group that a host has heard, as frames.report_v2() takes them."""
    return [record for report in host.mld(frames.REPORT_V2, **fields)
            for record in _records_of(report.body) if record[1] == group]


def own_address(bridge):
    """The default source of the agent's messages."""
    return str(ipaddress.IPv6Address("fe80::ffff:0:0:0")
               + int(bridge.local.mac.replace(":", ""), 16))


def routers(agent, selector=""):
    return {(row["port"], row["origin"]) for row in agent.tool(f"router show {selector}")}


def wait_querier(agent, address):
    wait_until(lambda: [row["address"] for row in agent.tool("querier show")] == [address],
               f"{address} to be the querier")


def wait_refused(agent, host, reason, least=1):
    wait_until(lambda: agent.stats(host)["refused"][reason] >= least,
               f"{least} of {host}'s joins to be refused for {reason}")


def membership(agent, host, group):
    """The one row of `group show`."""
    rows = agent.tool(f"group show port {host.port} grp {group}")
    assert len(rows) == 1, f"{host} has {len(rows)} rows for {group}"
    return rows[0]


def filter_of(row):
    """A row of `group show` as its mode, and the sources that are the exception to it."""
    return (row["filter_mode"], *sorted(source["address"] for source in row["source_list"]
                                        if source["blocked"] or row["filter_mode"] == "include"))
