"""Jobs from the command line and on the real node. Run with -s to see the figures."""

import json
import signal
import time
import xml.etree.ElementTree

import yaml
from geometry_msgs.msg import Point
from sa_recbs.msg import Job, JobList, JobReceipt, JobStatus, JobStop, MissionStatus
from sa_recbs.srv import CommandJob, SubmitJobs
from support import ROOT, assert_valid, sa_recbs, write
from support.ros import LATCHED, goal, grid, hall
from visualization_msgs.msg import MarkerArray

JOBS = ROOT / "examples" / "jobs.yaml"
SITE = yaml.safe_load(JOBS.read_text())
PLACES = SITE["places"]
GRID = {
    "grid": ["." * 12] * 6,
    "capacity": 2,
    "places": {"dock": [0, 0]},
    "robots": [{"name": "a", "start": "dock", "end": "dock"}, {"name": "b", "start": [11, 5], "capacity": 1}],
    "goals": [{"name": "look", "at": [5, 5]}],
    "jobs": [
        {"name": f"j{n}", "stops": [{"at": [n, 1]}, {"at": [11 - n, 4], "dwell": 1}], "release": 4 * n, "due": 30}
        for n in range(10)
    ],
}


def job(name, *places, confirm=False, **fields):
    stops = [JobStop(position=Point(x=PLACES[place][0], y=PLACES[place][1])) for place in places]
    stops[-1].confirm = confirm
    return Job(name=name, stops=stops, **fields)


def start_fleet(ros, speed_up=8, **parameters):
    planner = ros.start("planner", robots=[robot["name"] for robot in SITE["robots"]], use_sim_time=True, **parameters)
    return planner, ros.start("fleet_sim", problem=JOBS, speed_up=speed_up)


def submit(ros, *jobs):
    return ros.call(SubmitJobs, "submit_jobs", SubmitJobs.Request(jobs=jobs))


def until_job(ros, lists, name, condition):
    def found():
        return next((job for job in (lists[-1].jobs if lists else []) if job.name == name and condition(job)), None)

    return ros.until(found, f"job {name}")


def test_plans_and_traces_with_jobs_pass_the_judge(tmp_path):
    for problem in (JOBS, write(tmp_path / "grid.yaml", GRID)):
        plan, trace = tmp_path / "plan.json", tmp_path / "trace.json"
        plan.write_text(sa_recbs("plan", problem, "--json").stdout)
        assert_valid(problem, plan)
        report = json.loads(sa_recbs("simulate", problem, "--json", "--trace", trace).stdout)
        assert_valid(problem, trace, *["--trace"] * (problem == JOBS))
        assert report["leadtime"] == json.loads(trace.read_text())["leadtime"] <= report["leadtime_95"]
        assert report["leadtime"] > json.loads(plan.read_text())["lower_bound"]
        assert abs(sum(report["robot_time"].values()) - 1) < 1e-4 and min(report["robot_time"].values()) >= 0
    assert report["jobs"] == 10 and report["late_jobs"] > 0 and report["lateness"] > 0
    assert "need a metric map" in sa_recbs("simulate", problem, "--delays", 0.1).stderr


def test_a_sweep_compares_fleets_and_draws_them(tmp_path):
    run = sa_recbs("simulate", JOBS, "--fleet", "1,3-7/4", "--plot", tmp_path / "fleet.svg", "--json")
    fleets = json.loads(run.stdout)["fleets"]
    assert [(fleet["robots"], fleet["status"], fleet["jobs"]) for fleet in fleets] == [
        (size, "solved", 12) for size in (1, 3, 7)
    ]
    assert fleets[0]["leadtime"] > 2 * fleets[1]["leadtime"] > 2 * fleets[2]["leadtime"]
    stations = [(station["name"], station["services"]) for station in fleets[0]["stations"]]
    assert stations == [("packing", 7), ("receiving", 5), ("d2", 3)]
    assert sa_recbs("simulate", JOBS, "--fleet", 1, "--plot", tmp_path / "fleet.png").returncode == 2
    assert len(xml.etree.ElementTree.parse(tmp_path / "fleet.svg").findall(".//{*}circle")) == 9
    assert "room for only" in sa_recbs("simulate", JOBS, "--fleet", 2000).stderr
    assert sa_recbs("simulate", JOBS, "--fleet", "5-2").returncode == 2


def test_a_sweep_marks_the_fleets_that_leave_work_and_names_the_robots_that_it_needs(tmp_path):
    run = sa_recbs("simulate", JOBS, "--fleet", "2-6", "--breakdowns", 1, "--plot", tmp_path / "fleet.svg")
    points = xml.etree.ElementTree.parse(tmp_path / "fleet.svg").findall(".//{*}circle")
    assert sum(point.get("fill") == "#fff" for point in points) == 3 * run.stdout.count("work is left") > 0
    problem = write(tmp_path / "p.yaml", {**GRID, "goals": [{"at": [5, 5], "robots": ["b"]}]})
    assert "needs the first 2" in sa_recbs("simulate", problem, "--fleet", "1-3").stderr


def test_a_report_does_not_count_the_time_before_the_first_release(tmp_path):
    def report(shift):
        jobs = [{**job, "release": job["release"] + shift, "due": 30 + shift} for job in GRID["jobs"]]
        problem = write(tmp_path / "p.yaml", {**GRID, "goals": [], "jobs": jobs})
        return json.loads(sa_recbs("simulate", problem, "--json").stdout)["robot_time"]

    assert abs(report(3600)["standing_empty"] - report(0)["standing_empty"]) < 0.1


def test_mishaps_in_a_stream_are_reported_and_flags_that_find_nothing_to_do_say_so(tmp_path):
    reports = [
        json.loads(sa_recbs("simulate", JOBS, "--blocks", 2, "--seed", seed, "--json").stdout) for seed in range(8)
    ]
    assert {report["jobs"] + report["jobs_left"] for report in reports} == {12}
    assert any(report["jobs_left"] for report in reports)
    assert "only 2 goals and jobs without a release" in sa_recbs("simulate", JOBS, "--late-goals", 3).stderr
    site = {**SITE, "map": str(JOBS.parent / SITE["map"])}
    late = [{"stops": job["stops"], "release": 1000 + job.get("release", 0)} for job in SITE["jobs"]]
    run = sa_recbs("simulate", write(tmp_path / "late.yaml", {**site, "jobs": late}), "--breakdowns", 4, "--json")
    assert "only 3 of the --breakdowns" in run.stderr and json.loads(run.stdout)["replans"] >= 3
    heavy = {**site, "jobs": [{**SITE["jobs"][-1], "load": 2, "due": 60}]}
    runs = [sa_recbs(command, write(tmp_path / "heavy.yaml", heavy)) for command in ("plan", "simulate")]
    assert runs[0].stderr == runs[1].stderr and "due before its release" in runs[0].stderr
    assert [run.returncode for run in runs] == [3, 3]


def test_an_idle_fleet_is_named_with_its_remedy(ros, tmp_path):
    robots = [{"name": f"r{n}", "start": [0, n]} for n in range(5)]
    problem = write(
        tmp_path / "p.yaml", {"grid": GRID["grid"], "robots": robots, "goals": [{"at": [n, 0]} for n in range(4, 12)]}
    )
    assert "4 of 5 robots stay idle" in sa_recbs("plan", problem).stdout
    assert "idle" not in sa_recbs("plan", problem, "--objective", "makespan").stdout
    ros.start("planner", robots=["a", "b", "c"])
    ros.publish("map", grid(hall()))
    for name, y in (("a", 1), ("b", 4), ("c", 7)):
        ros.place(name, 1, y)
    assert "2 of 3 robots stay idle" in ros.plan([goal("", x, 1) for x in (8, 9, 10)]).message


def test_the_life_of_jobs_on_the_node(ros):
    start_fleet(ros)
    lists, pictures = ros.listen(JobList, "job_status", LATCHED), ros.listen(MarkerArray, "plan_markers", LATCHED)
    jobs = [job("signed", "b1", "b2", confirm=True), job("heavy", "a1", "a2", load=5.0), job("back", "d1", "packing")]
    response = submit(ros, *jobs, jobs[0], job("back", "a1"))
    assert not response.success and "heavy" in response.receipts[1].message
    assert [receipt.result for receipt in response.receipts] == [
        JobReceipt.ACCEPTED,
        JobReceipt.INVALID,
        JobReceipt.ACCEPTED,
        JobReceipt.REPEAT,
        JobReceipt.CONFLICT,
    ]
    assert until_job(ros, lists, "back", lambda job: job.on_board and job.has_end).end > 0
    assert "back to its first stop" in ros.call(CommandJob, "cancel_job", CommandJob.Request(job="back")).message
    until_job(ros, lists, "back", lambda job: job.state == JobStatus.CANCELLED)
    assert submit(ros, jobs[2]).receipts[0].message == "it was cancelled"
    until_job(ros, lists, "signed", lambda job: job.awaits_confirmation)
    ros.until(lambda: any(marker.text == "signed/2 (confirm?)" for marker in pictures[-1].markers), "its label")
    assert any(marker.ns == "loads" for marker in pictures[-1].markers)
    assert "waits for `mission confirm`" in ros.run("mission", "jobs")[1]
    assert ros.run("mission", "confirm", "sigend")[0] == 2
    assert ros.run("mission", "confirm", "signed") == (0, "confirmed signed/2\n")
    until_job(ros, lists, "signed", lambda job: job.state == JobStatus.DONE)
    assert "is done already" in ros.run("mission", "cancel", "signed")[1]


def test_mission_sends_jobs_and_names_the_bad_one(ros, tmp_path):
    start_fleet(ros)
    jobs = [
        {"name": "fine", "stops": [{"at": "b1"}, {"at": "c1"}], "due": -60},
        {"name": "bad", "stops": [{"at": "b1"}], "load": -1},
        {"name": "misspelt", "stops": [{"at": "pakcing"}]},
    ]
    file = write(tmp_path / "jobs.yaml", {"places": PLACES, "jobs": jobs})
    code, output = ros.run("mission", "send", file)
    assert code == 2 and 'refused: job "bad": load is -1' in output and 'did you mean "packing"' in output, output
    assert "fine was done by" in output and "s late" in output, output
    assert "of the jobs, 1 done" in ros.run("mission", "status")[1]
    code, output = ros.run("mission", "send", write(file, {"places": PLACES, "jobs": jobs[:1]}))
    assert code == 0 and "it knew 1 of them" in output and "1 of 1 jobs done" in output, output


def test_a_sender_learns_that_its_jobs_were_not_sent_or_are_forgotten(ros, tmp_path):
    planner, _ = start_fleet(ros)
    jobs = [{"stops": [{"at": "b1"}], "release": 5000}, {"stops": [{"at": "b2", "confirm": True}]}]
    later = {"places": PLACES, "jobs": jobs}
    code, output = ros.run("mission", "send", write(tmp_path / "bad.yaml", {**later, "goals": [{"at": [-9, 0]}]}))
    assert code == 2 and "no job was sent" in output, output
    sender = ros.spawn("mission", "send", write(tmp_path / "later.yaml", later))
    ros.until(lambda: "mission confirm j1" in sender.log.read_text(), "news of a job")
    assert "released in" in ros.run("mission", "jobs")[1]
    planner.end(signal.SIGKILL)
    ros.start("planner", robots=[robot["name"] for robot in SITE["robots"]], use_sim_time=True)
    ros.until(lambda: sender.child.poll() is not None, "the sender's end")
    assert sender.child.returncode == 4, sender.log.read_text()


def test_twenty_jobs_a_second_for_a_minute_and_none_is_lost_in_a_kill(ros, tmp_path):
    """The client sends a job again until it has its receipt."""
    state, shelves = tmp_path / "state.yaml", [name for name in PLACES if name != "packing"]
    planner, _ = start_fleet(ros, speed_up=2, state_file=state)
    lists = ros.listen(JobList, "job_status", LATCHED)
    jobs = [job(f"j{number}", shelves[number % len(shelves)], "packing") for number in range(1200)]
    asked, delays = {}, []

    def send(batch):
        client, began = ros.client(SubmitJobs, "submit_jobs"), time.monotonic()
        for number, one in enumerate(batch):
            ros.pause(began + number / 20 - time.monotonic())
            asked[one.name] = client.call_async(SubmitJobs.Request(jobs=[one]))
            asked[one.name].add_done_callback(lambda _, at=time.monotonic(): delays.append(time.monotonic() - at))  # noqa: B008
            del lists[:-1]

    def acknowledged():
        return {name for name, future in asked.items() if future.done() and future.result().success}

    send(jobs[:600])
    planner.end(signal.SIGKILL)
    saved = yaml.safe_load(state.read_text())
    done_before = {job["name"] for job in saved["ended"]}
    assert len(acknowledged()) > 500 and done_before
    assert acknowledged() <= {job["name"] for job in saved["jobs"]} | done_before
    ros.forget_clients()
    ros.start("planner", robots=[robot["name"] for robot in SITE["robots"]], use_sim_time=True, state_file=state)
    ros.status(lambda status: status.state == MissionStatus.PAUSED, "the restored mission")
    ros.until(lambda: ros.trigger("resume").success, "the poses")
    send([one for one in jobs[:600] if one.name not in acknowledged()] + jobs[:20] + jobs[600:])
    ros.until(lambda: len(acknowledged()) == 1200 == len(lists[-1].jobs), "every receipt")
    assert all(asked[one.name].result().receipts[0].result == JobReceipt.REPEAT for one in jobs[:20])
    done = {job.name for job in lists[-1].jobs if job.state == JobStatus.DONE}
    assert {job.name for job in lists[-1].jobs} == set(asked) and done > done_before
    delays.sort()
    print(f"receipts after {1000 * delays[len(delays) // 2]:.0f} ms, 99% within {1000 * delays[-12]:.0f} ms")
