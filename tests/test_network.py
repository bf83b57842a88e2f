"""Packet loss and a partition, in a network namespace of the test's own that has only loopback.

Run with -s to see how much longer a mission takes under loss.
"""

import math
import os
import re
import subprocess
import sys
import time

import pytest
from sa_recbs.msg import RobotStatus
from std_srvs.srv import Trigger
from support import require_tools
from support.nav2 import LIMITS, Fleet
from support.ros import goal, grid, hall

PATIENCE = 240.0
HORIZON = 1.5  # seconds


@pytest.mark.parametrize("inner", ["inside_a_partition", "inside_loss", "inside_late_discovery"])
def test_in_a_network_namespace(inner):
    unshare = ["unshare", "--net", "--mount", *([] if os.geteuid() == 0 else ["--map-root-user"])]
    require_tools(["ip", "-V"], ["ss", "-V"], ["nft", "-v"], [*unshare, "true"])
    # Without shared memory, DDS sends everything through the packet filter.
    prepare = 'ip link set lo up && mount -t tmpfs -o ro none /dev/shm && exec "$@"'
    command = [sys.executable, "-m", "pytest", "-qs", "-o", f"python_functions={inner}", __file__]
    run = subprocess.run([*unshare, "sh", "-c", prepare, "sh", *command], capture_output=True, text=True, timeout=600)
    assert run.returncode == 0 and "1 passed" in run.stdout, run.stdout + run.stderr
    print(*re.findall("under loss: .*", run.stdout))


def nft(*words):
    return subprocess.run(["nft", *words], capture_output=True, text=True, check=True).stdout


def ports(process):
    sockets = subprocess.run(["ss", "-Hunap"], capture_output=True, text=True, check=True).stdout.splitlines()
    return (
        "{"
        + ",".join({line.split()[3].rsplit(":")[-1] for line in sockets if f"pid={process.child.pid}," in line})
        + "}"
    )


def dropped(chain):
    return sum(map(int, re.findall(r"packets (\d+)", nft("list chain inet faults", chain))))


def prepare_filter():
    assert subprocess.run(["ip", "-o", "link", "show", "up"], capture_output=True, text=True).stdout.count("\n") == 1
    nft("add table inet faults")
    for chain in ("loss", "partition"):
        nft("add chain inet faults", chain, "{ type filter hook input priority 0; }")


def inside_late_discovery(ros):
    """The planner learns where a client's requests come from a second before it learns where the answers go."""
    prepare_filter()
    Fleet(ros, a=(1, 4)).start_planner()
    assert ros.trigger("stop").success
    # The id of the RTPS writer that announces readers, in a packet without and with an addressee.
    for byte in (52, 68):
        nft(f"add rule inet faults loss meta l4proto udp @th,{8 * byte},32 0x4c2 counter drop")
    answer = ros.client(Trigger, "pause").call_async(Trigger.Request())
    ros.pause(1)
    assert dropped("loss") and not answer.done()
    nft("flush chain inet faults loss")
    ros.until(answer.done, "the answer")
    assert answer.result().success


def inside_loss(ros):
    prepare_filter()
    fleet = Fleet(ros, a=(1, 4), b=(6, 0.8, math.pi / 2))
    fleet.start(hall(), clearance_horizon=2)

    def lap(name):
        """How long the robots take for crossing ways that bring them back."""
        ways = {"a": [(11, 4), (2, 2), (11, 6), (1, 4)], "b": [(6, 7.2), (4, 0.8), (8, 7.2), (6, 0.8)]}
        goals = [
            goal(f"{name}{robot}{n}", *at, robots=[robot], after=f"{name}{robot}{n - 1}" if n else "")
            for robot, way in ways.items()
            for n, at in enumerate(way)
        ]
        assert ros.plan(goals).success
        # Timed at the robots, since the answer and the status are slow to come through the loss themselves.
        ros.until(lambda: math.dist(fleet["a"].at, (1, 4)) > 0.3, "a to set off", PATIENCE)
        began = time.monotonic()
        ros.until(lambda: fleet["a"].at[1] > 5.5, "a's last goal but one", PATIENCE)
        ros.until(lambda: all(math.dist(fleet[r].at, way[-1]) < 0.1 for r, way in ways.items()), "the end", PATIENCE)
        took = time.monotonic() - began
        ros.status(
            lambda now: now.state == now.COMPLETED and now.goals[0].name.startswith(name), "the status", PATIENCE
        )
        return took

    sound = lap("sound")
    nft("add rule inet faults loss numgen random mod 100 < 20 counter drop")
    lossy = lap("lossy")
    print(f"under loss: {lossy:.1f} s against {sound:.1f} s, {lossy / sound:.2f} times as long")
    spurious = RobotStatus.STALLED, RobotStatus.SILENT, RobotStatus.FAILED
    assert not any(now.replans or any(robot.state in spurious for robot in now.robots) for now in ros.statuses)
    assert fleet.least_distance > 0.44 and dropped("loss") > 100


def inside_a_partition(ros):
    prepare_filter()
    fleet = Fleet(ros, a=(1, 4), b=(6, 0.6, math.pi / 2))
    adapters = {name: fleet.start_adapter(name) for name in fleet.robots}
    ros.publish("map", grid(hall()))
    planner = fleet.start_planner(clearance_horizon=HORIZON)
    laps = [("a", 11, 4), ("a", 1, 3), ("a", 11, 5), ("b", 6, 7.4), ("b", 5, 0.6), ("b", 7, 7.4)]
    goals = [
        goal(f"g{n}", x, y, robots=[robot], after=f"g{n - 1}" if n % 3 else "") for n, (robot, x, y) in enumerate(laps)
    ]
    assert ros.plan(goals).success
    ros.until(lambda: all(robot.path for robot in fleet.robots.values()), "the robots to set off")
    nft("add rule inet faults loss numgen random mod 100 < 20 counter drop")
    ros.until(lambda: any(item.state == item.SERVED for item in ros.statuses[-1].goals), "a served goal", PATIENCE)

    # The adapter is cut off by the filter. The robot lives in this process, so it holds back its own poses.
    ros.until(lambda: fleet["b"].path, "b to drive", PATIENCE)
    fleet["b"].muted, last_seen = True, fleet["b"].at
    for one, other in ((planner, adapters["b"]), (adapters["b"], planner)):
        nft(f"add rule inet faults partition udp sport {ports(one)} udp dport {ports(other)} counter drop")
    ros.pause(10)
    ros.until(lambda: not fleet["b"].path, "b to halt")
    assert math.dist(fleet["b"].at, last_seen) < HORIZON * LIMITS["max_speed"] + 0.1 and dropped("partition") > 0
    # A goal that was lost just before the partition leaves the robot failed, which makes it an obstacle all the same.
    lost = RobotStatus.SILENT, RobotStatus.HALTING, RobotStatus.FAILED
    ros.status(lambda status: status.robots[1].state in lost, "b to count as lost")

    nft("flush chain inet faults partition")
    fleet["b"].muted = False
    assert ros.completion(PATIENCE) == {f"g{n}": robot for n, (robot, _, _) in enumerate(laps)}
    assert fleet.least_distance > 0.44 and dropped("loss") > 100
