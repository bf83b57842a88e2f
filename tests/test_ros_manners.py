"""What ROS users expect of any node: parameter files, /rosout, quality of service and costmap updates."""

import importlib.util
import xml.etree.ElementTree

import numpy
import pytest
import yaml
from geometry_msgs.msg import PoseWithCovarianceStamped
from map_msgs.msg import OccupancyGridUpdate
from nav_msgs.msg import OccupancyGrid
from rcl_interfaces.msg import Log
from rcl_interfaces.srv import GetParameters
from rclpy.qos import qos_profile_sensor_data
from sa_recbs.srv import PlanPaths
from support import ROOT, write
from support.nav2 import Fleet
from support.ros import VOLATILE, goal, grid, hall, pose

SHIPPED = ROOT / "config" / "planner.yaml"


def section(name, **parameters):
    """A parameter file's tree. Blanks in the name nest it."""
    tree = {"ros__parameters": parameters}
    for part in reversed(name.split()):
        tree = {part: tree}
    return tree


def test_the_later_of_two_values_holds_whatever_their_types(ros, tmp_path):
    (path := tmp_path / "site.yaml").write_text(yaml.safe_dump(section("/**", max_speed=2, capacity=4.0)))
    later = ["-p", "max_speed:=0.25", "-p", "capacity:=2", "-p", "time_limit:=3", "--param", "time_limit:=1.5"]
    ros.spawn("planner", "--ros-args", "--params-file", path, *later)
    request = GetParameters.Request(names=["max_speed", "capacity", "time_limit"])
    answer = ros.call(GetParameters, "planner/get_parameters", request)
    assert [value.double_value for value in answer.values] == [0.25, 2.0, 1.5]


def test_every_way_in_which_a_parameter_file_names_the_node(ros, tmp_path):
    ns = ros.namespace
    fitting = ["/**/planner", "/*/planner", f"{ns}/*", f"{ns}/**", f"{ns[1:]} planner", f"{ns}/planner", "planner"]
    names = [
        "robot_radius",
        "safety_margin",
        "max_speed",
        "max_turn_rate",
        "time_limit",
        "pose_timeout",
        "retry_period",
    ]
    others = ["/*", "/*/*/planner", "/other/**", f"{ns}/plan"]
    arguments = []
    sections = [section(pattern, **{name: 0.5}) for pattern, name in zip(fitting, names, strict=True)]
    for number, tree in enumerate(sections + [section(pattern, stall_timeout=0.5) for pattern in others]):
        (path := tmp_path / f"{number}.yaml").write_text(yaml.safe_dump(tree))
        arguments += ["--params-file", path]
    ros.spawn("planner", "--ros-args", *arguments)
    answer = ros.call(GetParameters, "planner/get_parameters", GetParameters.Request(names=[*names, "stall_timeout"]))
    assert [value.double_value for value in answer.values] == [0.5] * len(names) + [20.0]


def test_the_log_reaches_rosout(ros):
    lines = ros.listen(Log, "/rosout")
    ros.start("planner", robots=["r1"])
    name = f"{ros.namespace[1:]}.planner"
    line = ros.until(
        lambda: next((line for line in lines if line.name == name and line.level == 30), None), "a warning"
    )
    assert 'nothing has come on "map"' in line.msg


@pytest.mark.parametrize("qos", [VOLATILE, qos_profile_sensor_data], ids=["volatile", "best effort"])
def test_no_subscription_asks_more_than_its_publisher_offers(ros, qos):
    message = PoseWithCovarianceStamped()
    message.pose.pose = pose(1, 2)
    ros.publishers["map"] = ros.node.create_publisher(OccupancyGrid, "map", VOLATILE)
    ros.repeat("map", grid(hall()))
    ros.repeat("r1/amcl_pose", message, qos)
    ros.start("planner", robots=["r1"])
    assert ros.plan([goal("x", 3, 3)], preview=True).success
    ros.pause(10.5)
    for topic, publisher in ros.publishers.items():
        subscriptions = ros.node.count_subscribers(f"{ros.namespace}/{topic}")
        assert 0 < subscriptions == publisher.get_subscription_count(), topic


def test_a_costmaps_updates_change_the_map_and_one_that_does_not_fit_is_refused(ros):
    planner = ros.start("planner", robots=["r1"])
    ros.publish("map", grid(hall()))
    ros.place("r1", 1, 2)
    assert ros.plan([goal("x", 9, 2)], preview=True).success
    for value, status in [(100, PlanPaths.Response.UNSOLVABLE), (0, PlanPaths.Response.SOLVED)]:
        wall = OccupancyGridUpdate(x=100, y=0, width=4, height=160, data=numpy.full(640, value).tolist())
        updates = ros.repeat("map_updates", wall)
        ros.until(lambda status=status: ros.ask([goal("x", 9, 2)], preview=True).status == status, "the update")
        updates.cancel()
    ros.repeat("map_updates", OccupancyGridUpdate(x=239, y=0, width=2, height=1, data=[100, 100]))
    ros.until(lambda: "an update of 2 x 1 at (239, 0)" in planner.log.read_text(), "the refusal")
    assert ros.ask([goal("x", 9, 2)], preview=True).success


def test_an_adapter_waits_for_its_action_server(ros):
    adapter = ros.start("nav2_adapter", robot="a")
    ros.until(lambda: "waiting for the action" in adapter.log.read_text(), "the adapter to say so")
    fleet = Fleet(ros, a=(1, 2))
    ros.publish("map", grid(hall()))
    fleet.start_planner()
    assert ros.plan([goal("x", 3, 2)]).success
    assert ros.completion() == {"x": "a"} and "no answer" not in adapter.log.read_text()


def test_a_launch_file_knows_what_the_user_has_chosen(tmp_path):
    spec = importlib.util.spec_from_file_location("parameter_file", ROOT / "launch" / "parameter_file.py")
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    own = section("/site /**", map_topic="map") | section("amcl", tf_topic="x") | section("planner", robots=["a"])
    assert module.choices(write(tmp_path / "own.yaml", own), "/site") == {"map_topic": "map", "robots": ["a"]}
    copy = yaml.safe_load(SHIPPED.read_text())
    copy["/**"]["ros__parameters"]["pose_source"] = "odometry"
    assert module.choices(write(tmp_path / "copy.yaml", copy)) == {"pose_source": "odometry"}


def test_the_package_pulls_in_neither_gazebo_nor_rviz():
    needed = {item.text for item in xml.etree.ElementTree.parse(ROOT / "package.xml").getroot() if "depend" in item.tag}
    assert "nav2_msgs" in needed and not needed & {"nav2_bringup", "navigation2", "rviz2"}
