"""Mixed fleets and the rules of a site, from the command line and on the real node."""

import json
import math
import xml.etree.ElementTree

import numpy
import yaml
from nav2_msgs.msg import CostmapFilterInfo, SpeedLimit
from nav_msgs.msg import Path
from rmf_door_msgs.msg import DoorMode, DoorRequest, DoorState
from sa_recbs.msg import JobList, JobStatus, SiteStatus, ZoneStatus
from sensor_msgs.msg import BatteryState
from support import ROOT, assert_valid, sa_recbs, write
from support.docking import DockingServer
from support.nav2 import Fleet
from support.ros import LATCHED, VOLATILE, goal, grid, hall
from test_markers import assert_rviz_accepts
from visualization_msgs.msg import MarkerArray

SITE = ROOT / "examples" / "site.yaml"
# A wall with a doorway of 0.8 m at y = 2, and one of 1.6 m at y = 6.5.
TWO_DOORS = [(5.9, 0, 6.1, 1.6), (5.9, 2.4, 6.1, 5.7), (5.9, 7.3, 6.1, 8)]
LOWER = [[5.4, 1.2], [6.6, 1.2], [6.6, 2.8], [5.4, 2.8]]
BATTERY = {"a.battery.range": 100.0, "a.battery.charge_time": 100.0}


def goes_round(path):
    return max(stamped.pose.position.y for stamped in path.poses) > 5


def test_the_plan_and_the_trace_of_a_site_pass_the_judge_and_are_drawn(tmp_path):
    plan, trace, picture = tmp_path / "plan.json", tmp_path / "trace.json", tmp_path / "plan.svg"
    plan.write_text(sa_recbs("plan", SITE, "--json", "--svg", picture).stdout)
    assert_valid(SITE, plan)
    assert json.loads(sa_recbs("simulate", SITE, "--json", "--trace", trace).stdout)["jobs"] == 10
    assert_valid(SITE, trace, "--trace")
    for result in (plan, trace):
        robots = {robot["name"]: robot for robot in json.loads(result.read_text())["robots"]}
        assert robots["r1"]["charges"][0]["charger"] == "west"
        assert "pallet/1" in [visit["goal"] for visit in robots["tug"]["goals"]]
    words = " ".join(xml.etree.ElementTree.parse(picture).getroot().itertext())
    assert all(name in words for name in ("hatch", "narrows", "aisle_c", "walkway", "west"))


def test_the_node_runs_a_site_from_its_file(ros, tmp_path):
    site = yaml.safe_load(SITE.read_text())
    ros.start("planner", robots=[robot["name"] for robot in site["robots"]], use_sim_time=True, site_file=SITE)
    ros.start("fleet_sim", problem=SITE, speed_up=10)
    statuses, lists = ros.listen(SiteStatus, "site_status", LATCHED), ros.listen(JobList, "job_status", LATCHED)
    pictures = ros.listen(MarkerArray, "plan_markers", LATCHED)
    ros.until(lambda: statuses and any(battery.charging for battery in statuses[-1].batteries), "r1 to charge")
    parts = {"zones", "zone_labels", "chargers", "parking", "places"}
    ros.until(lambda: {marker.ns for marker in pictures[-1].markers} >= parts, "the site's markers")
    assert_rviz_accepts(pictures[-1].markers)

    assert ros.run("mission", "close", "walkway")[0] == 0
    code, text = ros.run("mission", "close", "walkwya")
    assert code != 0 and 'did you mean "walkway"' in text
    text = ros.run("mission", "status")[1]
    assert "walkway is closed" in text and "battery: r1 has" in text
    assert ros.run("mission", "open", "walkway")[0] == 0

    # The places are the planner's.
    jobs = [job | {"release": 0} for job in site["jobs"][:3]]
    assert ros.run("mission", "send", write(tmp_path / "jobs.yaml", {"jobs": jobs}))[0] == 0
    ros.until(lambda: [job.state for job in lists[-1].jobs] == [JobStatus.DONE] * 3, "the jobs", 120)
    assert next(job.robot for job in lists[-1].jobs if job.name == "pallet") == "tug"


def test_mission_sends_tables_that_name_the_sites_places_and_waypoints(ros, tmp_path):
    site = ROOT / "examples" / "jobs.yaml"
    ros.start("planner", robots=["r1", "r2", "r3", "r4"], use_sim_time=True, site_file=site)
    ros.start("fleet_sim", problem=site, speed_up=10)
    (tmp_path / "jobs.csv").write_text("Job;From;To;Note\nparcel;b1;c1;fragile\n", encoding="utf-16")
    code, output = ros.run("mission", "send", "--goals", tmp_path / "jobs.csv")
    assert code == 0 and "parcel was done by" in output and output.count('"Note" is ignored') == 1, output

    saved = {"waypoints": {"waypoint0": {"pose": [6, 1.3, 0], "orientation": [0, 0, 0, 1]}}}
    code, output = ros.run("mission", "send", site, "--goals", write(tmp_path / "saved.yaml", saved))
    assert code == 0 and "planned 1 goals" in output and "waypoint0" in output, output
    # Jobs without names are new each time, and the goals before them are no news.
    (tmp_path / "nameless.csv").write_text("place,priority\na1,1\n")
    for _ in range(2):
        code, output = ros.run("mission", "send", "--goals", tmp_path / "nameless.csv")
        assert code == 0 and output.endswith("completed: 1 of 1 jobs done\n"), output
        assert "knew" not in output and "served" not in output, output
    (tmp_path / "walled.csv").write_text("name,x,y\nbeyond,-5,1\n")
    assert 'goal "beyond"' in ros.run("mission", "check", "--goals", tmp_path / "walled.csv")[1]
    code, output = ros.run("mission", "send")
    assert code == 2 and "<FILE>" in output, output


def test_a_robot_that_joins_later_has_its_own_size(ros):
    ros.start("planner", robots=["a"], stall_timeout=1000, **{"a.robot_radius": 0.15})
    ros.publish("map", grid(hall(walls=TWO_DOORS)))
    paths = {name: ros.listen(Path, f"{name}/timed_path", LATCHED) for name in "ab"}
    ros.place("a", 3, 2)
    ros.place("b", 1, 2)
    assert ros.plan([goal("x", 9, 2)]).success
    assert not ros.set_parameter("b.robot_radius", -1.0).successful
    assert ros.set_parameter("b.robot_radius", 0.5).successful and ros.set_parameter("robots", ["a", "b"]).successful
    assert ros.plan([goal("x", 9, 2, robots=["a"]), goal("y", 11, 2, robots=["b"])]).success
    ros.until(lambda: all(len(sent[-1].poses) > 1 for sent in paths.values()), "the paths")
    assert goes_round(paths["b"][-1]) and not goes_round(paths["a"][-1])


def test_a_door_is_asked_for_and_passed_only_when_it_reports_open(ros, tmp_path):
    site = write(tmp_path / "site.yaml", {"zones": [{"name": "gate", "polygon": LOWER, "door": 1}]})
    fleet = Fleet(ros, a=(3.0, 2.0))
    requests, statuses = (
        ros.listen(DoorRequest, "adapter_door_requests"),
        ros.listen(SiteStatus, "site_status", LATCHED),
    )
    state = DoorState(door_name="gate", current_mode=DoorMode(value=DoorMode.MODE_MOVING))
    ros.repeat("door_states", state)
    fleet.start(hall(walls=TWO_DOORS), site_file=site)
    assert ros.plan([goal("x", 9, 2)]).success
    ros.until(lambda: fleet["a"].at[0] > 4 and fleet.is_at_rest(), "a to wait at the door")
    ros.until(lambda: statuses[-1].zones[0].state == ZoneStatus.OPENING, "the door to be asked for")
    ros.pause(1)
    assert fleet["a"].at[0] < 5.2
    assert (requests[-1].door_name, requests[-1].requested_mode.value) == ("gate", DoorMode.MODE_OPEN)
    state.current_mode.value = DoorMode.MODE_OPEN
    assert ros.completion() == {"x": "a"}
    ros.until(lambda: requests[-1].requested_mode.value == DoorMode.MODE_CLOSED, "the door to be given back")


def test_nav2s_speed_mask_reaches_the_controller(ros):
    fleet = Fleet(ros, a=(1.0, 4.0))
    limits = ros.listen(SpeedLimit, "a/speed_limit")
    ros.publish("filter_info", CostmapFilterInfo(type=2, filter_mask_topic="mask", multiplier=0.01))
    ros.publish("mask", grid(hall(walls=[(5, 0, 6, 8)], value=80)))
    fleet.start(hall(), speed_filter_info_topic="filter_info")
    assert ros.plan([goal("x", 11, 4)]).success
    ros.until(lambda: fleet["a"].at[0] > 5, "a to enter the slow part")
    assert not limits[-1].percentage and numpy.isclose(limits[-1].speed_limit, 0.8)
    ros.completion()
    ros.until(lambda: limits[-1].speed_limit == 0, "the limit to be lifted")


def test_a_robot_that_reports_a_low_battery_docks_and_undocks_for_work(ros, tmp_path):
    write(tmp_path / "docks.yaml", {"docks": {"home": {"type": "plate", "pose": [1.0, 4.0, math.pi]}}})
    fleet = Fleet(ros, a=(4.0, 4.0))
    server, battery = DockingServer(fleet["a"]), BatteryState(percentage=0.3)
    statuses = ros.listen(SiteStatus, "site_status", LATCHED)
    ros.repeat("a/battery_state", battery, VOLATILE)
    fleet.start(hall(), site_file=write(tmp_path / "site.yaml", {"docks": "docks.yaml"}), **BATTERY)
    ros.until(lambda: statuses and any(battery.charging for battery in statuses[-1].batteries), "a to charge")
    assert math.dist(fleet["a"].at, (1, 4)) < 0.05 and numpy.isclose(statuses[-1].batteries[0].level, 0.3)

    battery.percentage = 1.0
    assert ros.plan([goal("x", 5, 4)]).success
    ros.status(lambda status: status.goals, "the mission to begin")
    assert ros.completion() == {"x": "a"}
    assert server.served == ["dock plate", "undock plate"] and not server.has_shared_the_wheels


def test_a_robot_that_is_switched_on_in_its_dock_leaves_it_for_work(ros, tmp_path):
    write(tmp_path / "docks.yaml", {"docks": {"home": {"type": "plate", "pose": [1.0, 4.0, math.pi]}}})
    fleet = Fleet(ros, a=(1.0, 4.0, math.pi))
    server = DockingServer(fleet["a"])
    fleet.start(hall(), site_file=write(tmp_path / "site.yaml", {"docks": "docks.yaml"}))
    assert ros.plan([goal("x", 5, 4)]).success
    ros.status(lambda status: status.goals, "the mission to begin")
    assert ros.completion() == {"x": "a"}
    assert server.served == ["dock plate", "undock plate"] and not server.has_shared_the_wheels
