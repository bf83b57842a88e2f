"""`serve --mqtt` with mosquitto and the vehicles of vda-5050-lib."""

import json
import math
import signal
import subprocess

import pytest
import yaml
from prometheus_client.parser import text_string_to_metric_families
from support import ROOT, assert_valid, sa_recbs, write
from support.server import until
from support.vehicles import PALLET, RADIUS, free_port, is_listening


def job(name, *places, **keys):
    return {"name": name, "stops": [{"at": place} for place in places]} | keys


def pallet(name, start, end, **parameters):
    stops = [{"at": start, "action": "pick"}, {"at": end, "action": "drop"}]
    return {"name": name, "stops": [stop | {"parameters": PALLET | parameters} for stop in stops]}


def await_job(server, name, state):
    until(lambda: server.job(name)["state"] == state, f"{name} to be {state}", 120)


def await_words(server, robot, words):
    until(lambda: words in server.robot(robot)["reason"], f"{robot} to say {words!r}")


def metrics(server, name):
    families = text_string_to_metric_families(server.ok("GET", "/metrics"))
    samples = [sample for family in families for sample in family.samples if sample.name == f"sa_recbs_{name}"]
    return {sample.labels.get("reason"): sample.value for sample in samples}


def test_three_vehicles_cross_through_a_dead_broker_a_restart_and_a_cancel(plant, serve):
    a = plant.add("a", (1, 4))
    b = plant.add("b", (6, 0.8), origin=(4, -2, 2.5), tickRate=5)
    c = plant.add("c", (11, 4.2), sheet={"spelling": "old"})
    server = serve(plant.problem(), "--mqtt", plant.url)
    jobs = [
        job("east", [2, 4], [10.5, 3], [1, 5], [10, 7], robots=["a"]),
        job("north", [6, 1.5], [6, 7.2], [5, 1], [7, 7], robots=["b"]),
        job("across", [10, 4], [3, 1], [9, 6], robots=["c"]),
    ]
    server.ok("POST", "/api/jobs", jobs)

    until(lambda: a.at[0] > 3 and a.state["driving"], "a to be under way")
    plant.kill_broker()
    await_words(server, "a", "the broker is out of reach")
    assert "is out of reach" in server.status()["message"] and metrics(server, "mqtt_connected") == {None: 0}
    assert not server.robot("a")["remedy"]
    plant.start_broker()

    until(lambda: server.robot("b")["state"] == "driving" and b.state["driving"], "b to go on")
    b.kill()
    await_words(server, "b", "out of work")
    b.start()

    # Only now, or it could be done before there is a chance to cancel it.
    server.ok("POST", "/api/jobs", pallet("west", [10, 4], [1.5, 3]) | {"robots": ["c"]})
    until(lambda: c.state.get("loads") and c.state["driving"] and c.at[0] < 9, "c to carry its load")
    server.ok("DELETE", "/api/jobs/west")
    await_job(server, "west", "cancelled")
    assert c.state["loads"] == [] and plant.actions() == ["pick", "drop"]
    for name in ("east", "north", "across"):
        await_job(server, name, "done")
    # It drives on to a place to wait, and sends a pose only once a second: the two agree when it stands.
    until(lambda: math.dist(b.at, [server.robot("b")[axis] for axis in "xy"]) < 0.01, "b to be shown where it is")
    assert plant.least_distance > 2 * RADIUS + 0.1
    assert max(len(order["nodes"]) for order in plant.messages("order")) < 12


def test_a_killed_server_neither_repeats_an_action_nor_leaves_a_vehicle_driving(plant, serve, tmp_path):
    a = plant.add("a", (1, 4))
    problem = plant.problem(jobs=[pallet("p", [2, 4], [11, 4], duration=2)])
    flags = ("--mqtt", plant.url, "--state", tmp_path / "state.yaml")

    def restart():
        server = serve(problem, *flags)
        until(lambda: server.robot("a")["x"] is not None, "a to be seen")
        return server

    server = restart()
    until(lambda: any(action["actionStatus"] == "RUNNING" for action in a.state["actionStates"]), "the pick")
    server.kill()
    server = restart()
    server.ok("POST", "/api/resume")
    until(lambda: a.at[0] > 2.5, "a to set off")
    server.kill()
    server = restart()
    until(lambda: not a.state["nodeStates"], "the old order to be cancelled")
    assert a.at[0] < 8
    server.ok("POST", "/api/resume")
    until(lambda: a.state["driving"], "a to go on")
    server.process.send_signal(signal.SIGTERM)
    assert server.process.wait(15) == 0
    until(lambda: not a.state["nodeStates"] and not a.state["driving"], "a to stand")
    assert a.at[0] < 10
    server = restart()
    server.ok("POST", "/api/resume")
    await_job(server, "p", "done")
    assert plant.actions() == ["pick", "drop"] and a.state["loads"] == []


def test_a_wrong_version_unreadable_states_and_a_second_master_are_named(plant, serve):
    a = plant.add("a", (1, 4))
    server = serve(plant.problem(robots=[a.robot | {"vda5050": a.sheet | {"version": "2.1.0"}}]), "--mqtt", plant.url)
    await_words(server, "a", "its messages have the version 2.0.0, but its `version` is 2.1.0")
    assert not server.robot("a")["remedy"] and server.robot("a")["battery"] > 0.9
    assert "a is out of work" in server.kill()

    state = a.state | {"timestamp": "2030", "version": "2.0.0", "manufacturer": "acme", "serialNumber": "a"}
    a.kill()
    server = serve(plant.problem(), "--mqtt", plant.url)

    def says(words, **fields):
        plant.client.publish("uagv/v2/acme/a/state", json.dumps(state | fields))
        return words in server.robot("a")["reason"]

    until(lambda: says("its states are ignored: orderUpdateId: invalid type", orderUpdateId="0"), "the field's name")
    until(lambda: says("has no work"), "a sound state to count")
    plant.client.publish("uagv/v2/acme/a/state", json.dumps(state | {"orderId": "theirs", "nodeStates": [{}]}))
    until(lambda: "cancelOrder" in json.dumps(plant.sent), "a cancel")
    assert "of a second master control" in server.kill()


def test_the_goals_of_the_file_outlast_a_run_that_saw_no_vehicle(plant, serve, tmp_path):
    robot = {"name": "a", "start": [1, 4], "vda5050": {"manufacturer": "acme", "serial": "a", "version": "2.0.0"}}
    problem = plant.problem(robots=[robot], goals=[{"name": "g", "at": [3, 4]}], jobs=[job("j", [1, 5])])
    flags = ("--mqtt", plant.url, "--state", tmp_path / "state.yaml")
    serve(problem, *flags).kill()
    plant.add("a", (1, 4))
    server = serve(problem, *flags)
    until(lambda: server.robot("a")["x"] is not None, "a to be seen")
    server.ok("POST", "/api/resume")
    await_job(server, "j", "done")
    (served,) = until(lambda: yaml.safe_load(flags[-1].read_text())["served"], "the goal to be served")
    assert served["name"] == "g"


def test_the_console_says_why_a_vehicle_is_out_of_work(plant, serve):
    a = plant.add("a", (1, 4))
    absent = {"name": "b", "start": [1, 1], "vda5050": a.sheet | {"serial": "b"}}
    server = serve(plant.problem(robots=[a.robot, absent], goals=[{"name": "g", "at": [3, 4]}]), "--mqtt", plant.url)
    await_words(server, "b", "no state has come on uagv/v2/acme/b/state")
    assert not plant.messages("order")
    server.ok("POST", server.robot("b")["remedy"]["path"])
    until(lambda: server.status()["state"] == "completed", "the file's goal to be served")
    sound = a.state
    for key, value, words in [
        ("operatingMode", "MANUAL", "it is in the mode MANUAL"),
        ("safetyState", {"eStop": "REMOTE", "fieldViolation": False}, "its emergency stop is on (REMOTE)"),
        ("errors", [{"errorType": "mast", "errorLevel": "FATAL", "errorDescription": "jammed"}], "mast: jammed"),
        ("agvPosition", sound["agvPosition"] | {"positionInitialized": False}, "it has lost its position"),
        ("agvPosition", sound["agvPosition"] | {"mapId": "cellar"}, 'it is on the map "cellar"'),
    ]:
        a.set(**{key: value})
        await_words(server, "a", words)
        assert server.robot("a")["needs_attention"] and bool(server.robot("a")["remedy"]) == ("cellar" in words)
        a.set(**{key: sound[key]})
        await_words(server, "a", "has no work")

    server.ok("POST", "/api/jobs", pallet("p", [4, 4], [8, 4], loadType="barrel"))
    await_job(server, "p", "blocked")
    assert 'invalid actionParameter "loadType"' in server.job("p")["message"]
    server.ok("DELETE", "/api/jobs/p")
    server.ok("POST", "/api/jobs", job("q", [11, 4]))
    until(lambda: a.at[0] > 5, "a to be under way")
    server.ok("POST", "/api/robots/a/pause")
    until(lambda: a.state["paused"] and not a.state["nodeStates"], "a to be paused")
    server.ok("POST", "/api/robots/a/resume")
    await_job(server, "q", "done")


def test_a_vehicle_without_updates_charges_and_keeps_to_a_speed_zone(plant, serve):
    battery = {"battery": {"range": 200, "charge_time": 20}}
    adapter = {"initialBatteryCharge": 20, "fullBatteryChargeTime": 20 / 3600}
    a = plant.add("a", (1, 4), sheet={"order_updates": False}, keys=battery, **adapter)
    zone = {"polygon": [[4, 0], [5, 0], [5, 8], [4, 8]], "max_speed": 0.5}
    server = serve(plant.problem(chargers=[{"name": "c", "at": [1, 6]}], zones=[zone]), "--mqtt", plant.url)
    until(lambda: a.state["batteryState"]["charging"] and server.robot("a")["battery"] > 0.35, "a to charge")
    server.ok("POST", "/api/jobs", job("j", [11, 6]))
    state = until(lambda: 4.2 < a.at[0] < 4.8 and a.state["driving"] and a.state, "a to be in the zone")
    assert math.hypot(state["velocity"]["vx"], state["velocity"]["vy"]) == pytest.approx(0.5)
    await_job(server, "j", "done")
    assert {order["orderUpdateId"] for order in plant.messages("order")} == {0}


def test_bad_messages_are_counted_and_change_nothing(plant, serve):
    a = plant.add("a", (1, 4))
    header = {"headerId": 1, "timestamp": "2099-01-01T00:00:00Z", "version": "2.0.0", "manufacturer": "acme"}
    elsewhere = a.state | header | {"serialNumber": "a", "agvPosition": a.state["agvPosition"] | {"x": 9}}
    plant.client.publish("uagv/v2/acme/a/state", json.dumps(elsewhere), retain=True, qos=1).wait_for_publish()
    server = serve(plant.problem(), "--mqtt", plant.url)
    await_words(server, "a", "has no work")
    far = elsewhere | {"agvPosition": elsewhere["agvPosition"] | {"x": 1e300}}
    malformed = [b"", b"\xff\xfe", b"[]", b"{", b'{"a":' * 9999, b"{}", json.dumps(far)]
    for serial, payload in [
        *(("a", payload) for payload in malformed),
        ("a", json.dumps(elsewhere | {"information": ["x" * 2**20]})),
        ("a", b" " * 2**24),
        ("a", json.dumps(elsewhere | {"serialNumber": "b"})),
        ("b", json.dumps(elsewhere)),
    ]:
        plant.client.publish(f"uagv/v2/acme/{serial}/state", payload)
    expected = {"malformed": len(malformed), "oversized": 2, "foreign": 2, "retained": 1}
    until(lambda: metrics(server, "mqtt_ignored_total") == expected, "the messages to be counted")
    assert server.robot("a")["x"] == 1 and server.robot("a")["state"] == "idle"
    assert server.kill().count("connected to the broker") == 1


def test_tls_and_a_password_from_a_file_or_the_environment(plant, serve, tmp_path):
    def run(command):
        subprocess.run(command.split(), cwd=tmp_path, check=True, capture_output=True)

    new = "openssl req -x509 -nodes -days 2 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1"
    for name in ("ca", "other"):
        run(f"{new} -subj /CN={name} -keyout {name}.key -out {name}.pem")
    leaf = "-addext basicConstraints=CA:FALSE -addext subjectAltName=IP:127.0.0.1"
    run(f"{new} -subj /CN=broker {leaf} -CA ca.pem -CAkey ca.key -keyout broker.key -out broker.pem")
    run("mosquitto_passwd -c -b users fleet hush-hush")
    port = free_port()
    plant.kill_broker()
    files = {"certfile": "broker.pem", "keyfile": "broker.key", "password_file": "users"}
    plant.start_broker(f"listener {port} 127.0.0.1\n" + "".join(f"{key} {tmp_path / n}\n" for key, n in files.items()))
    until(lambda: is_listening(port), "the broker")
    plant.add("a", (1, 4))
    (tmp_path / "password").write_text("hush-hush\r\n")
    (tmp_path / "wrong").write_text("hush")
    problem, url = plant.problem(jobs=[job("j", [2, 4])]), f"mqtts://127.0.0.1:{port}"

    def flags(password="password", authority="ca.pem"):
        user = ["--mqtt-user", "fleet", "--mqtt-password-file", tmp_path / password] if password else []
        return ["--mqtt", url, "--mqtt-ca-file", tmp_path / authority, *user]

    environment = {"SA_RECBS_MQTT_USER": "fleet", "SA_RECBS_MQTT_PASSWORD": "hush-hush"}
    for given, variables in [(flags(), {}), (flags(password=None), environment)]:
        server = serve(problem, *given, environment=variables)
        await_job(server, "j", "done")
        assert "hush" not in json.dumps(server.status()) + server.kill()
    for given, words in [
        (flags(password="wrong"), "check the user and the password"),
        (flags(password=None), "check the user and the password"),
        (flags(authority="other.pem"), "check its certificate"),
        (flags(authority="password"), "holds no certificate"),
        (["--mqtt", f"mqtt://fleet:hush@127.0.0.1:{port}"], "has a user in it"),
        (["--mqtt", plant.url, "--mqtt-ca-file", tmp_path / "ca.pem"], "has no TLS"),
        (["--mqtt", plant.url, "--speed-up", "2"], "cannot be used with"),
    ]:
        refusal = sa_recbs("serve", problem, "--listen", "127.0.0.1:0", *given)
        assert refusal.returncode and words in refusal.stderr and "hush" not in refusal.stderr, refusal.stderr


def test_a_site_that_vehicles_cannot_run_is_refused(plant):
    sheet = {"manufacturer": "acme", "serial": "a", "version": "2.1.0"}
    robot = {"name": "a", "start": [1, 1], "vda5050": sheet}
    for keys, words in [
        ({"robots": [{"name": "a", "start": [1, 1]}]}, "has no `vda5050`"),
        ({"robots": [robot, robot | {"name": "b", "start": [5, 5]}]}, "two robots are the vehicle uagv/v2/acme/a"),
        ({"robots": [robot | {"vda5050": sheet | {"version": 2.0}}]}, "give 2.0.0 or 2.1.0"),
        ({"robots": [robot | {"vda5050": sheet | {"version": "3.0.0"}}]}, "give 2.0.0 or 2.1.0"),
        ({"robots": [robot | {"vda5050": sheet | {"serial": "a/#"}}]}, "one level of a topic"),
        ({"robots": [robot | {"vda5050": sheet | {"origin": [0, 0, 90]}}]}, "the yaw of origin is 90"),
        ({"robots": [robot | {"vda5050": sheet | {"deviation": 2}}]}, "deviation is 2"),
        ({"zones": [{"polygon": [[3, 3], [4, 3], [4, 4]], "door": 2}]}, "only the ROS planner can open"),
        ({"jobs": [{"stops": [{"at": [2, 2], "parameters": {"a": 1}}]}]}, "`action` is missing"),
        ({"jobs": [pallet("p", [2, 2], [3, 3], note=None)]}, "note: give text"),
        ({"jobs": [pallet("p", [2, 2], [3, 3], note="x" * 1000)]}, "bytes of parameters are over the limit"),
    ]:
        problem = plant.problem(**{"robots": [robot]} | keys)
        refusal = sa_recbs("serve", problem, "--listen", "127.0.0.1:0", "--mqtt", plant.url)
        assert refusal.returncode == 2 and words in refusal.stderr, refusal.stderr


def test_the_example_is_planned_and_simulated_through_the_link(tmp_path):
    example = ROOT / "examples/vehicles.yaml"
    run = sa_recbs("simulate", example, "--trace", tmp_path / "trace.json")
    assert run.returncode == 0, run.stderr
    assert_valid(example, tmp_path / "trace.json", "--trace")


def test_the_manual_leads_to_a_first_job(plant, serve, tmp_path):
    page = (ROOT / "docs/vda5050.md").read_text()
    site = yaml.safe_load(page.split("```yaml\n")[1].split("```")[0])
    (robot,) = site["robots"]
    plant.add(robot["vda5050"]["serial"], robot["start"][:2], timeLapse=2, vehicleSpeed=robot["max_speed"] / 2)
    server = serve(write(tmp_path / "site.yaml", site | {"map": str(ROOT / site["map"])}), "--mqtt", plant.url)
    request = page.split("curl ")[1].split("```")[0].replace("8080", str(server.port))
    subprocess.run(["bash", "-c", f"curl --noproxy '*' {request}"], check=True)
    await_job(server, "first", "done")
    assert plant.actions() == ["pick", "drop"]
