"""Robots as Nav2 makes them: a collision check, a loose goal tolerance, and localisation that errs."""

import math

import pytest
from sa_recbs.msg import FleetStatus, LinkStatus
from support import write
from support.nav2 import STOCK, Fleet
from support.nav2_nodes import Nav2Nodes
from support.ros import LATCHED, goal, grid, hall

# A wall across the hall, with a door of 1.1 m.
DOOR = [(5.9, 0, 6.1, 3.45), (5.9, 4.55, 6.1, 8)]
# A corridor of 0.9 m that bends to the right.
BEND = [(5, 0, 12, 4), (0, 0, 4.1, 8), (4.1, 4.9, 12, 8)]
# Where poses come from, and whether the controller tells its parameters.
SET_UPS = pytest.mark.parametrize(
    ("pose_source", "tells"), [("tf", True), ("tf", False), ("pose_with_covariance", True)]
)


@SET_UPS
def test_stock_robots_pass_a_door_head_on_and_following(ros, pose_source, tells):
    fleet = Fleet(ros, STOCK, hall(walls=DOOR), a=(4.5, 1.5), b=(3, 1.5), c=(7.5, 6.5, math.pi))
    for name in fleet.robots if tells else ():
        Nav2Nodes(ros, name)
    fleet.start(hall(walls=DOOR), pose_source=pose_source)
    goals = [goal("x", 8, 1, robots=["a"], dwell=0.5), goal("y", 10, 2, robots=["b"]), goal("z", 4, 7, robots=["c"])]
    assert ros.plan(goals).success
    assert ros.completion() == {"x": "a", "y": "b", "z": "c"}
    assert fleet.least_distance > 0.44 and fleet.least_room > 0.22
    assert math.dist(fleet["b"].at, (10, 2)) < 0.42


@SET_UPS
def test_a_robot_that_is_blocked_for_nothing_turns_backs_away_and_goes_on_in_short_hops(ros, pose_source, tells):
    fleet = Fleet(ros, STOCK, hall(), a=(2, 4))
    if tells:
        Nav2Nodes(ros, "a")
    robot = fleet["a"]
    robot.jammed = True
    fleet.start(hall(), pose_source=pose_source, obstacle_patience=1.5)
    assert ros.plan([goal("x", 5, 4)]).success
    ros.until(lambda: any(len(path.poses) == 1 for path in robot.received), "the turn on the spot")
    robot.jammed, robot.received = False, []
    assert ros.completion() == {"x": "a"}
    # A path has a pose every 0.05 m.
    assert sum(1 < len(path.poses) <= 16 for path in robot.received) >= 8


@pytest.mark.parametrize("tells", [True, False])
def test_short_hops_take_a_robot_round_the_corner_that_it_has_cut(ros, tells):
    fleet = Fleet(ros, STOCK, hall(walls=BEND), a=(4.55, 1.5, math.pi / 2))
    if tells:
        Nav2Nodes(ros, "a")
    statuses = ros.listen(FleetStatus, "fleet_status", LATCHED)
    # It always believes that it is further from the corner than it is.
    fleet["a"].bias = (-0.042, 0.042)
    fleet.start(hall(walls=BEND), obstacle_patience=1.5)
    assert ros.plan([goal("x", 8, 4.45)]).success
    assert ros.completion() == {"x": "a"} and fleet["a"].errors and fleet.least_room > 0.22
    assert not any(status.obstacles for status in statuses)


def test_a_robot_goes_round_a_box_that_only_its_costmap_shows(ros):
    fleet = Fleet(ros, STOCK, hall(walls=[(5.75, 3.75, 6.25, 4.25)]), a=(2, 4))
    Nav2Nodes(ros, "a")
    statuses = ros.listen(FleetStatus, "fleet_status", LATCHED)
    fleet.start(hall(), obstacle_patience=1.5)
    assert ros.plan([goal("x", 10, 4)]).success
    assert ros.completion() == {"x": "a"} and fleet.least_room > 0.22
    assert any("finds no motion that is free of collisions" in status.replan_reason for status in ros.statuses)
    (box,) = statuses[-1].obstacles
    assert box.seen and all(math.dist((at.x, at.y), (6, 4)) < 0.55 for at in box.points)


def test_the_planner_is_fitted_to_the_controllers_parameters(ros):
    fleet = Fleet(ros, STOCK, a=(1, 2))
    nodes = Nav2Nodes(ros, "a")
    nodes.parameters["local_costmap/local_costmap"]["footprint"] = "[[0.4, 0.3], [0.4, -0.3], [-0.2, 0.0]]"
    nodes.parameters["controller_server"]["FollowPath.desired_linear_vel"] = 0.25
    reports = ros.listen(LinkStatus, "a/link_status")
    fleet.start(hall(walls=[(5, 0, 6, 3.6), (5, 4.4, 6, 8)]))
    ros.until(lambda: reports and reports[-1].radius and reports[-1].max_speed, "the parameters to be read")
    assert (reports[-1].goal_tolerance, reports[-1].radius) == (0.25, 0.5)
    ros.until(
        lambda: "robot_radius 0.5" in ros.plan([goal("x", 9, 4)], preview=True).message, "the door to be too narrow"
    )
    assert ros.plan([goal("x", 3, 2)], preview=True).makespan == pytest.approx(8, abs=0.5)


def test_check_passes_a_sound_fleet_and_names_the_floor_that_is_too_tight_for_it(ros, tmp_path):
    fleet = Fleet(ros, STOCK, a=(1, 4), b=(1, 6))
    nodes = [Nav2Nodes(ros, name) for name in fleet.robots]
    fleet.start(hall(walls=[(5, 0, 7, 3.65), (5, 4.35, 7, 8)]))
    near = write(tmp_path / "near.yaml", {"goals": [{"at": [3, 2]}]})
    assert ros.run("mission", "check", near) == (0, "ok: 2 robots fit the planner\n")
    docks = [{"name": name, "start": [1, y], "end": [2, y]} for name, y in (("a", 4), ("b", 4.7))]
    code, output = ros.run("mission", "check", write(tmp_path / "docks.yaml", {"robots": docks}))
    assert code == 2 and "a: its end is 0.70 m from that of b" in output
    through = write(tmp_path / "through.yaml", {"goals": [{"at": [10, 4], "robots": ["a"]}]})
    code, output = ros.run("mission", "check", through)
    assert code == 2 and "a: its path leaves" in output and "config/nav2_controller.yaml" in output
    nodes[0].parameters["controller_server"] |= {
        "FollowPath.lookahead_dist": 0.2,
        "general_goal_checker.xy_goal_tolerance": 0.04,
    }
    assert ros.run("mission", "check", through)[0] == 0


def test_check_names_each_mismatch_with_its_remedy(ros):
    fleet = Fleet(ros, STOCK, blind=(1, 1), large=(1, 3), lost=(1, 5), idle=(1, 7))
    nodes = {name: Nav2Nodes(ros, name) for name in fleet.robots}
    costmap = "local_costmap/local_costmap"
    nodes["blind"].parameters[costmap]["voxel_layer.scan.topic"] = "/scan"
    nodes["blind"].parameters["collision_monitor"]["FootprintApproach.footprint_topic"] = "/local_costmap/footprint"
    nodes["large"].parameters[costmap]["robot_radius"] = 0.4
    nodes["large"].parameters["controller_server"]["general_goal_checker.xy_goal_tolerance"] = 0.5
    fleet["large"].tuning = type(STOCK)(0.25, 0.6, 0.785, error=0.45)
    fleet["lost"].muted = True
    nodes["idle"].state = "inactive"
    nodes["idle"].parameters["controller_server"]["use_sim_time"] = True
    ros.publish("idle/map", grid(hall(walls=[(8, 0, 9, 1)])))
    ros.publish("map", grid(hall()))
    fleet.start_planner(robots=[*fleet.robots, "absent"])
    for name in fleet.robots:
        fleet.start_adapter(name)
    code, output = ros.run("mission", "check")
    expected = [
        (
            "blind: no scan",
            f"set voxel_layer.scan.topic of local_costmap to the robot's scan, such as {ros.namespace}/",
        ),
        ("blind: its collision monitor gets no footprint", "FootprintApproach.footprint_topic"),
        ("large: its footprint reaches 0.40 m", "raise robot_radius to 0.40"),
        ("large: its controller's goal tolerance of 0.5 m", "lower general_goal_checker.xy_goal_tolerance"),
        ("large: its localisation may err by 0.45 m", "AMCL"),
        ("lost: no pose", "tf_topic"),
        ("idle: its controller server is inactive", "autostart"),
        ("idle: its map differs", "the same map file"),
        ("idle: clocks are mixed", "controller_server"),
        ("absent: no adapter", "start nav2_adapter"),
        (f"absent: {ros.namespace}/absent/controller_server does not answer", "start Nav2"),
        ("absent: no pose", "localise"),
    ]
    lines = output.splitlines()
    for begins, remedy in expected:
        assert any(line.startswith(begins) and remedy in line for line in lines), f"{begins}\n{output}"
    assert code == 2 and f"{len(expected)} mismatches" in lines[-1], output
