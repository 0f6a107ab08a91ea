# SPDX-License-Identifier: GPL-2.0-or-later
"""What tools/demo shows: a join and a leave, once through TC and once through XDP."""

import contextlib
import signal
import sys
import textwrap

from . import Lab, netns

GROUP = "ff0e::db8:0:1"
PACKETS = 100


def step(text):
    print(f"\n== {text}", flush=True)


def show(agent, command):
    print(f"   $ mldtool {command}")
    print(textwrap.indent(agent.text(command), "   "), end="", flush=True)


def send(sender, receivers):
    stream = sender.send(GROUP, PACKETS)
    counts = ", ".join(f"{host} {len(stream.copies(host))}" for host in receivers)
    print(f"   {PACKETS} packets to {GROUP}; on the wire at: {counts}", flush=True)


def send_snooped(agent, sender, receivers, listeners):
    agent.expect(sender, GROUP, listeners)
    before = agent.stats(sender)
    send(sender, receivers)
    after = agent.stats(sender)
    lanes = ", ".join(f"{lane} {count - before['lanes'][lane]}"
                      for lane, count in after["lanes"].items())
    dropped = after["drops"]["no_listener"] - before["drops"]["no_listener"]
    print(f"   forwarded by lane: {lanes}; dropped for want of a listener: {dropped}")


def join_and_leave(lab, bridge, sender, receivers, lane):
    alice, bob, _ = receivers
    step(f"Starting mldsnoopd with 'hook {lane}'. It floods until its first Query is answered.")
    agent = lab.agent(bridge, lane=lane)
    show(agent, "querier show")

    step("Nobody listens, so the stream reaches nobody.")
    send_snooped(agent, sender, receivers, [])

    step("Sockets on alice (MLDv2) and bob (MLDv1) join the group.")
    members = alice.join(GROUP), bob.join(GROUP)
    agent.wait_members(GROUP, alice, bob)
    show(agent, f"group show grp {GROUP}")
    send_snooped(agent, sender, receivers, [alice, bob])

    step("alice leaves. Nobody on that port answers the Queries, and it is pruned.")
    members[0].leave()
    agent.wait_members(GROUP, bob)
    show(agent, f"group show grp {GROUP}")
    send_snooped(agent, sender, receivers, [bob])

    members[1].leave()
    agent.stop()


def main():
    netns.isolate()
    with contextlib.closing(Lab()) as lab:
        step("A bridge and four hosts, in namespaces of their own. Without snooping it floods.")
        bridge = lab.bridge(options="mcast_snooping 0")
        sender = bridge.host("sender")
        receivers = bridge.host("alice"), bridge.host("bob", version=1), bridge.host("carol")
        send(sender, receivers)
        for lane in ("tc", "xdp"):
            join_and_leave(lab, bridge, sender, receivers, lane)
    step("Done, and all removed. On a bridge of your own: sudo build/mldsnoopd br0")


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        main()
    except KeyboardInterrupt:
        print("\nInterrupted, and all removed.")
        sys.exit(130)
