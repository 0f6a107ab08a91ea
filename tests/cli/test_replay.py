# SPDX-License-Identifier: GPL-2.0-or-later
"""mldtool replay, on captures built here and on real ones as tshark reads them."""

import collections
import struct
import subprocess

import pytest
from lab import frames
from lab.environment import CAPTURE_FOLDER, CAPTURES
from lab.frames import ALLOW, BLOCK, TO_EX
from programs import mldtool, mldtool_json, refusal

ETHERNET, RAW_IP, COOKED, COOKED_V2 = 1, 101, 113, 276
START = 1_700_000_000
GROUP, SSM_GROUP, SOURCE = "ff05::77", "ff3e::8000:1", "2001:db8::1"


def sender(number):
    return frames.Sender("02:00:00:00:%02x:%02x" % divmod(number, 256), f"fe80::{number:x}", SOURCE)


ROUTER, HOST, OTHER = sender(1), sender(2), sender(3)
JOIN = frames.join(HOST, GROUP)


def pcap(*records, link_type=ETHERNET, snap=65535):
    """A record is (seconds since START, frame)."""
    return struct.pack("<IHH8xII", 0xa1b2c3d4, 2, 4, snap, link_type) + b"".join(
        struct.pack("<4I", START + int(at), round(at % 1 * 1e6), len(frame[:snap]), len(frame))
        + frame[:snap] for at, frame in records)


def pcapng(frame):
    def block(kind, body):
        body += bytes(-len(body) % 4)
        return struct.pack("<II", kind, len(body) + 12) + body + struct.pack("<I", len(body) + 12)

    time = divmod(START * 10**6, 2**32)
    return (block(0x0a0d0d0a, struct.pack("<IHHq", 0x1a2b3c4d, 1, 0, -1))
            + block(1, struct.pack("<H2xI", ETHERNET, 0))
            + block(6, struct.pack("<5I", 0, *time, len(frame), len(frame)) + frame))


def cooked(frame):
    return struct.pack("!HHH8s", 2, 1, 6, frame[6:12]) + frame[12:]


def cooked_v2(frame):
    return frame[12:14] + struct.pack("!2xIHBB8s", 7, 1, 2, 6, frame[6:12]) + frame[14:]


def replay(capture):
    return mldtool_json("replay file -", stdin=capture)


def members(result):
    return {(row["vid"], row["port"], row["grp"]) for row in result["groups"]}


def timeline(result):
    return [(round(row["time"] - START, 3), row["event"], row["port"]) for row in result["events"]]


@pytest.mark.parametrize("capture, vid", [
    pytest.param(pcap((0, JOIN)), 0, id="ethernet"),
    pytest.param(pcap((0, JOIN + bytes(4))), 0, id="trailer"),
    pytest.param(pcapng(JOIN), 0, id="pcapng"),
    pytest.param(pcap((0, frames.tagged(JOIN, 0xe00a))), 10, id="tagged"),
    pytest.param(pcap((0, frames.tagged(JOIN, 0xe000))), 0, id="priority-tagged"),
    pytest.param(pcap((0, frames.tagged(frames.tagged(JOIN, 10), 20, frames.DOT1AD))), 20,
                 id="double-tagged"),
    pytest.param(pcap((0, cooked(JOIN)), link_type=COOKED), 0, id="cooked"),
    pytest.param(pcap((0, cooked(frames.tagged(JOIN, 10))), link_type=COOKED), 10,
                 id="cooked-tagged"),
    pytest.param(pcap((0, cooked_v2(JOIN)), link_type=COOKED_V2), 0, id="cooked-v2"),
])
def test_every_kind_of_capture_gives_the_join(capture, vid, tmp_path):
    (tmp_path / "a capture").write_bytes(capture)
    result = mldtool_json("replay file", tmp_path / "a capture")
    assert result == replay(capture)
    assert (result["messages"], result["rejected"], result["truncated"]) == (1, {}, False)
    assert members(result) == {(vid, HOST.mac, GROUP)}
    assert timeline(result) == [(0, "join", HOST.mac)]


def test_the_timeline_follows_the_captures_clock():
    result = replay(pcap(
        (0, frames.query(ROUTER, delay_ms=10000)),
        (1.25, JOIN),
        (2, frames.report_v1(OTHER, GROUP)),
        (5, frames.leave(HOST, GROUP)),
        (5, frames.query(ROUTER, GROUP, delay_ms=1000)),
        (5.5, frames.report_v1(OTHER, GROUP)),
        (10, frames.udp(ROUTER, GROUP, b"data")),
    ))
    assert sorted(timeline(result)) == [
        (0, "querier", ROUTER.mac), (0, "router_up", ROUTER.mac), (1.25, "join", HOST.mac),
        (2, "join", OTHER.mac), (7, "leave", HOST.mac)]
    assert (result["frames"], result["messages"]) == (7, 6)
    assert result["types"] == {"query_v2": 2, "report_v1": 2, "report_v2": 2}
    assert [(row["port"], row["version"], row["timer"]) for row in result["groups"]] == [
        (OTHER.mac, 1, 265.5)]
    assert [row["address"] for row in result["queriers"] + result["routers"]] == ["fe80::1"] * 2


def test_a_leave_takes_effect_in_a_capture_without_a_querier():
    result = replay(pcap((0, frames.report_v2(HOST, (ALLOW, SSM_GROUP, SOURCE))),
                         (1, frames.report_v2(HOST, (BLOCK, SSM_GROUP, SOURCE))), (9, bytes(60))))
    assert timeline(result) == [(0, "join", HOST.mac), (3, "leave", HOST.mac)]
    assert result["groups"] == result["queriers"] == []


def test_the_clock_may_leap_years_and_run_backwards():
    result = replay(pcap((-START, JOIN), (0, frames.report_v1(OTHER, GROUP)), (-50, JOIN)))
    assert [event for _, event, _ in timeline(result)] == ["join", "leave", "join", "join"]
    assert len(result["groups"]) == 2


def test_rejections_have_reasons_and_teach_nothing():
    capture = pcap(
        (0, JOIN[:-1] + b"\x78"),
        (1, frames.report_v1(HOST, GROUP, hop_limit=64)),
        (2, frames.query(ROUTER, source=SOURCE)),
        (3, JOIN[:-1]),
        (4, frames.udp(HOST, GROUP, b"data")[:-1]),
        (5, JOIN[:13]),
    )
    result = replay(capture)
    reasons = ["bad_checksum", "bad_hop_limit", "bad_source", "bad_ipv6"]
    assert result["rejected"] == dict.fromkeys(reasons, 1)
    assert [(row["frame"], row["reason"].split(":")[0]) for row in result["events"]] == list(
        enumerate(reasons, 1))
    assert (result["messages"], result["groups"], result["queriers"]) == (0, [], [])
    assert "frame 2 - bad_hop_limit: the hop limit is not 1" in mldtool(
        "replay file -", stdin=capture).stdout


def test_the_text_has_the_timeline_the_totals_and_the_table():
    text = mldtool("replay file -", stdin=pcap((0.5, frames.report_v1(HOST, "ff02::fb")))).stdout
    lines = [" ".join(line.split()) for line in text.splitlines()]
    assert lines[0].startswith(f"2023-11-14 22:13:20.500 join port {HOST.mac} grp ff02::fb (mDNS)")
    assert "valid report_v1 1 MLDv1 Report" in lines
    assert lines[-1] == f"ff02::fb (mDNS) {HOST.mac} temp 270.0s v1 fe80::2 any"


@pytest.mark.parametrize("missing", [1, len(JOIN), len(JOIN) + 15])
def test_a_cut_off_file_gives_what_it_had_and_says_so(missing):
    capture = pcap((0, JOIN), (1, JOIN))[:-missing]
    result = replay(capture)
    assert result["truncated"] and members(result) == {(0, HOST.mac, GROUP)}
    assert "cut off or damaged after frame 1" in mldtool("replay file -", stdin=capture).stderr


def test_a_short_snapshot_length_is_not_the_senders_fault():
    capture = pcap((0, JOIN), snap=68)
    result = replay(capture)
    assert (result["rejected"], result["skipped"]) == ({}, 1)
    assert "snapshot length" in mldtool("replay file -", stdin=capture).stderr


def test_more_senders_than_a_bridge_has_ports_hear_one_querier():
    hosts = [sender(number) for number in range(2, 2502)]
    joins = [(0, frames.join(host, GROUP)) for host in hosts]
    assert members(replay(pcap(*joins))) == {(0, host.mac, GROUP) for host in hosts}
    result = replay(pcap(*joins, (1, frames.query(ROUTER)),
                         (2, frames.query(ROUTER, GROUP, delay_ms=1000)), (2.5, JOIN),
                         (9, bytes(60))))
    assert members(result) == {(0, HOST.mac, GROUP)}
    assert [row["port"] for row in result["queriers"] + result["routers"]] == [ROUTER.mac] * 2


def test_a_querier_of_any_address_is_elected_and_its_silence_is_told():
    result = replay(pcap((0, frames.query(ROUTER, source="fe80::ffff:ffff:ffff:ffff", interval=10)),
                         (60, bytes(60))))
    assert [row for row in timeline(result) if row[1] == "querier"] == [
        (0, "querier", ROUTER.mac), (20.1, "querier", None)]


def test_what_is_no_capture_is_refused(tmp_path):
    assert replay(pcap())["frames"] == 0
    assert "not a pcap or pcapng" in refusal("replay file -")
    assert "not a pcap or pcapng" in refusal("replay file -", stdin=b"some text, long enough" * 2)
    assert "link type Raw IP" in refusal("replay file -", stdin=pcap(link_type=RAW_IP))
    assert "No such file" in refusal("replay file", tmp_path / "none")


def read_with_tshark(path):
    """The control messages that a bridge would see, each as {field: [values]}."""
    fields = ["frame.time_epoch", "eth.src", "sll.src.eth", "vlan.id", "icmpv6.type",
              "icmpv6.mld.multicast_address", "icmpv6.mldr.mar.multicast_address",
              "icmpv6.mldr.mar.record_type", "icmpv6.mldr.mar.nb_sources", "icmpv6.mld.qqi"]
    wanted = "!pppoes && (icmpv6.type in {130,131,132,143} || pim.type == 0)"
    output = subprocess.run(
        ["tshark", "-nr", path, "-Y", wanted, "-Tfields", *(f"-e{field}" for field in fields)],
        capture_output=True, text=True, check=True).stdout
    return [{field: value.split(",") if value else []
             for field, value in zip(fields, line.split("\t"))}
            for line in output.splitlines()]


def message_type(message):
    if message["icmpv6.type"] == ["130"]:
        return "query_v2" if message["icmpv6.mld.qqi"] else "query_v1"
    return {"": "pim_hello", "131": "report_v1", "132": "done", "143": "report_v2"}[
        "".join(message["icmpv6.type"])]


def wishes(message):
    """Yields ((vid, port, group), whether that is a join) for each record."""
    [mac] = message["eth.src"] or message["sll.src.eth"] or ["00:00:00:00:00:00"]
    place = int((message["vlan.id"] or [0])[0]), mac
    if message_type(message) in ("report_v1", "done"):
        yield (*place, *message["icmpv6.mld.multicast_address"]), message_type(message) != "done"
    for group, kind, sources in zip(*(message[f"icmpv6.mldr.mar.{field}"] for field in
                                      ("multicast_address", "record_type", "nb_sources"))):
        joins = int(kind) in (frames.IS_EX, TO_EX) or (int(kind) != BLOCK and sources != "0")
        yield (*place, group), joins


@pytest.mark.skipif(not CAPTURES, reason=f"no captures in {CAPTURE_FOLDER}")
@pytest.mark.parametrize("path", CAPTURES, ids=[path.stem for path in CAPTURES])
def test_real_captures_read_as_in_tshark(path):
    messages = read_with_tshark(path)
    result = mldtool_json("replay file", path)
    assert result["rejected"] == {}
    assert result["messages"] == len(messages)
    assert result["types"] == collections.Counter(map(message_type, messages))

    # Seconds left at the end, by the default timers.
    left = {}
    for message in messages:
        age = float(messages[-1]["frame.time_epoch"][0]) - float(message["frame.time_epoch"][0])
        for member, joins in wishes(message):
            if joins and member[2] != frames.ALL_NODES:
                left[member] = 270 - age
            elif member in left:
                left[member] = min(left[member], 2 - age)
    assert set(left) == {(row["vid"], row["port"], row["grp"]) for row in result["events"]
                         if row["event"] == "join"}
    assert members(result) == {member for member, seconds in left.items() if seconds > 0}
