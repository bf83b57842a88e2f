"""The picture for RViz, held to the rules in rviz_default_plugins' source."""

import math

import yaml
from geometry_msgs.msg import Point, PointStamped, PoseStamped
from support import ROOT
from support.ros import LATCHED, VOLATILE, goal, grid, hall, pose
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
