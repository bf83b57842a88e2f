"""Mishaps on the real nodes, and what an operator can see and do about them."""

import math
import signal

from sa_recbs.msg import DriveStatus, FleetStatus, MissionStatus, RobotStatus
from support import write
from support.nav2 import Fleet
from support.ros import LATCHED, goal, hall
from visualization_msgs.msg import MarkerArray


def held_up_and_stopped(ros, mishap):
    """Robot a is held up with a goal that leads past (4, 2), and the fleet is stopped."""
    fleet = Fleet(ros, a=(1, 2), b=(4, 4))
    adapters = fleet.start(hall())
    assert ros.plan([goal("x", 11, 2, robots=["a"])]).success
    ros.until(lambda: fleet["a"].at[0] > 1.2, "a to set off")
    fleet["a"].held = True
    mishap(fleet["a"], adapters["a"])
    assert ros.trigger("stop").success
    return fleet


def assert_the_floor_is_freed(ros, fleet):
    ros.until(lambda: ros.plan([goal("y", 4, 2, robots=["b"])]).success, "the floor to be freed")
    fleet["a"].held = False
    assert ros.completion() == {"y": "b"} and fleet.least_distance > 0.44 and fleet["a"].at[0] < 2.5


def test_a_cancel_that_never_arrives_keeps_the_floor_claimed(ros):
    reports = ros.listen(DriveStatus, "a/drive_status")
    fleet = held_up_and_stopped(ros, lambda robot, _: setattr(robot.server, "loses_cancels", True))
    response = ros.plan([goal("y", 4, 2, robots=["b"])])
    assert not response.success and "lies under the claim of a" in response.message
    ros.until(lambda: reports[-1].state == DriveStatus.DRIVING, "the adapter to say that it still drives")
    fleet["a"].server.loses_cancels = False
    assert_the_floor_is_freed(ros, fleet)


def test_an_adapter_that_restarts_cancels_the_goal_of_the_one_before(ros):
    fleet = held_up_and_stopped(ros, lambda _, adapter: adapter.end(signal.SIGKILL))
    assert "its adapter has not confirmed" in ros.plan([goal("y", 4, 2, robots=["b"])]).message
    fleet.start_adapter("a")
    assert_the_floor_is_freed(ros, fleet)
    assert fleet["a"].cancels == 1


def test_a_robot_that_is_nudged_towards_a_cleared_path_halts_the_one_that_drives_it(ros):
    fleet = Fleet(ros, a=(1, 2), idle=(7, 2.65))
    fleet.start(hall(), preferred_margin=0)
    assert ros.plan([goal("x", 11, 2, robots=["a"])]).success
    ros.until(lambda: fleet["a"].at[0] > 1.2, "a to set off")
    fleet["idle"].at = (7, 2.41)
    assert ros.completion() == {"x": "a"} and fleet.least_distance > 0.5
    assert any("idle is in its way" in status.replan_reason for status in ros.statuses)


def test_a_robot_that_died_in_a_door_is_shown_until_it_is_released(ros):
    fleet = Fleet(ros, a=(4, 4), b=(1, 4))
    statuses, pictures = (
        ros.listen(FleetStatus, "fleet_status", LATCHED),
        ros.listen(MarkerArray, "plan_markers", LATCHED),
    )
    adapters = fleet.start(hall(walls=[(5.9, 0, 6.1, 3.45), (5.9, 4.55, 6.1, 8)]), clearance_horizon=1)
    assert ros.plan([goal("x", 10, 6), goal("y", 10, 2, robots=["b"])], objective=2).success
    ros.until(lambda: fleet["a"].at[0] > 5.6, "a to reach the door")
    fleet["a"].held = fleet["a"].muted = True
    adapters["a"].end(signal.SIGKILL)
    fleet["a"].at = (-9, -9)
    assert ros.set_parameter("robots", ["b"]).successful
    status = ros.status(lambda now: now.state == MissionStatus.BLOCKED and "taken off" in now.message, "the blockage")
    assert "cut off by the claim of a" in status.message and "mission release a" in status.message

    code, output = ros.run("mission", "status")
    assert code == 0 and "a was taken off the list" in output
    claim = statuses[-1].claims[0]
    assert claim.robot == "a" and math.dist((claim.position.x, claim.position.y), (6, 4)) < 0.7 and claim.path
    label = ("claim_reasons", "a was taken off the list")
    ros.until(lambda: label in [(marker.ns, marker.text) for marker in pictures[-1].markers], "the claim's label")
    assert ros.run("mission", "release", "a")[0] == 0
    assert ros.completion() == {"x": "b", "y": "b"}


def test_an_operator_pauses_the_fleet_and_one_robot_and_no_work_is_lost(ros):
    fleet = Fleet(ros, a=(1, 2), b=(1, 6))
    fleet.start(hall(60, 8))
    assert ros.plan([goal("x", 20, 2, robots=["a"]), goal("y", 20, 6, robots=["b"])]).success
    ros.until(lambda: fleet["a"].path, "a to set off")
    assert ros.run("mission", "pause") == (0, "paused\n")
    ros.status(lambda status: status.state == MissionStatus.PAUSED, "the pause")
    ros.until(fleet.is_at_rest, "the robots to halt")
    assert ros.run("mission", "pause", "b") == (0, "paused b\n")
    halted_at = fleet["b"].at
    assert ros.run("mission", "resume") == (0, "resumed\n")
    status = ros.status(lambda status: status.state == MissionStatus.BLOCKED, "a to finish")
    assert fleet["b"].at == halted_at and status.robots[1].state == RobotStatus.WAITING
    code, output = ros.run("mission", "resume", "bb")
    assert code == 2 and 'unknown robot "bb"' in output
    assert ros.run("mission", "resume", "b") == (0, "resumed b\n")
    assert ros.completion() == {"x": "a", "y": "b"}


def test_send_fails_when_its_goals_are_replaced_or_stopped_and_says_which(ros, tmp_path):
    fleet = Fleet(ros, a=(1, 2))
    fleet["a"].held = True
    fleet.start(hall(), stall_timeout=1000)
    goals = write(tmp_path / "goals.yaml", {"goals": [{"at": [9, 2]}]})
    for interfere, word in [(lambda: ros.plan([]), "replaced"), (lambda: ros.trigger("stop"), "stopped")]:
        sender = ros.spawn("mission", "send", goals)
        ros.until(lambda sender=sender: "planned 1 goals" in sender.log.read_text(), "the plan")
        assert interfere().success
        ros.until(lambda sender=sender: sender.child.poll() is not None, "the command to end")
        assert sender.child.returncode == 3 and f"mission: {word}: " in sender.log.read_text()
