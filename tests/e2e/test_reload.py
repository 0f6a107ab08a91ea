# SPDX-License-Identifier: GPL-2.0-or-later
"""A reload makes the running state that of the file, and disturbs nothing else."""

import shutil
import signal
from pathlib import Path

import pytest

from lab import GROUP, LASTING, OTHER_GROUP, Agent, ToolError, frames, wait_until
from lab.scene import Scene

# What `config show` printed in release 0.1.0. Add files, never change these.
OLD_CONFIG = Path(__file__).with_name("config-0.1.0.conf")
# What `config save` wrote in release 0.2.0. In its folder, zz-saved.conf takes back the drop-in.
SAVED_CONFIG = Path(__file__).with_name("config-0.2.0.conf")


def test_a_reload_keeps_what_was_learned_and_loses_no_packet(lab, lane):
    bridge = lab.bridge()
    sender, listener, other = bridge.hosts("sender", "listener", "other")
    # It reports once and answers no Query, so its membership cannot have been learned again.
    silent = bridge.host("silent", ipv6=False)
    agent = lab.agent(bridge, lane=lane, settings=LASTING)
    member = listener.join(GROUP)
    silent.inject(frames.join(silent, GROUP))
    agent.expect(sender, GROUP, [listener, silent])
    original = agent.config.read_text()

    with sender.stream(GROUP) as stream:
        for change in ("", "bridge set dev br0 robustness 3 link_scope strict",
                       "bridge set dev br0 fast_path off",
                       "port set dev br0 port p-* guard on fast_leave tracked max_groups 50",
                       f"group add dev br0 port p-other grp {OTHER_GROUP}", ""):
            agent.reload(f"{original}{change}\n")
            stream.wait()
    stream.assert_complete(member, silent)
    assert not stream.copies(other)
    agent.expect(sender, GROUP, [listener, silent])


def test_sighup_reloads_and_discards_what_mldtool_changed(lab):
    first, second = lab.bridge("br0"), lab.bridge("br1")
    host = first.host("a")
    agent = lab.agent(first, wait=False)
    agent.tool("port set dev br0 port p-a guard on")
    agent.tool(f"bridge attach dev {second}")

    agent.config.write_text(agent.config.read_text() + "port set dev br0 port p-a max_groups 9\n")
    agent.signal(signal.SIGHUP)
    wait_until(lambda: agent.port(host)["max_groups"] == 9, "the new setting")
    assert not agent.port(host)["guard"]
    assert [row["dev"] for row in agent.tool("bridge show")] == ["br0"]


def test_a_bad_file_changes_nothing(lab):
    bridge = lab.bridge()
    sender, listener, _ = bridge.hosts("sender", "listener", "other")
    agent = lab.agent(bridge)
    listener.join(GROUP)
    before = agent.text("config show")

    with pytest.raises(ToolError, match=r"mldsnoop.conf:2: .*'gaurd'.*'guard'"):
        agent.reload("bridge attach dev br0 robustness 5\nport set dev br0 port p-* gaurd on\n")
    agent.config.write_text("bridge attach dev br0 robustness 8\n")
    agent.signal(signal.SIGHUP)
    wait_until(lambda: "mldsnoop.conf:1: " in agent.log, "the complaint")
    agent.config.unlink()
    with pytest.raises(ToolError, match="mldsnoop.conf.*No such file"):
        agent.reload()

    assert agent.text("config show") == before
    agent.expect(sender, GROUP, [listener])


def test_a_new_election_names_what_changed(lab):
    bridge = lab.bridge()
    bridge.host("a")
    agent = lab.agent(bridge, wait=False)

    def last_reason():
        return [event["reason"] for event in agent.history() if event["event"] == "querier"][-1]

    bridge.ns.ip("link set dev br0 address 02:00:00:00:99:99")
    wait_until(lambda: "MAC address changed" in last_reason(), "the new address to be named")
    agent.tool("bridge set dev br0 querier_source fe80::7")
    assert last_reason() == "querier_source was changed"


def test_config_show_recreates_the_running_settings(lab):
    bridge = lab.bridge()
    host = bridge.host("a")
    agent = lab.agent(bridge, wait=False)
    agent.tool("bridge set dev br0 version 1 ssm_map ff3e::/32=2001:db8::1")
    agent.tool("port set dev br0 port p-* router on deny ff05::/16")
    agent.tool(f"group add dev br0 port p-a grp {GROUP}")
    saved = agent.text("config show")

    agent.reload("")
    assert agent.tool("bridge show") == []
    agent.reload(saved)
    assert agent.text("config show") == saved
    assert agent.tool("bridge show")[0]["version"] == 1
    assert agent.port(host)["router"] == "on"
    agent.wait_members(GROUP, host)


def test_a_configuration_that_release_0_1_saved_loads_and_shows_whole(lab):
    bridge, _ = lab.bridge("br0"), lab.bridge("br1")
    sender, listener, bystander = bridge.hosts("sender", "listener", "bystander")
    bridge.set_port(listener, "mcast_flood off")

    agent = Agent(bridge.ns, OLD_CONFIG.read_text()).start()

    assert agent.text("config show") == OLD_CONFIG.read_text()
    assert [(row["dev"], row["attached"], row["mode"], row["version"])
            for row in agent.tool("bridge show")] == [("br0", True, "enforce", 1),
                                                      ("br1", True, "observe", 2)]
    assert agent.routers() == {(sender.port, "static")}
    assert (agent.port(sender)["guard"], agent.port(listener)["guard"]) == (False, True)
    agent.wait_members("ff0e::77", listener)
    agent.wait_members("ff3e::77", bystander)


def test_the_files_that_release_0_2_saved_load_and_show_whole(lab):
    bridge, *_ = (lab.bridge(name) for name in ("br0", "br1", "br9", "br-a", "br-test"))
    sender, listener = bridge.hosts("sender", "listener")
    agent = Agent(bridge.ns, SAVED_CONFIG.read_text())
    shutil.copytree(f"{SAVED_CONFIG}.d", f"{agent.config}.d")

    agent.start()

    shown, saved = agent.text("config show"), SAVED_CONFIG.read_text()
    assert sorted(shown.splitlines()) == sorted(saved.splitlines())
    assert [(row["dev"], row["robustness"], row["proxy"]) for row in agent.tool("bridge show")] == [
        ("br-a", 4, True), ("br0", 3, True), ("br1", 2, False)]
    assert agent.port(sender)["max_groups"] == 50
    assert agent.port(listener)["storm_rate"] == 100 and not agent.port(listener)["hold_unanswered"]


@pytest.mark.parametrize("config, warning", [
    ("port set dev br0 port \u201ctap*\u201d guard on", "typographic quote"),
    ("\n".join(f"bridge attach dev absent{number}" for number in range(521)), "511 bridges")],
    ids=["look-alike", "too many bridges"])
def test_a_file_that_fails_only_the_check_starts_with_a_warning(lab, config, warning):
    scene = Scene(lab).start(None, config=config)
    assert warning in scene.agent.log
    scene.expect_open()
