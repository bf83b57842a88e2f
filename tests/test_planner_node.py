"""The planner node's inputs, answers and outputs, over DDS."""

import math
import signal

import numpy
import pytest
import yaml
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import Point, PoseStamped
from nav_msgs.msg import Odometry, Path
from rcl_interfaces.srv import ListParameters
from rclpy.qos import qos_profile_sensor_data
from rosgraph_msgs.msg import Clock
from sa_recbs.msg import MissionStatus, RobotEnd
from sa_recbs.srv import PlanPaths
from support import ROOT, WAREHOUSE, assert_valid, sa_recbs, write
from support.ros import LATCHED, VOLATILE, flat, goal, grid, hall, pose, seconds, transform, warehouse
from tf2_msgs.msg import TFMessage

Response = PlanPaths.Response


def ready(ros, values=None, **parameters):
    """A planner with a map, and robot r1 at (1, 2)."""
    planner = ros.start("planner", **{"robots": ["r1"]} | parameters)
    ros.publish("map", grid(hall() if values is None else values))
    ros.place("r1", 1, 2)
    return planner


def start_of(response):
    assert response.success, response.message
    return flat(response.paths[0].path.poses[0].pose)


def test_the_paths_on_the_topics_are_a_valid_plan_for_the_warehouse(ros, tmp_path):
    problem = yaml.safe_load(WAREHOUSE.read_text())
    # Latched before the planner starts.
    ros.publish("map", warehouse())
    for robot in problem["robots"]:
        ros.place(robot["name"], *robot["start"])
    planner = ros.start("planner", robots=[robot["name"] for robot in problem["robots"]], stall_timeout=1000)
    goals = [
        goal(
            item["name"],
            *item["at"][:2],
            has_yaw=len(item["at"]) == 3,
            yaw=item["at"][-1],
            dwell=float(item.get("dwell", 0)),
            robots=item.get("robots", []),
            after=item.get("after", ""),
        )
        for item in problem["goals"]
    ]
    response = ros.plan(
        goals,
        ends=[RobotEnd(robot="r4", position=Point(x=17.0, y=2.0))],
        objective=PlanPaths.Request.OBJECTIVE_MAKESPAN,
    )
    assert (response.success, response.status, response.plan_id) == (True, Response.SOLVED, 1), response.message
    assert 0 < response.lower_bound <= response.makespan < response.flowtime

    robots = []
    for share in response.paths:
        # A late subscriber gets it too.
        path = ros.until(ros.listen(Path, f"{share.robot}/timed_path", LATCHED).copy, "the timed path")[0]
        assert path == share.path and path.header.frame_id == "map"
        times = [
            (at.header.stamp.sec - path.header.stamp.sec) + (at.header.stamp.nanosec - path.header.stamp.nanosec) * 1e-9
            for at in path.poses
        ]
        points = [
            dict(zip(("t", "x", "y", "yaw"), (time, *flat(at.pose)), strict=True))
            for time, at in zip(times, path.poses, strict=True)
        ]
        visits = [{"goal": name, "t": time} for name, time in zip(share.goals, share.service_times, strict=True)]
        robots.append({"name": share.robot, "goals": visits, "path": points})
    plan = {"status": "solved", "flowtime": response.flowtime, "makespan": response.makespan, "robots": robots}
    assert_valid(WAREHOUSE, write(tmp_path / "plan.json", plan))
    assert not [topic for topic, _ in ros.node.get_topic_names_and_types() if topic.endswith("/plan")]

    code, output = ros.run("mission", "save", tmp_path / "saved.yaml")
    assert code == 0, output
    again = yaml.safe_load(sa_recbs(*output.split("run: sa_recbs ")[1].split(), "--json").stdout)
    assert again["flowtime"] == pytest.approx(response.flowtime, abs=1e-4)
    assert planner.end(signal.SIGINT) == 0


def test_each_request_that_cannot_be_served_gets_its_cause_and_the_node_stays_up(ros):
    ros.start("planner", robots=["r1", "r2"])
    shelf = [goal("shelf", 3, 3)]

    def refused(status, words, goals=shelf, **fields):
        def answer():
            response = ros.ask(goals, **fields)
            assert not response.success
            return response.status == status and words in response.message

        ros.until(answer, words, timeout=20)

    refused(Response.NO_MAP, "no map yet")
    broken = grid(hall())
    broken.info.width += 1
    ros.publish("map", broken)
    refused(Response.NO_MAP, "241 x 160 but holds 38400 values")
    ros.publish("map", grid(hall(), resolution=0.0))
    refused(Response.NO_MAP, "resolution is 0")
    ros.publish("map", grid(hall(walls=[(5, 0, 6, 3.8), (5, 4.2, 6, 8)])))
    ros.place("r1", 1, 2)
    refused(Response.NO_POSE, "no pose from r2: nothing has come on r2/amcl_pose")
    ros.place("r2", 1, 4, frame="elsewhere")
    refused(Response.NO_POSE, 'no pose from r2: its frame "elsewhere" is unknown')
    ros.place("r2", math.nan, 4)
    refused(Response.NO_POSE, "NaN")
    ros.place("r2", 1.1, 2)
    refused(Response.INVALID, "start on top of each other")
    ros.place("r2", 1, 4)
    refused(Response.INVALID, 'goal "shelf" at (5.5, 1) lies in a wall', [goal("shelf", 5.5, 1)])
    refused(Response.INVALID, "off the map; the nearest free point is", [goal("shelf", -3, 1)])
    refused(Response.UNSOLVABLE, "too narrow", [goal("shelf", 9, 1)])
    refused(Response.INVALID, "is no position", [goal("shelf", math.inf, 1)])
    refused(Response.INVALID, "dwell is inf", [goal("shelf", 3, 3, dwell=math.inf)])
    refused(Response.INVALID, 'two goals are named "shelf"', shelf * 2)
    refused(Response.INVALID, 'unknown robot "r_2"; did you mean "r2"?', [goal("shelf", 3, 3, robots=["r_2"])])
    refused(Response.INVALID, "cycle", [goal("a", 3, 3, after="b"), goal("b", 3, 4, after="a")])
    refused(Response.INVALID, "objective is 7", objective=7)
    refused(Response.INVALID, "time_limit is -1", time_limit=-1.0)
    refused(Response.INVALID, 'the frame "moon" is unknown', frame_id="moon")
    refused(Response.INVALID, "over the limit of 20000", [goal("", 3, 3)] * 20001)

    partial = ros.ask([*shelf, goal("", 9, 1)], allow_partial=True)
    assert (partial.success, partial.status, [left.goal for left in partial.unserved]) == (
        True,
        Response.PARTIAL,
        ["g1"],
    )


@pytest.mark.parametrize("source", ["pose", "odometry", "shared tf", "own tf"])
def test_every_source_of_poses(ros, source):
    tree = "r1/tf" if source == "own tf" else "tf"
    base = "base_link" if source == "own tf" else "r1/base_link"
    # Frames with a leading slash, and a quaternion that was never filled in.
    unturned = transform("/map", "site", 1, 0)
    unturned.transform.rotation.w = 0.0
    ros.publish(f"{tree}_static", TFMessage(transforms=[unturned, transform("site", "/odom", 0, 1, math.pi / 2)]))
    if source == "pose":
        message = PoseStamped(pose=pose(1, 2, math.pi / 2))
        message.header.frame_id = "/map"
        ros.repeat("r1/where", message)
    elif source == "odometry":
        message = Odometry()
        message.header.frame_id, message.pose.pose = "odom", pose(1, 0)
        ros.repeat("r1/where", message, qos_profile_sensor_data)
    else:
        ros.repeat(tree, TFMessage(transforms=[transform("odom", base, 1, 0)]))
    ros.start(
        "planner",
        robots=["r1"],
        pose_source=source.split()[-1],
        pose_topic="{robot}/where",
        tf_topic="{robot}/tf" if source == "own tf" else "/tf",
    )
    ros.repeat("map", grid(hall()))
    assert start_of(ros.plan([goal("x", 3, 3)], preview=True)) == pytest.approx((1, 2, math.pi / 2))
    # A pose in the map's frame does not wait for the transforms.
    paths = ros.until(lambda: ros.ask([goal("x", 2, -2)], frame_id="odom", preview=True).paths, "the frame odom")
    assert flat(paths[0].path.poses[-1].pose)[:2] == pytest.approx((3, 3))


def test_a_turned_and_shifted_map(ros):
    ros.start("planner", robots=["r1"])
    ros.publish("map", grid(hall(walls=[(5, 0, 6, 6)])[::2, ::2], resolution=0.1, origin=(10, -5, math.pi / 2)))
    ros.place("r1", 9, -3)
    response = ros.plan([goal("x", 9, 4)])
    assert start_of(response)[:2] == (9, -3)
    assert min(at.pose.position.x for at in response.paths[0].path.poses) < 3.8


def test_a_costmap_unknown_space_and_a_keep_out_mask(ros):
    # A door of 0.8 m, of which the costmap's inflation leaves 0.4 m.
    inflated = hall(walls=[(4.8, 0, 6.2, 3.8), (4.8, 4.2, 6.2, 8)], value=99)
    costs = numpy.maximum.reduce([inflated, hall(walls=[(5, 0, 6, 3.6), (5, 4.4, 6, 8)]), hall() + 50])
    costs[:, 160:] = -1
    ready(ros, costs, unknown_is_free=True, keepout_topic="mask")
    ros.until(lambda: '"mask"' in ros.ask([]).message, "the planner to miss its mask")
    ros.publish("mask", grid(hall()[::10, ::10], resolution=0.5))
    assert ros.plan([goal("x", 10, 2)], preview=True).success
    ros.publish("mask", grid(hall(walls=[(7, 0, 7.5, 8)])[::10, ::10], resolution=0.5))
    ros.until(
        lambda: ros.ask([goal("x", 10, 2)], preview=True).status == Response.UNSOLVABLE, "the mask to close the way"
    )


def test_stamps_follow_simulated_time(ros):
    ready(ros, use_sim_time=True)
    clock = Clock()
    clock.clock.sec = 1234
    ros.repeat("clock", clock)
    ros.status(lambda status: status.header.stamp.sec == 1234, "the clock to arrive")
    path = ros.plan([goal("x", 3, 2)]).paths[0].path
    assert [seconds(at.header.stamp) for at in (path.poses[0], path.poses[-1])] == pytest.approx([1234, 1238])


def test_a_preview_commands_nobody_and_stop_withdraws_the_path(ros):
    planner = ready(ros)
    cleared, timed = ros.listen(Path, "r1/cleared_path", LATCHED), ros.listen(Path, "r1/timed_path", LATCHED)
    preview = ros.plan([goal("x", 9, 2)], preview=True)
    assert (preview.success, preview.plan_id) == (True, 0)
    ros.until(lambda: cleared, "the empty path")
    ros.pause(1.2)
    assert not timed and not any(path.poses for path in cleared)
    assert ros.statuses[-1].state == MissionStatus.IDLE

    ros.ask([goal("x", 9, 2)])
    stretch = ros.until(lambda: cleared[-1].poses, "a cleared path")
    assert [flat(at.pose)[:2] for at in (stretch[0], stretch[-1])] == [(1, 2), (3.5, 2)]
    assert len(stretch) == 51 and all(seconds(at.header.stamp) == 0 for at in stretch)
    assert ros.trigger("stop").success
    ros.status(lambda status: status.state == MissionStatus.STOPPED, "the stop")
    ros.until(lambda: not cleared[-1].poses and not timed[-1].poses, "empty paths")

    assert ros.ask([goal("x", 9, 2)]).success
    ros.until(lambda: cleared[-1].poses, "a cleared path")
    assert planner.end(signal.SIGTERM) == 0
    ros.until(lambda: not cleared[-1].poses, "an empty path on the way out")


def test_parameters_are_documented_checked_and_live_where_they_say_so(ros):
    config = ROOT / "config" / "planner.yaml"
    assert ros.run("planner", "--ros-args", "--params-file", config, robot_radius=0)[0] == 2
    ready(ros, max_speed=1)
    assert ros.plan([goal("x", 3, 2)], preview=True).makespan == pytest.approx(2)
    names = ros.call(ListParameters, "planner/list_parameters", ListParameters.Request()).result.names
    assert sorted(names) == sorted(yaml.safe_load(config.read_text())["/**"]["ros__parameters"])
    assert "restart" in ros.set_parameter("robot_radius", 0.3).reason
    assert "no valid ROS name" in ros.set_parameter("robots", ["r1", "r-2"]).reason
    assert ros.set_parameter("robots", ["r1", "r2"]).successful
    ros.place("r2", 8, 2)
    ros.status(lambda status: len(status.robots) == 2, "the new robot")
    assert ros.plan([goal("x", 9, 2)]).paths[1].goals == ["x"]


@pytest.mark.parametrize(
    ("program", "parameters", "words"),
    [
        ("planner", {"robot_raduis": 0.2}, 'did you mean "robot_radius"?'),
        ("planner", {"max_speed": 0}, "parameter max_speed is 0"),
        ("planner", {"max_speed": "fast"}, "parameter max_speed: found"),
        ("planner", {"robots": ["a", "a"]}, 'two robots are named "a"'),
        ("planner", {"robots": ["1st"]}, "no valid ROS name"),
        ("planner", {"pose_source": "gps"}, "none of pose_with_covariance"),
        ("planner", {"pose_topic": "pose"}, "the same pose"),
        ("planner", {"map_topic": "a b"}, 'refused the topic "a b"'),
        ("planner", {"state_file": "/no/such/folder/state.yaml"}, "cannot write"),
        ("planner", {"a b": 1}, "ROS did not start"),
        ("nav2_adapter", {"robot": "r-1"}, "no valid ROS name"),
        ("fleet_sim", {}, "parameter problem: it is not set"),
    ],
)
def test_a_bad_parameter_is_named_at_start(ros, program, parameters, words):
    code, output = ros.run(program, **parameters)
    assert code == 2 and words in output and "panicked" not in output


def test_diagnostics_name_what_is_missing_and_then_give_the_figures(ros):
    reports = ros.listen(DiagnosticArray, "diagnostics", VOLATILE)
    ros.start("planner", robots=["r1"])

    def entries():
        return {entry.name.removeprefix("planner: "): entry for entry in reports[-1].status}

    ros.until(lambda: reports, "diagnostics")
    assert [entries()[name].level for name in ("map", "robot r1")] == [DiagnosticStatus.ERROR] * 2
    ros.publish("map", grid(hall()))
    ros.place("r1", 1, 2)
    ros.plan([goal("x", 3, 2)])
    reports.clear()
    ros.until(lambda: len(reports) > 1, "new diagnostics")
    values = {value.key: value.value for entry in entries().values() for value in entry.values}
    assert all(entry.level == DiagnosticStatus.OK for entry in entries().values())
    assert (values["pixels"], values["replans"]) == ("240 x 160", "0")
    assert float(values["planning time"]) > 0 and float(values["pose age"]) > 0
