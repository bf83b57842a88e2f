"""The picture for RViz, held to the rules in rviz_default_plugins' source."""

import cmath
import itertools
import math

import numpy
import pytest
import yaml
from geometry_msgs.msg import Point, PointStamped, PoseStamped
from support import ROOT
from support.ros import LATCHED, VOLATILE, goal, grid, hall, pose, seconds
from visualization_msgs.msg import Marker, MarkerArray


def assert_rviz_accepts(markers):
    wipe, *drawn = markers
    assert (wipe.action, wipe.ns) == (Marker.DELETEALL, "")
    assert len({(marker.ns, marker.id) for marker in markers}) == len(markers)
    for marker in drawn:
        turn, scale = marker.pose.orientation, marker.scale
        assert marker.action == Marker.ADD and marker.header.frame_id == "map" and marker.header.stamp.sec == 0
        assert math.isclose(math.hypot(turn.x, turn.y, turn.z, turn.w), 1)
        assert all(math.isfinite(point.x + point.y + point.z) for point in [marker.pose.position, *marker.points])
        assert marker.color.a > 0 and len(marker.colors) in (0, len(marker.points))
        if marker.type in (Marker.LINE_STRIP, Marker.LINE_LIST):
            assert scale.x > 0 and len(marker.points) >= 2
            assert marker.type == Marker.LINE_STRIP or len(marker.points) % 2 == 0
        elif marker.type == Marker.TEXT_VIEW_FACING:
            assert scale.z > 0 and marker.text
        else:
            assert scale.x * scale.y * scale.z > 0
            assert marker.type != Marker.ARROW or len(marker.points) in (0, 2)


def test_the_picture_shows_the_mission_and_a_late_rviz_gets_it(ros):
    # Only at the safety margin can a pass b, which makes b the one that waits.
    ros.start("planner", robots=["a", "b"], show_roadmap=True, stall_timeout=1000, preferred_margin=0)
    ros.publish("map", grid(hall(walls=[(10, 0, 11, 1)])))
    ros.place("a", 5.0, 4.0)
    ros.place("b", 6.0, 3.3, math.pi / 2 + 2)
    assert ros.plan([goal("x", 9, 4, robots=["a"]), goal("y", 6, 7, robots=["b"])]).success
    assert not ros.ask([goal("fine", 2, 2), goal("bad", 10.5, 0.5)], append=True).success
    ros.status(lambda status: status.robots[1].waiting_for == "a", "b to wait")
    ros.pause(0.5)

    pictures = ros.listen(MarkerArray, "plan_markers", LATCHED)
    markers = ros.until(lambda: pictures, "the markers")[-1].markers
    assert_rviz_accepts(markers)

    def drawn(namespace):
        return [marker for marker in markers if marker.ns == namespace]

    assert {marker.ns for marker in markers} >= {"roadmap", "routes", "cleared", "robots", "headings", "goals", "waits"}
    assert [marker.text for marker in drawn("names") + drawn("goal_labels")] == ["a", "b", "1. x", "1. y"]
    assert drawn("robots")[0].color != drawn("robots")[1].color
    assert [body.color.r for body in drawn("robots")] == [route.color.r for route in drawn("routes")]
    cross, label = drawn("refused")
    assert math.isclose(sum(point.x for point in cross.points) / 4, 10.5) and "lies in a wall" in label.text

    ros.set_parameter("show_roadmap", False)
    ros.trigger("stop")
    ros.until(
        lambda: not {"roadmap", "routes", "goals"} & {marker.ns for marker in pictures[-1].markers}, "old markers to go"
    )
    assert_rviz_accepts(pictures[-1].markers)


def picture(ros, condition, what):
    pictures = ros.listen(MarkerArray, "plan_markers", LATCHED)
    markers = ros.until(lambda: pictures and condition(pictures[-1].markers) and pictures[-1].markers, what)
    assert_rviz_accepts(markers)
    return markers


def among(markers, *namespaces):
    return [marker for marker in markers if marker.ns in namespaces]


def place(marker):
    return marker.pose.position.x, marker.pose.position.y


def test_no_text_covers_another_or_a_robot(ros):
    names = ["anna", "bert", "carl"]
    ros.start("planner", robots=names, stall_timeout=1000)
    ros.publish("map", grid(hall(40, 30)))
    for number, name in enumerate(names):
        ros.place(name, 5 + 1.2 * number, 4)
    under_them = [goal(f"shelf_{n}", 5 + 1.2 * n, 4, dwell=1000.0, robots=[name]) for n, name in enumerate(names)]
    assert ros.plan(under_them + [goal(f"far_{n}", 20 + 0.1 * n, 20) for n in range(9)]).success
    markers = picture(ros, lambda markers: among(markers, "goal_labels"), "the goals")

    assert [marker.text for marker in among(markers, "names")] == names
    texts = among(markers, "names", "goal_labels", "claim_reasons")
    assert any("shelf" in text.text for text in texts)
    # The letters of RViz's font are about half as wide as they are high.
    boxes = [(*place(text), 0.2 * len(text.text) * text.scale.z, text.scale.z / 2) for text in texts]
    boxes += [(*place(body), 0.22, 0.22) for body in among(markers, "robots")]
    for (x, y, wide, high), (u, v, other_wide, other_high) in itertools.combinations(boxes, 2):
        assert abs(x - u) >= wide + other_wide or abs(y - v) >= high + other_high - 1e-9


def test_a_preview_shows_its_goals_and_its_routes_keep_their_width(ros):
    ros.start("planner", robots=["a"])
    ros.publish("map", grid(hall()))
    ros.place("a", 2, 4)
    assert ros.plan([goal("out", 9, 4), goal("back", 3, 4.5, after="out")], preview=True).success
    markers = picture(ros, lambda markers: among(markers, "preview"), "the preview")
    assert [marker.text for marker in among(markers, "preview_labels")] == ["1. out", "2. back"]
    assert [(at.x, at.y) for at in among(markers, "preview_goals")[0].points] == [(9, 4), (3, 4.5)]

    # At a point, RViz lays the width square to the way from the point before to the one after.
    line = [complex(at.x, at.y) for at in among(markers, "preview")[0].points]
    ways = [after - before for before, after in zip([line[0], *line], [*line[1:], line[-1]], strict=False)]
    legs = [(line[n + 1] - line[n], ways[n : n + 2]) for n in range(len(line) - 1) if abs(line[n + 1] - line[n]) > 0.01]
    assert len(legs) >= 2 and all(abs(cmath.phase(way / leg)) < 0.01 for leg, ends in legs for way in ends)


def test_the_picture_of_a_dead_planner_expires_and_says_so(ros):
    ros.start("planner", robots=["a"])
    ros.publish("map", grid(hall()))
    ros.place("a", 2, 4)
    markers = picture(ros, lambda markers: among(markers, "robots"), "the robot")
    (lasting,) = [marker for marker in markers[1:] if seconds(marker.lifetime) == 0]
    (plate,) = [marker for marker in among(markers, lasting.ns) if marker.type == Marker.CUBE]
    assert "NO WORD FROM THE PLANNER" in lasting.text and plate.color.a == 1
    assert plate.pose.position == lasting.pose.position and plate.scale.y > lasting.scale.z
    assert plate.scale.x > 0.7 * len(lasting.text) * lasting.scale.z

    # A live planner renews a picture that has not changed.
    pictures = ros.listen(MarkerArray, "plan_markers", LATCHED)
    ros.until(lambda: len(pictures) > 2 and pictures[-1] == pictures[-2], "the same picture again")


@pytest.mark.parametrize(("width", "height"), [(6, 5), (30, 50), (90, 8)])
def test_the_saved_view_holds_the_whole_floor_with_readable_text(ros, tmp_path, width, height):
    ros.start("planner", robots=["a"])
    # Most of it is unknown, as in a map from SLAM.
    floor = grid(numpy.pad(hall(width, height), ((400, 0), (0, 200)), constant_values=-1), origin=(-40, 100, 0))
    floor.header.frame_id = "site"
    ros.publish("map", floor)
    assert ros.run("mission", "view", tmp_path / "own.rviz", "--wait", 60) == (0, "")
    config = yaml.safe_load((tmp_path / "own.rviz").read_text())["Visualization Manager"]
    view = config["Views"]["Current"]
    assert config["Global Options"]["Fixed Frame"] == "site"
    # The window leaves 1020 by 808 pixels for the picture.
    across, up = 510 / view["Scale"], 404 / view["Scale"]
    assert (
        abs(view["X"] - (width / 2 - 40)) < across - width / 2 and abs(view["Y"] - (120 + height / 2)) < up - height / 2
    )
    assert max(width / 2 / across, height / 2 / up) > 0.85

    ros.place("a", -38, 122, frame="site")
    pictures = ros.listen(MarkerArray, "plan_markers", LATCHED)
    (name,) = ros.until(lambda: pictures and among(pictures[-1].markers, "names"), "the name")
    assert 15 < name.scale.z * view["Scale"] < 18
    assert not ros.set_parameter("marker_text_size", -1.0).successful
    assert ros.set_parameter("marker_text_size", 0.125).successful
    ros.until(lambda: among(pictures[-1].markers, "names")[0].scale.z == 0.125, "smaller text")


def test_without_a_planner_the_shipped_view_is_saved(ros, tmp_path):
    code, log = ros.run("mission", "view", tmp_path / "own.rviz", "--wait", 0.2)
    assert code == 0 and "not fitted" in log
    assert (tmp_path / "own.rviz").read_text() == (ROOT / "config" / "fleet.rviz").read_text()
    (tmp_path / "problem.yaml").write_text("goals: []")
    code, log = ros.run("mission", "view", tmp_path / "problem.yaml", "--wait", 0.2)
    assert code == 2 and "no RViz config" in log and (tmp_path / "problem.yaml").read_text() == "goals: []"


def test_clicked_goals_join_the_mission_only_when_allowed(ros):
    planner = ros.start("planner", robots=["a"], stall_timeout=1000)
    ros.publish("map", grid(hall()))
    ros.place("a", 1, 1)
    ros.plan([goal("g0", 5, 1)])
    point, arrow = PointStamped(point=Point(x=3.0, y=4.0)), PoseStamped(pose=pose(6, 5, 1.0))
    clicks = ros.repeat("clicked_point", point)
    ros.until(lambda: "set accept_clicked_goals" in planner.log.read_text(), "the click to be ignored")
    clicks.cancel()
    ros.publishers["goal_pose"] = ros.node.create_publisher(PoseStamped, "goal_pose", VOLATILE)
    ros.until(ros.publishers["goal_pose"].get_subscription_count, "a subscriber")
    ros.pause(0.5)
    assert len(ros.statuses[-1].goals) == 1

    ros.set_parameter("accept_clicked_goals", True)
    ros.pause(0.2)
    ros.publish("clicked_point", point)
    ros.status(lambda status: len(status.goals) == 2, "the first click")
    ros.publish("goal_pose", arrow)
    status = ros.status(lambda status: len(status.goals) == 3, "the second click")
    assert [(goal.name, goal.position.x) for goal in status.goals] == [("g0", 5), ("g1", 3), ("g2", 6)]


def test_the_rviz_config_matches_the_planners_topics(ros):
    config = yaml.safe_load((ROOT / "config" / "fleet.rviz").read_text())["Visualization Manager"]
    topics = {
        item["Class"].removeprefix("rviz_default_plugins/"): item["Topic"]
        for item in config["Displays"] + config["Tools"]
        if "Topic" in item
    }
    assert config["Global Options"]["Fixed Frame"] == "map"
    assert set(topics) == {"Map", "MarkerArray", "PublishPoint", "SetGoal"}
    ros.start("planner")
    for plugin, topic in topics.items():
        find = (
            ros.node.get_publishers_info_by_topic
            if plugin == "MarkerArray"
            else ros.node.get_subscriptions_info_by_topic
        )
        wanted = topic["Durability Policy"].upper().replace(" ", "_"), topic["Reliability Policy"].upper()

        def offered(find=find, name=f"{ros.namespace}/{topic['Value']}"):
            return [(end.qos_profile.durability.name, end.qos_profile.reliability.name) for end in find(name)]

        ros.until(lambda wanted=wanted, offered=offered: wanted in offered(), f"{plugin}'s topic", timeout=20)
