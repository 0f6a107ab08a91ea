# SPDX-License-Identifier: GPL-2.0-or-later
"""Local clients misbehave, and interfaces have odd names; a stream flows throughout."""

import contextlib
import grp
import random
import resource
import socket
import stat
import time

import pytest

from lab import GROUP, Agent, ToolError, wait_until
from lab.control import Client
from lab.environment import NOBODY
from lab.metrics import WITH_METRICS, connect_http, samples
from lab.netns import run

MAX_CONNECTIONS, MAX_MONITORS, MONITORS_FOR_ROOT = 64, 16, 4
SCRAPE = b"GET /metrics HTTP/1.1\r\nHost: test\r\n\r\n"


@pytest.fixture
def agent(lab):
    """An agent with a metrics port, under which a listener must miss nothing."""
    lab.switch.ip("link set dev lo up")
    bridge = lab.bridge()
    sender, listener, _ = bridge.hosts("sender", "listener", "other")
    member = listener.join(GROUP)
    started = lab.agent(bridge, arguments=WITH_METRICS)
    with sender.stream(GROUP) as stream:
        yield started
        stream.wait()
    stream.assert_complete(member)
    started.expect(sender, GROUP, [listener])


def sockets(agent):
    return sum(link.startswith("socket:") for link in agent.descriptors().values())


def read_to_end(connection):
    answer = b""
    with contextlib.suppress(ConnectionResetError):
        while part := connection.recv(65536):
            answer += part
    return answer


def http(agent, request):
    with connect_http(agent) as connection:
        with contextlib.suppress(ConnectionError):
            connection.sendall(request)
        return read_to_end(connection)


def assert_serves(agent):
    assert agent.tool("bridge show")[0]["dev"] == "br0"
    answer = http(agent, SCRAPE)
    assert answer.startswith(b"HTTP/1.1 200") and answer.endswith(b"\r\n0\r\n\r\n")


def refusal(agent, request):
    client = Client(agent)
    with contextlib.suppress(ConnectionError):
        client.socket.sendall(request)
        client.socket.shutdown(socket.SHUT_WR)
    return client.error()


def test_bad_requests_are_refused_with_the_reason(agent):
    before = agent.text("config show")
    assert "newline" in refusal(agent, b"bridge set dev br0 query_interval 12")
    assert "NUL" in refusal(agent, b"bridge detach dev br0\0x\n")
    assert "longer than 16384 bytes" in refusal(agent, b"bridge show " + b"x" * 10_000_000)
    assert "mldtool" in refusal(agent, b"batch file commands\n")
    assert "\\xff" in refusal(agent, b"\xff\x1b[2J\n")
    chance = random.Random(1)
    for size in range(0, 2000, 20):
        assert refusal(agent, chance.randbytes(size) + b"\n")
        assert b" 200 " not in http(agent, chance.randbytes(size) + b"\r\n\r\n")

    for request in (b"GET /" + b"x" * 10_000_000, SCRAPE[:-2] + b"A: b\r\n" * 100_000,
                    SCRAPE[:-2] + b"Content-Length: 1000000000\r\n\r\n"):
        assert b" 200 " not in http(agent, request)
    assert agent.text("config show") == before
    assert_serves(agent)


def test_a_scrape_is_answered_in_the_http_that_it_speaks(agent):
    for request in (b"GET /metrics?name=x HTTP/1.1\n\n", b"GET http://a/metrics HTTP/1.1\r\n\r\n",
                    SCRAPE[:-2] + b"content-length: 0\r\n\r\n"):
        answer = http(agent, request)
        assert answer.startswith(b"HTTP/1.1 200") and answer.endswith(b"\n\r\n0\r\n\r\n")
    head, text = http(agent, b"GET /metrics HTTP/1.0\r\n\r\n").split(b"\r\n\r\n")
    assert b"chunked" not in head
    assert samples(text.decode()).keys() == samples(agent.text("metrics")).keys()
    for request, status in ((b"GET /metrics", 400), (b"GET /metrics/ HTTP/1.1", 404),
                            (b"GET  HTTP/1.1", 404), (b"HEAD /metrics HTTP/1.1", 501),
                            (SCRAPE[:-2] + b"Transfer-Encoding: chunked", 413)):
        assert http(agent, request + b"\r\n\r\n").startswith(b"HTTP/1.1 %d " % status), request


def test_a_request_may_come_in_pieces_and_a_client_may_go_at_any_time(agent):
    quiet = sockets(agent)
    client = Client(agent)
    for byte in b"querier show\r\n":
        client.socket.send(bytes([byte]))
    assert [row["self"] for row in client.items()] == [True]

    for number in range(100):
        Client(agent, ("metrics", "monitor", "group show", None)[number % 4]).close()
        with connect_http(agent) as connection:
            connection.sendall(SCRAPE * (number % 3))
            if number % 6 == 1:
                connection.recv(1)
    assert_serves(agent)
    wait_until(lambda: sockets(agent) <= quiet, "the connections to be closed")


def test_a_thousand_idle_connections_lock_nobody_out_and_are_closed(agent):
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    quiet = sockets(agent)
    clients = [Client(agent) for _ in range(1000)]
    clients[-1].socket.send(b"bridge sh")
    scrapers = [connect_http(agent) for _ in range(1000)]
    scrapers[-1].send(SCRAPE[:9])

    assert_serves(agent)
    assert sockets(agent) <= quiet + 2 * MAX_CONNECTIONS
    assert "too many connections" in clients[0].error()
    assert "idle for too long" in clients[-1].error()
    assert read_to_end(scrapers[-1]) == b""
    wait_until(lambda: sockets(agent) <= quiet, "the connections to be closed")


def test_monitors_have_a_limit_of_their_own(agent):
    monitors = [Client(agent, "monitor") for _ in range(MAX_MONITORS)]
    for _ in range(2 * MAX_CONNECTIONS):
        Client(agent)
    with pytest.raises(ToolError, match="16 monitors are running"):
        agent.tool("monitor")
    agent.tool("group add dev br0 port p-other grp ff15::99")
    for monitor in monitors:
        assert any(event["grp"] == "ff15::99" for event in monitor.items())


def test_without_descriptors_it_neither_spins_nor_forgets_a_client(agent):
    with agent.descriptors_limited(3):
        client, scraper = Client(agent, "bridge show"), connect_http(agent)
        scraper.sendall(SCRAPE)
        wait_until(lambda: "cannot accept a connection" in agent.log, "the warning")

        before = agent.cpu_seconds()
        time.sleep(1.5)
        assert agent.cpu_seconds() - before < 0.3
    assert [row["dev"] for row in client.items()] == ["br0"]
    assert b"mldsnoop_build_info" in read_to_end(scraper)


CHANGES = ("bridge attach dev br0", "bridge set querier off", "bridge detach dev br0",
           "port set port p-other guard on", f"group add dev br0 port p-other grp {GROUP}",
           f"group del dev br0 port p-other grp {GROUP}", "group flush dev br0",
           "group flush dev br0 permanent", "config reload", "config save", "stats reset",
           "restart")


def as_nobody(agent, command, groups=()):
    program, *arguments = agent.tool_command(command)
    agent.ns.lab.folder.chmod(0o755)
    with open(program, "rb") as tool:  # The build folder may be closed to others.
        return run([f"/proc/self/fd/{tool.fileno()}", *arguments], check=False, user=NOBODY,
                   group=NOBODY, extra_groups=groups, pass_fds=[tool.fileno()])


def test_only_root_can_connect_or_change_anything(agent):
    assert stat.S_IMODE(agent.socket.stat().st_mode) == 0o600
    assert "root" in as_nobody(agent, "bridge show").stderr

    # An operator may open the socket to others, so that they can look.
    agent.socket.chmod(0o666)
    assert "br0" in as_nobody(agent, "bridge show").stdout
    for command in CHANGES:
        assert "only root" in as_nobody(agent, command).stderr, command


def test_the_sockets_group_may_look_and_change_nothing(lab):
    group = grp.getgrnam("daemon")
    agent = lab.agent(lab.bridge(), wait=False, arguments=["--socket-group", group.gr_name])

    assert "Permission denied" in as_nobody(agent, "bridge show").stderr
    for command in ("bridge show", "config show", "config diff", "metrics", "monitor history"):
        assert as_nobody(agent, command, [group.gr_gid]).returncode == 0, command
    for command in CHANGES:
        assert "only root" in as_nobody(agent, command, [group.gr_gid]).stderr, command

    for _ in range(MAX_MONITORS - MONITORS_FOR_ROOT):
        Client(agent, "monitor")
    agent.catch_up()
    assert "monitors are running already" in as_nobody(agent, "monitor", [group.gr_gid]).stderr


def test_only_an_abandoned_socket_is_replaced(lab):
    agent = Agent(lab.switch)
    agent.start().kill()
    assert agent.socket.exists()
    agent.start().stop()
    assert not agent.socket.exists()

    agent.socket.parent.mkdir(exist_ok=True)
    agent.socket.write_text("precious")
    assert "is not a socket" in agent.run().stderr
    assert agent.socket.read_text() == "precious"
    agent.socket.unlink()

    other = lab.switch.socket(socket.AF_UNIX)
    other.bind(str(agent.socket))
    other.listen()
    assert "another program is listening" in agent.run().stderr
    assert "107 bytes" in agent.run("--socket", agent.socket.with_name("x" * 108)).stderr


ODD_NAMES = {b'q"uo\'te': 'q"uo\'te', b"back\\slash\\": "back\\slash\\", b"\x1b[2J": "\\x1b[2J",
             b"\xff\xc3": "\\xff\\xc3", b"\\xff\\xc3": "\\x5cxff\\x5cxc3",
             b"#$(x){a},": "#$(x){a},", "brücke".encode(): "brücke"}


def test_odd_interface_names_stay_text(lab):
    agent = Agent(lab.switch, "", "--debug").start()
    bridge = 'b"\\x01\\'
    lab.switch.run(["ip", "link", "add", "name", b'b"\x01\\', "up", "type", "bridge"])
    agent.tool(["bridge", "attach", "dev", bridge, "response_interval", "200ms"])
    for number, name in enumerate(ODD_NAMES):
        lab.switch.run(["ip", "link", "add", "name", name, "master", b'b"\x01\\', "up",
                        "type", "veth", "peer", "name", f"peer{number}"])
        lab.switch.ip(f"link set dev peer{number} up")
    names = set(ODD_NAMES.values())
    for name in names:
        agent.tool(["group", "add", "dev", bridge, "port", name, "grp", GROUP])
    agent.wait_members(GROUP, *names)

    for name in names:
        assert (agent.port(name)["dev"], agent.stats(name)["port"]) == (bridge, name)
    assert {event["port"] for event in agent.history(f"grp {GROUP}")} == names
    explanation = agent.tool(["explain", "dev", bridge, "grp", GROUP])
    assert {row["port"] for row in explanation["ports"]} == names | {bridge}

    metrics = agent.text("metrics")
    run("promtool check metrics", input=metrics)
    assert samples(metrics)[r'mldsnoop_port_groups{dev="b\"\\x01\\",port="\\xff\\xc3"}'] == 1
    saved = agent.text("config show")
    agent.reload(saved)
    assert agent.text("config show") == saved and agent.members(GROUP) == names

    listings = map(agent.text, ("bridge", "port", "group", "stats", "monitor history"))
    for text in (metrics, saved, agent.log, *listings):
        assert all(character.isprintable() or character in "\n\t" for character in text)
        assert "\ufffd" not in text
