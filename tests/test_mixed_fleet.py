"""The planner node with a Nav2 robot and a VDA 5050 vehicle as one fleet."""

import math

from sa_recbs.msg import Job, JobStop, StopAction
from sa_recbs.srv import SubmitJobsWithActions
from support import write
from support.nav2 import Fleet
from support.ros import goal, hall, pose
from support.vehicles import PALLET, RADIUS
from test_stock_nav2 import DOOR


def test_a_robot_and_a_vehicle_pass_one_door_and_only_the_vehicle_picks(ros, plant, tmp_path):
    vehicle = plant.add("t", (9, 4))
    fleet = Fleet(ros, a=(3, 4))
    gaps = []
    ros.node.create_timer(0.02, lambda: gaps.append(math.dist(fleet["a"].at, vehicle.at)))
    site = write(tmp_path / "site.yaml", {"robots": [vehicle.robot], "robot_radius": RADIUS, "max_speed": 1.2})
    fleet.start(hall(walls=DOOR), site_file=site, mqtt=plant.url)
    assert ros.plan([goal("east", 9, 4, robots=["a"]), goal("west", 3, 4, robots=["t"])]).success
    assert ros.completion() == {"east": "a", "west": "t"} and math.dist(vehicle.at, (3, 4)) < 0.15

    stops = [
        {"at": at, "action": action, "parameters": PALLET} for at, action in [([7.5, 4], "pick"), ([8, 2], "drop")]
    ]
    jobs = write(tmp_path / "jobs.yaml", {"jobs": [{"name": "p", "stops": stops}]})
    code, output = ros.run("mission", "send", jobs)
    assert code == 0 and plant.actions() == ["pick", "drop"], output
    *_, drop = (node["nodePosition"] for order in plant.messages("order") for node in order["nodes"] if node["actions"])
    assert math.dist((drop["x"], drop["y"]), (8, 2)) < 0.15
    assert min(gaps) > 0.22 + RADIUS + 0.1
    assert {edge["maxSpeed"] for order in plant.messages("order") for edge in order["edges"]} == {1.2}

    job = Job(name="q", stops=[JobStop(position=pose(2, 2).position)], robots=["a"])
    for stop, words in [(1, "none of its robots is a VDA 5050 vehicle"), (2, "no such stop")]:
        request = SubmitJobsWithActions.Request(jobs=[job], actions=[StopAction(job="q", stop=stop, type="drop")])
        assert words in ros.call(SubmitJobsWithActions, "submit_jobs_with_actions", request).receipts[0].message

    assert ros.plan([goal("home", 1, 4, robots=["t"])]).success
    ros.until(lambda: vehicle.state["driving"], "the vehicle to set off")
    assert ros.processes[0].end() == 0
    ros.until(lambda: not vehicle.state["nodeStates"], "the vehicle to stand")
    assert "cancelOrder" in [message["actions"][0]["actionType"] for message in plant.messages("instantActions")[-20:]]
