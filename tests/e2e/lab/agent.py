# SPDX-License-Identifier: GPL-2.0-or-later
"""mldsnoopd under test, and mldtool to talk to it."""

import collections
import json
import os
import re
import shlex
import socket
import subprocess
from signal import SIGCONT, SIGKILL, SIGTERM

from .environment import BUILD, PATIENCE, wait_until
from .netns import run, words

LANES = ("xdp", "tc", "bridge")

# Pruning starts after 1.2 s and a leave takes 0.4 s, yet a membership outlasts a 10 s hiccup.
TIMERS = {"query_interval": "5s", "response_interval": "200ms", "last_listener_interval": "200ms"}

# Settings under which memberships and other queriers time out in under 3 s.
FAST_EXPIRY = "query_interval 1s"

SANITIZER_REPORT = re.compile(r"Sanitizer|runtime error:")


class ToolError(Exception):
    """mldtool refused; the text is its message."""


def configuration(bridge, lane=None, settings=""):
    """The lines that attach a bridge with short timers, and steer its data into a lane."""
    given = settings.split()
    chosen = {**TIMERS, **({"fast_path": "off"} if lane == "bridge" else {})}
    defaults = [f"{name} {value}" for name, value in chosen.items() if name not in given]
    text = f"bridge attach dev {bridge.name} {' '.join(defaults + given)}\n"
    if lane in ("xdp", "tc"):
        text += f"port set dev {bridge.name} port {bridge.PORTS} hook {lane}\n"
    return text


class Agent:
    """An agent's files and its process. Lab.agent() is the short way to a running one.

    Agent(namespace, "configuration text", "--flag", ...).start() is the long way. When the test
    ends it must exit with 0 on SIGTERM, unless the test ended it, and have no sanitizer report.

    config, socket, pins   paths
    process                the subprocess.Popen
    env                    its environment
    """

    def __init__(self, namespace, config="", *arguments, lane=None):
        self.ns, self.lane, self.arguments = namespace, lane, arguments
        folder = namespace.folder / f"agent{namespace.lab.next_number()}"
        folder.mkdir()
        self.config, self._log = folder / "mldsnoop.conf", folder / "log"
        self.socket = folder / "run" / "control"
        self.pins = namespace.bpffs / folder.name
        self.env = {**os.environ, "LIBXDP_BPFFS": str(namespace.bpffs)}
        self.process = None
        self.config.write_text(config)
        self._log.touch()
        namespace.lab.agents.append(self)

    def command(self, *arguments):
        return [BUILD / "mldsnoopd", "--config", self.config, "--socket", self.socket,
                "--bpffs", self.pins, *self.arguments, *arguments]

    def run(self, *arguments):
        """Runs another mldsnoopd on the same files to its end, as for --restore or an error."""
        result = self.ns.run(self.command(*arguments), check=False, env=self.env)
        assert not SANITIZER_REPORT.search(result.stderr), result.stderr
        return result

    def start(self, *arguments, wait=True):
        """Starts it, also after a stop or a kill, and waits until it answers."""
        with self._log.open("a") as log:
            self.process = self.ns.spawn(self.command(*arguments), env=self.env,
                                         stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        if wait:
            wait_until(self._listening, "the control socket")
            self._rows("bridge show")
        return self

    def _listening(self):
        if self.process.poll() is not None:
            status, self.process = self.process.returncode, None
            raise RuntimeError(f"mldsnoopd exited with {status}:\n{self.log}")
        with socket.socket(socket.AF_UNIX) as probe:
            return probe.connect_ex(str(self.socket)) == 0

    def signal(self, number):
        self.process.send_signal(number)

    def _end(self, number):
        process, self.process = self.process, None
        process.send_signal(number)
        process.send_signal(SIGCONT)
        return process.wait(PATIENCE)

    def stop(self, number=SIGTERM):
        """Stops it cleanly, and waits for the exit."""
        status = self._end(number)
        assert status == 0, f"mldsnoopd exited with {status}:\n{self.log}"

    def kill(self):
        status = self._end(SIGKILL)
        assert status == -SIGKILL, f"mldsnoopd had exited with {status}:\n{self.log}"

    def finish(self):
        if self.process:
            self.stop()
        assert not SANITIZER_REPORT.search(self.log), self.log

    def reload(self, config=None):
        if config is not None:
            self.config.write_text(config)
        self.tool("config reload")

    @property
    def log(self):
        """All that it has written, over all its starts."""
        return self._log.read_text(errors="replace")

    def tool_command(self, command):
        """mldtool's command line, for Namespace.spawn() or run()."""
        return [BUILD / "mldtool", "-s", self.socket, *words(command)]

    def text(self, command):
        """What mldtool prints without -j."""
        return run(self.tool_command(command)).stdout

    def _json(self, command):
        __tracebackhide__ = True
        result = run(self.tool_command(["-j", *words(command)]), check=False)
        if result.returncode < 0 or SANITIZER_REPORT.search(result.stderr):
            raise RuntimeError(f"mldtool {command}: status {result.returncode}: {result.stderr}")
        if result.returncode:
            raise ToolError(json.loads(result.stdout)["error"])
        return result.stdout

    def tool(self, command):
        """mldtool's parsed JSON: tool("group show dev br0"). Raises ToolError."""
        __tracebackhide__ = True
        return json.loads(self._json(command))

    def history(self, filters=""):
        """The events of `monitor history`. Raises ToolError."""
        __tracebackhide__ = True
        return [json.loads(line) for line in self._json(f"monitor history {filters}").splitlines()]

    def _rows(self, command):
        """As tool(), but straight from the socket: polling through mldtool is most of a test."""
        with socket.socket(socket.AF_UNIX) as sock, sock.makefile("rb") as answer:
            sock.connect(str(self.socket))
            sock.settimeout(PATIENCE)
            sock.sendall(os.fsencode(shlex.join(words(command)) + "\n"))
            rows = []
            while "done" not in (line := json.loads(answer.readline())):
                if "error" in line:
                    raise ToolError(line["error"])
                if "warning" not in line:
                    rows.append(line["item"])
            return rows

    def _row(self, listing, host):
        rows = self._rows([listing, "show", "port", getattr(host, "port", host)])
        assert len(rows) == 1, f"{listing} show has {len(rows)} rows for {host}"
        return rows[0]

    def port(self, host):
        """The row of `port show` for a host, or for a port's name."""
        return self._row("port", host)

    def stats(self, host):
        """The row of `stats show` for a host, or for a port's name."""
        return self._row("stats", host)

    def members(self, group):
        """The set of the names of the ports that `group show` has for a group."""
        return {row["port"] for row in self._rows(f"group show grp {group}")}

    def wait_members(self, group, *hosts):
        """Waits until these hosts' ports are the group's only members."""
        ports = {getattr(host, "port", host) for host in hosts}
        wait_until(lambda: self.members(group) == ports, f"{group} to have members {ports}")

    def wait_pruning(self):
        """Waits until every VLAN prunes, and no forwarding port is flooded to."""
        def pruning():
            flooded = [vlan for bridge in self._rows("bridge show") for vlan in bridge["vlans"]
                       if not vlan["pruning"]]
            flooded = flooded or [port for port in self._rows("port show")
                                  if port["flooding"] and port["state"] == "forwarding"]
            assert not flooded
            return True

        wait_until(pruning)
        return self

    def each_lane(self, bridge, ports=None):
        """Steers the running bridge into one lane after another, and yields its name.

        In a guest that is far quicker than a test, and so an agent, for each lane.
        """
        for self.lane in LANES:
            fast_path = "off" if self.lane == "bridge" else "auto"
            hook = "xdp" if self.lane == "xdp" else "tc"
            self.tool(f"bridge set dev {bridge.name} fast_path {fast_path}")
            self.tool(f"port set dev {bridge.name} port {ports or bridge.PORTS} hook {hook}")
            yield self.lane

    def expect(self, sender, group, hosts, lane=None, **options):
        """Waits until the group goes from the sender to just these hosts, and then proves it.

        A burst must reach each of them exactly once and nobody else. The counters must show that
        it took `lane`, which defaults to the agent's; "any" does not ask. A direct lane drops on
        arrival what is for nobody. The options are Host.send()'s. Returns the burst's Stream.
        """
        __tracebackhide__ = True
        lane = lane or self.lane or "any"

        def arrives(count):
            stream = sender.send(group, count, **options)
            stream.assert_reaches(*hosts)
            return stream

        def tally():
            stats = self.stats(sender)
            return collections.Counter(stats["lanes"], dropped=stats["drops"]["no_listener"])

        def takes_lane(count):
            before = tally()
            stream = arrives(count)
            taken = tally() - before
            if lane == "bridge":
                # The sender's own Neighbor Discovery may add to this lane.
                assert taken.keys() == {lane} and taken[lane] >= count, f"{count} took {taken}"
            else:
                del taken["bridge"]
                assert taken == {lane if hosts else "dropped": count}, f"{count} took {taken}"
            return stream

        wait_until(lambda: arrives(1))
        if lane == "any":
            return arrives(20)
        # The lane may open later than the ports do: a devmap takes a moment to make.
        wait_until(lambda: takes_lane(1))
        return takes_lane(20)
