"""Whole missions over DDS: planner, adapters and controllers, and what goes wrong between them."""

import itertools
import math
import signal
import subprocess

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from sa_recbs.msg import DriveStatus, FleetStatus, GoalStatus, MissionStatus, RobotStatus
from support import ROOT, WAREHOUSE, write
from support.nav2 import HAS_ERROR_CODES, Fleet
from support.ros import LATCHED, flat, goal, grid, hall, pose, seconds

# A passage for one robot, with one bay.
PASSAGE = hall(8, 5, walls=[(2.5, 0, 5.5, 2.05), (2.5, 2.95, 3.6, 5), (4.5, 2.95, 5.5, 5), (3.6, 3.8, 4.5, 5)])


def crossing(ros, **parameters):
    """Two robots under way across a hall, in opposite directions."""
    fleet = Fleet(ros, a=(1, 2), b=(11, 2.2, math.pi))
    adapters = {name: fleet.start_adapter(name) for name in fleet.robots}
    ros.publish("map", grid(hall()))
    planner = fleet.start_planner(**parameters)
    goals = [goal("first", 2.5, 2, robots=["a"]), goal("x", 11, 3, after="first"), goal("y", 1, 3, robots=["b"])]
    assert ros.plan(goals).success
    ros.status(lambda status: status.robots[0].next_goal == "x" and fleet["a"].at[0] > 2.8, "the first goal")
    return fleet, planner, adapters


def assert_safe_end(ros, fleet, **servers):
    assert ros.completion() == servers
    assert fleet.least_distance > 0.44


def test_three_robots_cross_and_give_way(ros):
    # The adapters come first, then the planner, and the map last.
    fleet = Fleet(ros, a=(1, 2.5), b=(7, 2.5, math.pi), idle=(4, 2.5))
    for name in fleet.robots:
        fleet.start_adapter(name)
    fleet.start_planner()
    ros.status(lambda status: True, "the planner")
    ros.publish("map", grid(PASSAGE))
    assert ros.plan(
        [goal("x", 7, 1, robots=["a"], dwell=0.5), goal("y", 1, 4, robots=["b"], has_yaw=True, yaw=-1.0)]
    ).success
    assert_safe_end(ros, fleet, x="a", y="b")
    assert math.dist(fleet["a"].at, (7, 1)) < 0.1 and abs(math.remainder(fleet["b"].yaw + 1, math.tau)) < 0.35
    assert math.dist(fleet["idle"].at, (4, 2.5)) > 0.5
    assert any(robot.waiting_for for status in ros.statuses for robot in status.robots)
    assert ros.statuses[-1].replans == 0 and not any(robot.errors for robot in fleet.robots.values())
    for path in (path for robot in fleet.robots.values() for path in robot.received):
        assert all(seconds(item.header.stamp) == 0 and item.header.frame_id == "map" for item in [path, *path.poses])
        assert all(
            0 < math.dist(flat(a.pose)[:2], flat(b.pose)[:2]) < 0.0501 for a, b in itertools.pairwise(path.poses)
        )


def test_a_failure_is_reported_and_the_goal_goes_to_another_robot(ros):
    fleet = Fleet(ros, a=(5, 2), b=(1, 6))
    fleet["a"].jammed = True
    fleet.start_planner(clearance_horizon=1)
    ros.publish("map", grid(hall()))
    reports = [ros.listen(DriveStatus, f"{name}/drive_status") for name in fleet.robots if fleet.start_adapter(name)]
    ros.until(lambda: all(reports), "the adapters")
    assert ros.plan([goal("x", 9, 3)]).paths[0].goals == ["x"]
    status = ros.status(lambda status: status.replans == 1, "a replan")
    assert status.robots[0].state == RobotStatus.FAILED
    assert ("makes no progress (error 105)" if HAS_ERROR_CODES else "gave up") in status.replan_reason
    assert_safe_end(ros, fleet, x="b")
    fleet["a"].jammed = False
    ros.status(lambda status: status.robots[0].state == RobotStatus.IDLE, "the robot to rejoin")


def test_an_adapter_never_drives_a_path_that_was_latched_before_it_started(ros):
    fleet = Fleet(ros, a=(1, 2))
    reports = ros.listen(DriveStatus, "a/drive_status")
    # Sparse, with a repeated pose and times far ahead, and out and back: all that a controller cannot take.
    path = Path(poses=[PoseStamped(pose=pose(x, 2, math.pi)) for x in (1, 2, 2, 1)])
    path.header.frame_id, path.poses[-1].header.stamp.sec = "map", 2**31 - 1
    ros.publish("a/cleared_path", path, LATCHED)
    fleet.start_adapter("a")
    ros.until(lambda: reports and ros.publishers["a/cleared_path"].get_subscription_count(), "the adapter")
    ros.pause(1.5)
    assert not fleet["a"].received

    ros.repeat("a/cleared_path", path, period=0.5)
    ros.until(lambda: fleet["a"].at[0] > 1.9, "the way out")
    ros.until(lambda: fleet["a"].at[0] < 1.1 and reports[-1].state == DriveStatus.ARRIVED, "the way back")
    assert not fleet["a"].errors


def test_a_killed_planner_halts_the_fleet_and_resumes_from_its_state_file(ros, tmp_path):
    state = tmp_path / "state.yaml"
    # A long horizon, so that the robots are still driving when the adapters notice.
    fleet, planner, _ = crossing(ros, state_file=state, clearance_horizon=30)
    cleared = {name: ros.listen(Path, f"{name}/cleared_path", LATCHED) for name in fleet.robots}
    ros.until(lambda: all(cleared.values()), "the cleared paths")
    planner.end(signal.SIGKILL)
    ros.pause(2.5)
    ros.until(fleet.is_at_rest, "the robots to halt")
    halted = {name: robot.at for name, robot in fleet.robots.items()}
    for name, paths in cleared.items():
        assert min(math.dist(flat(at.pose)[:2], halted[name]) for path in paths for at in path.poses) < 0.1

    ros.forget_clients()
    fleet.start_planner(state_file=state)
    status = ros.status(lambda status: status.state == MissionStatus.PAUSED, "the restored mission")
    assert [(goal.name, goal.state == GoalStatus.SERVED) for goal in status.goals] == [
        ("first", True),
        ("x", False),
        ("y", False),
    ]
    reports = ros.listen(FleetStatus, "fleet_status", LATCHED)
    ros.until(lambda: sum("not sent a pose" not in claim.reason for claim in reports[-1].claims) == 2, "both poses")
    ros.pause(2)
    assert halted == {name: robot.at for name, robot in fleet.robots.items()}
    assert ros.run("mission", "resume") == (0, "resumed\n")
    assert_safe_end(ros, fleet, first="a", x="a", y="b")
    assert not any(
        robot.next_goal == "first" for status in ros.statuses[ros.statuses.index(status) :] for robot in status.robots
    )


def test_an_adapter_cancels_when_the_planner_goes_silent(ros):
    fleet = Fleet(ros, a=(1, 2))
    fleet.start_adapter("a", planner_timeout=1)
    heartbeat = ros.repeat("a/cleared_path", Path(poses=[PoseStamped(pose=pose(x, 2)) for x in (1, 200)]))
    ros.until(lambda: fleet["a"].path, "the robot to set off")
    heartbeat.cancel()
    ros.until(lambda: fleet["a"].cancels == 1 and fleet.is_at_rest(), "the cancellation", timeout=30)


def test_a_killed_adapter_leaves_its_robot_within_the_cleared_path(ros):
    fleet, _, adapters = crossing(ros, clearance_horizon=1.5, stall_timeout=1)
    adapters["a"].end(signal.SIGKILL)
    ros.status(lambda status: status.robots[0].state == RobotStatus.STALLED, "the robot to stall")
    assert math.dist(fleet["a"].at, flat(fleet["a"].received[-1].poses[-1].pose)[:2]) < 0.1
    fleet.start_adapter("a")
    assert_safe_end(ros, fleet, first="a", x="a", y="b")


def test_a_map_server_that_restarts_with_another_map_and_a_pose_that_jumps(ros):
    fleet, _, _ = crossing(ros, clearance_horizon=1)
    ros.node.destroy_publisher(ros.publishers.pop("map"))
    ros.publish("map", grid(hall(16, 12, walls=[(8, 3, 8.5, 7)]), origin=(-2, -2, 0)))
    ros.status(lambda status: "the map blocks" in status.replan_reason, "a replan")
    fleet["a"].at = fleet["a"].at[0] - 1, 7.0
    ros.status(lambda status: status.robots[0].state == RobotStatus.HALTING, "the robot to be halted")
    assert_safe_end(ros, fleet, first="a", x="a", y="b")
    assert any("a was relocalised" in status.replan_reason for status in ros.statuses)


def test_an_operator_sends_appends_watches_and_stops(ros, tmp_path):
    ros.start("planner", robots=["r1", "r2", "r3", "r4"], use_sim_time=True)
    simulator = ros.start("fleet_sim", problem=WAREHOUSE, speed_up=10, delays=0.2)
    code, output = ros.run("mission", "send", WAREHOUSE, "--objective", "makespan", "--no-watch")
    assert code == 0 and "planned 12 goals for 4 robots" in output
    code, output = ros.run("mission", "send", ROOT / "examples" / "goals.yaml", "--append")
    assert code == 0 and "served charger" in output and "completed: 14 of 14 goals served" in output
    code, output = ros.run("mission", "send", write(tmp_path / "bad.yaml", {"goals": [{"at": [5, 2.4]}]}))
    assert code == 2 and "lies in a wall" in output
    assert ros.run("mission", "stop") == (0, "stopped\n")
    assert ros.run("mission", "watch")[0] == 3
    assert simulator.end() == 0 and "contacts: 0" in simulator.log.read_text()


def test_a_simulator_that_restarts_resets_the_clock_and_the_mission_goes_on(ros):
    ros.start("planner", robots=["r1", "r2", "r3", "r4"], use_sim_time=True, pose_source="tf")
    simulator = ros.start("fleet_sim", problem=WAREHOUSE, speed_up=10)
    assert ros.plan([goal("x", 18, 10, robots=["r1"])]).success
    ros.status(lambda status: status.robots[0].driven > 5, "some way to be driven")
    simulator.child.send_signal(signal.SIGSTOP)
    ros.pause(3)
    assert ros.statuses[-1].replans == 0
    simulator.child.send_signal(signal.SIGCONT)
    simulator.end()
    ros.start("fleet_sim", problem=WAREHOUSE, speed_up=10)
    assert ros.completion() == {"x": "r1"}


def test_the_demo():
    lines = ["j12 has come", "12 of 12 jobs done", "r1 stalled", "contacts: 0", "least distance"]
    demo = subprocess.run([ROOT / "scripts" / "demo"], capture_output=True, text=True, timeout=300)
    assert demo.returncode == 0, demo.stdout + demo.stderr
    assert all(line in demo.stdout for line in lines) and "refused" not in demo.stdout + demo.stderr, demo.stdout
