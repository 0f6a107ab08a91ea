# SPDX-License-Identifier: GPL-2.0-or-later
"""The timers that agents run with, and the commands that steer data into a lane."""

LANES = ("xdp", "tc", "bridge")

# The default: pruning starts after 1.2 s and a leave takes 0.4 s, yet a membership outlasts a 10 s
# hiccup. The settings below override it.
TIMERS = {"query_interval": "5s", "response_interval": "200ms", "last_listener_interval": "200ms"}

# Memberships and other queriers time out in under 3 s.
FAST_EXPIRY = "query_interval 1s"

# For hosts that answer: a port is relearned within a second, and memberships outlast a hiccup.
BRISK = "query_interval 1s robustness 7 last_listener_count 2"

# For a listener that must answer a Query for its group or lose it. That leaves it 2 s, as the RFCs
# do: on a busy machine, Linux can be more than 0.2 s late with its answer.
PATIENT_QUERIES = 10
PATIENT_CHECK = f"last_listener_count {PATIENT_QUERIES}"

# For raw Reports, which are sent once and must last.
LASTING = "query_interval 600s"

# No periodic Query comes to the rescue: the agent must ask when something changes.
RARE_QUERIES = "query_interval 125s startup_count 1"


def configuration(bridge, lane=None, settings=""):
    """The lines that attach a bridge with short timers, and steer its data into a lane."""
    given = settings.split()
    chosen = {**TIMERS, **({"fast_path": "off"} if lane == "bridge" else {})}
    defaults = [f"{name} {value}" for name, value in chosen.items() if name not in given]
    text = f"bridge attach dev {bridge.name} {' '.join(defaults + given)}\n"
    if lane in ("xdp", "tc"):
        text += f"port set dev {bridge.name} port {bridge.PORTS} hook {lane}\n"
    return text


def steering(bridge, lane):
    """The commands that move a running bridge's data into a lane."""
    return [f"bridge set dev {bridge.name} fast_path {'off' if lane == 'bridge' else 'auto'}",
            f"port set dev {bridge.name} port {bridge.PORTS} hook {hook_for(lane)}"]


def hook_for(lane):
    return "xdp" if lane == "xdp" else "tc"
