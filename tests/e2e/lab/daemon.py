# SPDX-License-Identifier: GPL-2.0-or-later
"""mldsnoopd as a process: its files, its life, and what it takes of the machine."""

import contextlib
import os
import re
import resource
import socket
import subprocess
from pathlib import Path
from signal import SIGCONT, SIGKILL, SIGSTOP, SIGTERM

from .control import Client, ToolError
from .environment import BUILD, PATIENCE, URGENT
from .waiting import hurrying, wait_until

SANITIZER_REPORT = re.compile(r"Sanitizer|runtime error:")


def _parent_of(proc):
    try:
        return int((proc / "stat").read_text().rpartition(")")[2].split()[1])
    except (FileNotFoundError, ProcessLookupError):
        return None


class Daemon:
    """When the test ends it must exit with 0 on SIGTERM, unless the test ended it, and have no
    sanitizer report.

    config, socket, pins   paths
    program                the path that it is started by
    process                the subprocess.Popen
    env                    its environment
    """

    def __init__(self, namespace, config, *arguments):
        self.ns, self.arguments = namespace, arguments
        folder = namespace.folder / f"agent{namespace.lab.next_number()}"
        folder.mkdir()
        self.config, self._log = folder / "mldsnoop.conf", folder / "log"
        self.socket = folder / "run" / "control"
        self.pins = namespace.bpffs / folder.name
        self.env = {**os.environ, "LIBXDP_BPFFS": str(namespace.bpffs)}
        self.program, self.process = BUILD / "mldsnoopd", None
        self.config.write_text(config)
        self._log.touch()
        namespace.lab.agents.append(self)

    def command(self, *arguments):
        return [self.program, "--config", self.config, "--socket", self.socket,
                "--bpffs", self.pins, *self.arguments, *arguments]

    def install(self, program):
        """Makes another program the one that a start or a restart runs. Call it before a start."""
        self.program = self.config.with_name("mldsnoopd")
        self.program.unlink(missing_ok=True)
        self.program.symlink_to(program)

    def run(self, *arguments):
        """Runs another mldsnoopd on the same files to its end, as for --restore or an error."""
        result = self.ns.run(self.command(*arguments), check=False, env=self.env)
        assert not SANITIZER_REPORT.search(result.stderr), result.stderr
        return result

    def start(self, *arguments, wait=True):
        """Starts it, also after a stop or a kill, and waits until it answers."""
        with self._log.open("a") as log:
            # Starved for seconds it floods, as it should, and that is not what a test is after.
            # Its threads inherit this, and they hold locks that all tests share.
            self.process = self.ns.spawn(self.command(*arguments), niceness=URGENT, env=self.env,
                                         stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        if wait:
            wait_until(self._listening, "the control socket")
            self.catch_up()
        return self

    def _listening(self):
        if self.process.poll() is not None:
            status, self.process = self.process.returncode, None
            raise RuntimeError(f"mldsnoopd exited with {status}:\n{self.log}")
        with socket.socket(socket.AF_UNIX) as probe:
            return probe.connect_ex(str(self.socket)) == 0

    def answers(self):
        with contextlib.suppress(OSError, ValueError, ToolError):
            self.catch_up()
            return True
        return False

    def rows(self, command):
        """The rows of an answer, straight from the socket: polling through mldtool is slow."""
        with contextlib.closing(Client(self, command)) as client:
            return list(client.items())

    def catch_up(self):
        """Returns once it has been round its loop, and so has read what the kernel told it."""
        self.rows("bridge show")

    def signal(self, number):
        self.process.send_signal(number)

    def _end(self, number):
        halted = self.process.poll() is None and self._stat()[0] == "T"
        process, self.process = self.process, None
        process.send_signal(number)
        # LeakSanitizer halts the threads at the exit, and waits for good if they are continued.
        if halted:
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

    @property
    def log(self):
        """All that it has written, over all its starts."""
        return self._log.read_text(errors="replace")

    @contextlib.contextmanager
    def paused(self):
        """It hears of all that happens in the block at once, after it. The lease runs on."""
        with hurrying():
            self.signal(SIGSTOP)
            try:
                wait_until(lambda: self._stat()[0] == "T", "the agent to halt")
                yield
            finally:
                self.signal(SIGCONT)

    @contextlib.contextmanager
    def descriptors_limited(self, count):
        soft, hard = resource.prlimit(self.process.pid, resource.RLIMIT_NOFILE)
        resource.prlimit(self.process.pid, resource.RLIMIT_NOFILE, (count, hard))
        try:
            yield
        finally:
            resource.prlimit(self.process.pid, resource.RLIMIT_NOFILE, (soft, hard))

    @property
    def proc(self):
        return Path(f"/proc/{self.process.pid}")

    def stand_ins(self):
        """The ids of its child processes, of which it has one while it restarts."""
        return [int(path.name) for path in Path("/proc").glob("[0-9]*")
                if _parent_of(path) == self.process.pid]

    def descriptors(self):
        """What each open descriptor is, as /proc has it: {3: "socket:[123]"}."""
        links = {}
        for path in (self.proc / "fd").iterdir():
            with contextlib.suppress(FileNotFoundError):
                links[int(path.name)] = os.readlink(path)
        return links

    def heap_kib(self):
        return int(re.search(r"RssAnon:\s+(\d+)", (self.proc / "status").read_text())[1])

    def _stat(self):
        """The fields of /proc/PID/stat, from the state on."""
        return (self.proc / "stat").read_text().rpartition(")")[2].split()

    def cpu_seconds(self):
        fields = self._stat()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")
