"""`sa_recbs serve` and the HTTP API. The client holds every answer to the OpenAPI description."""

import itertools
import json
import math
import random
import socket
import threading
import time
from contextlib import suppress

import openapi_spec_validator
import pytest
from prometheus_client.parser import text_string_to_metric_families
from support import ROOT, WAREHOUSE, sa_recbs, write
from support.server import Client, quote, until


def job(name, *places, **more):
    return {"name": name, "stops": [{"at": place} for place in places or ("shelf", "dock")]} | more


def samples(server):
    families = text_string_to_metric_families(server.ok("GET", "/metrics"))
    return {
        (s.name.removeprefix("sa_recbs_"), *s.labels.values()): s.value for family in families for s in family.samples
    }


def test_the_example_is_served_and_its_goals_get_done(serve):
    server = serve(WAREHOUSE, "--speed-up", 30)
    until(lambda: server.status()["state"] == "completed", "the mission")
    status = server.status()
    assert [goal["state"] for goal in status["goals"]] == ["served"] * 12
    assert math.dist([status["robots"][3]["x"], status["robots"][3]["y"]], [17, 2]) < 0.1
    server.process.terminate()
    assert server.process.wait(10) == 0


def test_a_file_s_jobs_wait_for_their_releases(serve):
    server = serve(ROOT / "examples/site.yaml", "--speed-up", 30)

    def all_done():
        jobs = server.status()["jobs"]
        assert len(jobs) == 10 and all(job["state"] == "waiting" for job in jobs if job["release"] > 0)
        return all(job["state"] == "done" for job in jobs)

    until(all_done, "the jobs")
    status = server.status()
    assert status["leadtime"] == pytest.approx(
        sum(job["end"] - job["release"] for job in status["jobs"]) / 10, abs=0.01
    )
    assert status["throughput"] == pytest.approx(10 * 3600 / status["time"], abs=0.01)


def test_every_route_answers_as_described(serve, depot):
    server = serve(depot, "--speed-up", 20)
    openapi_spec_validator.validate(server.ok("GET", "/api/openapi.json"))
    assert all(server.ok("GET", path) for path in ("/", "/console.js", "/console.css"))
    site = server.ok("GET", "/api/map")
    assert site["version"] == server.status()["map_version"] and site["chargers"] == [
        {"name": "west", "at": [0.8, 5.4]}
    ]

    stops = [{"at": "shelf", "dwell": 1, "confirm": True}, {"at": [12.8, 1.3, 0]}]
    whole = {"name": "a/b ü", "stops": stops, "load": 1, "release": 2, "due": 1, "priority": 2, "robots": ["r1"]}
    assert set(whole) == set(server.components["schemas"]["NewJob"]["properties"])
    (taken,) = server.ok("POST", "/api/jobs", whole)["jobs"]
    assert (taken["state"], taken["release"], taken["due"]) == ("waiting", 2, 1)
    remedy = until(lambda: server.robot("r1")["remedy"], "a wait for a confirmation")
    assert server.robot("r1")["reason"] == 'r1 waits for a confirmation at stop 1 of job "a/b ü"'
    server.ok("POST", remedy["path"])
    until(lambda: server.job("a/b ü")["state"] == "done", "the job")
    assert server.job("a/b ü")["lateness"] > 0 and server.call("DELETE", f"/api/jobs/{quote('a/b ü')}")[0] == 409

    assert server.call("POST", "/api/robots/r2/release")[0] == 409
    server.ok("POST", "/api/robots/r2/pause")
    until(lambda: server.robot("r2")["reason"] == "r2 is paused; resume it to let it go on", "the pause")
    server.ok("POST", "/api/robots/r2/release")
    until(lambda: server.robot("r2")["state"] == "paused", "its next pose")
    server.ok("POST", "/api/robots/r2/resume")
    for action, state in (("close", "closed"), ("open", "open")):
        server.ok("POST", f"/api/zones/aisle/{action}")
        assert server.status()["zones"][0]["state"] == state

    area = server.ok("POST", "/api/zones", {"polygon": [[18, 4], [20, 4], [20, 5], [18, 5]]})["name"]
    assert server.call("POST", "/api/zones", {"name": area, "polygon": ["shelf", "dock", "far"]})[0] == 409
    server.ok("POST", "/api/jobs", [job("x", "far"), job("y", release=1000), job("z", release=1000)])
    until(lambda: server.job("x")["state"] == "blocked", "the area to block a job")
    assert area in server.job("x")["message"]
    server.ok("POST", f"/api/zones/{area}/open")
    until(lambda: server.job("x")["state"] == "done", "the job behind the area")
    assert [server.call("DELETE", "/api/jobs/y")[0] for _ in range(2)] == [200, 200]
    for action, state in (("pause", "paused"), ("resume", "running"), ("resume", "running"), ("stop", "stopped")):
        server.ok("POST", f"/api/{action}")
        assert server.status()["state"] == state
    assert server.job("z")["state"] == "cancelled"

    metrics = samples(server)
    assert [metrics["jobs_ended_total", state] for state in ("done", "cancelled")] == [2, 2]
    assert metrics["fleet_state", "stopped"] == 1 and metrics["leadtime_seconds_count",] == 2
    assert next(server.events())[1:] == ("hello", {"may_command": True})
    assert server.used == {
        (path, method) for path, methods in server.description["paths"].items() for method in methods
    }


def test_jobs_are_stored_repeated_or_refused(serve, depot):
    server = serve(depot)
    post = lambda body: server.call("POST", "/api/jobs", body)  # noqa: E731
    assert [post(body)[0] for body in (job("a"), job("a", due=5), job("a", "far"), [job("a"), job("b")])] == [
        201,
        200,
        409,
        201,
    ]
    assert post([job("c"), job("c", "far")])[0] == 409
    bad = {
        'unknown place "shelv"; did you mean "shelf"': job("c", "shelv"),
        "the keys here are name, stops, load, release, due, priority, robots": job("c", map="/etc/passwd"),
        "stop 1 of job": [job("c"), job("d", [-50, 0])],
        "unknown robot": job("c", robots=["r9"]),
        "carry 1 at most": job("c", load=2),
        "release is -1": job("c", release=-1),
        "no stops": {"name": "c", "stops": []},
        "cannot stand in a URL": job(".."),
        "0 bytes": job(""),
        "list is empty": [],
        "1001 jobs in one request": [job(f"c{number}") for number in range(1001)],
        "bad JSON": b"{",
        "stands twice": b'{"name": "c", "name": "d"}',
        "nesting": b"[" * 100000,
        "give keys and values": b"7",
    }
    for why, body in bad.items():
        status, answer = post(body)
        assert status == 422 and why in answer["message"], answer
    assert post(b" " * (20 << 20))[0] == 413
    nameless = {"stops": [{"at": "far"}]}
    assert [taken["name"] for taken in post([nameless, job("job-1"), nameless])[1]["jobs"]] == [
        "job-2",
        "job-1",
        "job-3",
    ]
    assert [job["name"] for job in server.status()["jobs"]] == ["a", "b", "job-2", "job-1", "job-3"]
    unknown = [
        ("GET", "jobs/c"),
        ("DELETE", "jobs/c"),
        ("POST", "robots/r9/pause"),
        ("POST", "zones/x/open"),
        ("GET", "jobs/%ff"),
    ]
    assert {server.call(method, f"/api/{path}")[0] for method, path in unknown} == {404}
    assert server.call("DELETE", "/api/jobs/a?unloded=true")[0] == 422
    assert [server.raw("GET", path).status for path in ("/api/stop", "/../Cargo.toml")] == [405, 404]


def test_a_job_that_cannot_be_saved_is_not_acknowledged(serve, depot, tmp_path):
    (folder := tmp_path / "disk").mkdir()
    server = serve(depot, "--state", folder / "state.yaml")
    folder.rename(tmp_path / "gone")
    assert server.call("POST", "/api/jobs", job("a"))[0] == 503 and server.status()["jobs"] == []
    folder.mkdir()
    assert server.call("POST", "/api/jobs", job("a"))[0] == 201


def test_a_robot_names_the_cause_at_the_head_of_its_queue(serve, depot):
    server = serve(depot, "--speed-up", 20)
    server.ok("POST", "/api/jobs", {"name": "first", "stops": [{"at": "shelf", "confirm": True}], "robots": ["r1"]})
    until(lambda: server.job("first")["awaits_confirmation"], "r1 to arrive")
    server.ok("POST", "/api/jobs", job("second", "shelf", robots=["r2"]))
    until(lambda: server.robot("r2")["held_up_by"] == "r1", "r2 to queue")
    assert server.robot("r1")["remedy"] == {
        "action": "confirm",
        "name": "first",
        "path": "/api/jobs/first/confirm?stop=1",
    }


def test_a_repeated_confirmation_does_not_confirm_the_next_stop(serve, depot):
    server = serve(depot, "--speed-up", 30)
    server.ok("POST", "/api/jobs", {"name": "j", "stops": [{"at": at, "confirm": True} for at in ("shelf", "dock")]})
    events = server.events("?status=false&recent=100")
    next(data for _, _, data in events if data.get("awaits_confirmation"))
    assert [server.call("POST", f"/api/jobs/j/confirm?stop={stop}")[0] for stop in (2, "back", 1)] == [409, 409, 200]
    assert next(data for _, _, data in events if data.get("awaits_confirmation"))["stops_served"] == 1
    server.ok("POST", "/api/jobs/j/confirm?stop=1")
    assert server.job("j")["awaits_confirmation"] and server.job("j")["end"] is not None
    server.ok("POST", "/api/pause")
    assert server.job("j")["end"] is None


def test_others_go_round_a_robot_whose_confirmation_is_long_overdue(serve, depot):
    robots = [{"name": "r1", "start": [15, 8.2]}, {"name": "r2", "start": [13, 8.4]}]
    in_the_doorway = {
        "name": "first",
        "stops": [{"at": [16.1, 8.15], "confirm": True}, {"at": [19, 10]}],
        "robots": ["r1"],
    }
    jobs = [in_the_doorway, job("second", [18, 8], robots=["r2"])]
    server = serve(write(depot, json.loads(depot.read_text()) | {"robots": robots, "jobs": jobs}), "--speed-up", 30)
    until(lambda: server.job("second")["state"] == "done", "r2 to take the other door", timeout=20)
    assert server.job("first")["awaits_confirmation"]


def test_events_are_resumed_and_a_gap_is_told(serve, depot):
    server = serve(depot, "--speed-up", 20)
    stream = server.events()
    start = next(stream)[0]
    assert next(stream)[1] == "status"
    stream.close()
    server.ok("POST", "/api/jobs", job("a\n\nevent: b"))
    until(lambda: server.status()["job_counts"]["done"], "the job")
    _, *events = itertools.takewhile(
        lambda event: event[2].get("state") != "done", server.events("?status=false", start)
    )
    assert [number for number, _, _ in events] == list(range(start + 1, start + 1 + len(events)))
    states = [data["state"] for _, kind, data in events if kind == "job" and data["name"] == "a\n\nevent: b"]
    assert states[0] == "waiting" and set(states[1:]) == {"running"}
    assert list(itertools.islice(server.events("?status=false", events[0][0]), 2))[1] == events[1]

    for batch in range(5):
        server.ok("POST", "/api/jobs", [job(f"{batch}-{number}", "far", release=1e5) for number in range(1000)])
    server.ok("POST", "/api/stop")
    for last_id in (start, "nonsense", start + 10**9):
        assert [kind for _, kind, _ in itertools.islice(server.events(last_id=last_id), 3)] == [
            "hello",
            "missed",
            "job",
        ]
    assert samples(server)["jobs_ended_total", "cancelled"] == 5000


def test_after_kill_9_no_acknowledged_job_is_lost_or_done_twice(serve, depot, tmp_path):
    write(depot, json.loads(depot.read_text()) | {"jobs": [job("from the file")]})
    acknowledged, done, rng, numbers = {"from the file"}, set(), random.Random(0), itertools.count()

    def restart():
        server = serve(depot, "--speed-up", 200, "--state", tmp_path / "state.yaml")
        states = {job["name"]: job["state"] for job in server.status()["jobs"]}
        assert acknowledged <= states.keys() and all(states[name] == "done" for name in done)
        server.ok("POST", "/api/resume")
        return server, {name for name in states if states[name] == "done"}

    def note_endings(server, done_before):
        events = server.events("?status=false&recent=10000")
        for _, kind, data in events:
            if kind == "job":
                assert data["name"] not in done_before
                done.update([data["name"]] if data["state"] == "done" else [])
            if acknowledged <= done | done_before and data.get("state") == "done":
                yield

    def send(server):
        with suppress(OSError, ValueError, AttributeError):
            for number in itertools.islice(numbers, 12):
                time.sleep(0.04)
                if server.raw("POST", "/api/jobs", json.dumps(job(f"j{number}"))).status == 201:
                    acknowledged.add(f"j{number}")

    for _ in range(5):
        server, done_before = restart()
        sender, killer = (
            threading.Thread(target=send, args=[server]),
            threading.Timer(rng.uniform(0.3, 0.6), server.kill),
        )
        sender.start(), killer.start()
        list(note_endings(server, done_before))
        sender.join(), killer.join()
    server, done_before = restart()
    assert done and len(acknowledged) > 20 and not acknowledged <= done_before
    next(note_endings(server, done_before))
    assert server.call("POST", "/api/jobs", job("from the file"))[0] == 200


def test_another_site_cannot_call(serve, depot):
    server = serve(depot)
    own = f"127.0.0.1:{server.port}"
    foreign = [
        {"Origin": "http://elsewhere.example"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": f"http://{own}.elsewhere.example"},
        {"Host": "elsewhere.example"},
        {"Host": "elsewhere.example", "Origin": "http://elsewhere.example"},
        {"Host": f"elsewhere.example@{own}"},
    ]
    for headers, (path, methods) in itertools.product(foreign, server.description["paths"].items()):
        assert {server.call(method.upper(), path.replace("{name}", "r1"), None, headers)[0] for method in methods} == {
            403
        }
    assert server.call("GET", "/api/status", None, {"Sec-Fetch-Site": "cross-site"})[0] == 403
    assert server.raw("OPTIONS", "/nothing", None, foreign[0]).status == 403
    assert server.status()["state"] != "stopped"
    assert server.call("POST", "/api/stop", None, {"Origin": f"http://{own}"})[0] == 200
    assert "frame-ancestors 'none'" in server.raw("GET", "/").getheader("Content-Security-Policy")


def test_one_token_commands_and_another_only_watches(serve, depot, tmp_path):
    boss, guest = "b" * 20, "g" * 20
    (tmp_path / "token").write_text(f"{boss}\r\n")
    flags = ["--token-file", tmp_path / "token", "--host", "fleet.example"]
    server = serve(depot, *flags, token=boss, environment={"SA_RECBS_WATCH_TOKEN": guest})
    watcher, stranger = Client(server.port, guest), Client(server.port, guest)
    for path, methods in server.description["paths"].items():
        for method, operation in methods.items():
            request = method.upper(), path.replace("{name}", "r1")
            for stranger.token in (None, boss[1:]):
                assert stranger.call(*request)[0] == (401 if "security" in operation else 200)
            assert method == "get" or watcher.call(*request)[0] == 403
    assert len(watcher.status()["robots"]) == 2 and next(watcher.events())[2] == {"may_command": False}
    assert (
        server.call("POST", "/api/pause", None, {"Host": "fleet.example", "Origin": "https://fleet.example"})[0] == 200
    )
    told = server.ok("GET", "/metrics") + json.dumps(server.status()) + server.kill()
    assert boss[1:] not in told and guest not in told


@pytest.mark.parametrize(
    ("flags", "why"),
    [
        (["--listen", "0.0.0.0:0"], "needs a token"),
        (["--host", "fleet.example"], "needs a token"),
        (["--host", "https://fleet.example"], "no host name"),
        (["--listen", "8080"], "such as 127.0.0.1:8080"),
        (["--token-file", "short"], "short: a token is one word of 16 to 512"),
        (["--token-file", "absent"], "absent: cannot read it"),
        (["--token-file", "token", "--watch-token-file", "token"], "make another"),
        (["--speed-up", "0"], "--speed-up is 0"),
        (["--listen", "127.0.0.1:0", "--state", "short"], "short: "),
    ],
)
def test_a_bad_start_is_refused(flags, why, tmp_path):
    (tmp_path / "short").write_text("sesame")
    (tmp_path / "token").write_text("t" * 16)
    run = sa_recbs("serve", WAREHOUSE, *flags, cwd=tmp_path)
    assert run.returncode == 2 and why in run.stderr and (tmp_path / "short").read_text() == "sesame", run.stderr
    assert "sesame" not in run.stderr or "--state" in flags


def test_a_taken_port_or_state_file_and_a_cell_map_are_refused(serve, depot, tmp_path):
    run = sa_recbs("serve", depot, "--listen", f"127.0.0.1:{serve(depot).port}", "--state", tmp_path / "state.yaml")
    assert run.returncode == 2 and "cannot listen" in run.stderr and not (tmp_path / "state.yaml").exists()
    serve(depot, "--state", tmp_path / "state.yaml")
    run = sa_recbs("serve", depot, "--listen", "127.0.0.1:0", "--state", tmp_path / "state.yaml")
    assert run.returncode == 2 and "another process is using it" in run.stderr
    run = sa_recbs("serve", ROOT / "examples/rooms.yaml", "--listen", "127.0.0.1:0")
    assert run.returncode == 2 and "cell map" in run.stderr


def test_streams_connections_and_rates_are_limited_but_a_stop_gets_through(serve, depot):
    server = serve(depot)
    connect = lambda: socket.create_connection(("127.0.0.1", server.port), timeout=30)  # noqa: E731
    deaf = [server.raw("GET", "/api/events") for _ in range(128)]
    assert {response.status for response in deaf} == {200} and server.call("GET", "/api/events")[0] == 503

    flood = connect()
    request = b"POST /api/resume HTTP/1.1\r\nHost: localhost\r\n\r\n"
    until(lambda: any(flood.sendall(request) or b" 429 " in flood.recv(4096) for _ in range(1000)), "the rate's limit")
    assert all(server.raw("POST", "/api/stop").status == 200 for _ in range(50))
    assert server.raw("GET", "/", headers={"Filler": "x" * 100000}).status == 431

    slow, mute = connect(), [connect() for _ in range(130)]
    slow.sendall(b"POST /api/jobs HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9\r\n\r\n{")
    assert b"256 connections are open" in mute[-1].recv(4096)
    assert b" 408 " in slow.recv(4096) and mute[0].recv(4096) == b""
    for response in deaf:
        response.close()
    until(lambda: samples(server)["event_streams",] == 0, "the streams' places to be free")


def test_the_planner_node_serves_the_same(ros, depot, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    (tmp_path / "token").write_text(token := "t" * 16)
    web = {"http": f"127.0.0.1:{port}", "http_token_file": tmp_path / "token"}
    ros.start("planner", robots=["r1", "r2"], site_file=depot, use_sim_time=True, **web)

    def connected():
        with suppress(ConnectionError):
            return Client(port, token)

    client = until(connected, "the node's server")
    until(lambda: "nothing has come" in client.status()["message"], "word of the missing map")
    assert client.call("GET", "/api/map")[0] == 503 and client.robot("r1")["x"] is None
    assert client.call("POST", "/api/jobs", job("a"))[0] == 201
    simulator = ros.start("fleet_sim", problem=depot, speed_up=10)
    assert any(kind == "job" and data["state"] == "done" for _, kind, data in client.events("?status=false"))
    assert len(client.ok("GET", "/api/map")["places"]) == 3
    client.ok("POST", "/api/zones", {"name": "spill", "polygon": [[2, 9], [3, 9], [3, 10]]})
    assert ros.run("mission", "open", "spill")[0] == 0
    until(lambda: len(client.status()["zones"]) == 1, "the area to go")
    simulator.child.terminate()
    until(lambda: "clock stands" in client.status()["message"], "word of the simulator's end")
    client.token = None
    assert client.call("POST", "/api/stop")[0] == 401
