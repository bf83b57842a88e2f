"""The sa_recbs command, as a user or a script runs it."""

import json
import math
import os
import pty
import resource
import signal
import subprocess
import time
import xml.etree.ElementTree
from pathlib import Path

import pytest
import yaml
from support import REFERENCE, ROOT, WAREHOUSE, assert_valid, sa_recbs, write

ROOMS = ROOT / "examples" / "rooms.yaml"
FLOORS = sorted(REFERENCE.glob("problems/floors/*.yaml"))


def crowd(tmp_path):
    """Easy to plan, and hopeless to plan optimally."""
    robots = [{"name": f"r{n}", "start": [n % 20, n // 20], "end": [19 - n % 20, 19 - n // 20]} for n in range(120)]
    return write(tmp_path / "crowd.yaml", {"grid": ["." * 20] * 20, "robots": robots})


def planned(tmp_path, problem, *flags):
    run = sa_recbs("plan", problem, "--json", *flags)
    assert run.returncode == 0, run.stderr
    (tmp_path / "plan.json").write_text(run.stdout)
    assert_valid(problem, tmp_path / "plan.json")
    return json.loads(run.stdout)


@pytest.mark.parametrize("problem", [ROOMS, WAREHOUSE, *FLOORS], ids=lambda path: path.stem)
def test_plans_pass_the_judge(tmp_path, problem):
    for solver in ("auto", "paper") if "pinned" not in problem.stem else ("auto",):
        plan = planned(tmp_path, problem, "--solver", solver, "--time-limit", 60)
        assert plan["format"] == 1 and 0 < plan["lower_bound"] <= plan["flowtime"]


@pytest.mark.parametrize("problem", [WAREHOUSE, *FLOORS[:8]], ids=lambda path: path.stem)
def test_traces_with_delays_pass_the_judge(tmp_path, problem):
    run = sa_recbs(
        "simulate",
        problem,
        "--delays",
        0.3,
        "--seed",
        1,
        "--trace",
        tmp_path / "trace.json",
        "--json",
        "--time-limit",
        60,
    )
    assert run.returncode == 0, run.stderr
    assert (json.loads(run.stdout)["status"], json.loads(run.stdout)["contacts"]) == ("solved", 0)
    assert_valid(problem, tmp_path / "trace.json", "--trace")


def test_each_failure_has_its_exit_code_and_status(tmp_path):
    robot = {"name": "a", "start": [0, 0], "end": [2, 0]}
    cases = [
        (2, "invalid", "typo.yaml: unknown key", [write(tmp_path / "typo.yaml", {"grid": ["..."], "robot": [robot]})]),
        (2, "invalid", "--time-limit", [ROOMS, "--time-limit", "nan"]),
        (2, "invalid", "this problem has goals", [ROOMS, "--solver", "optimal"]),
        (2, "invalid", "cannot write it", [ROOMS, "--svg", tmp_path / "no" / "folder.svg"]),
        (3, "unsolvable", 'robot "a"', [write(tmp_path / "wall.yaml", {"grid": [".@."], "robots": [robot]})]),
        (4, "timeout", "raise the time limit", [crowd(tmp_path), "--solver", "optimal", "--time-limit", 0.3]),
        (4, "timeout", "raise the time limit", [crowd(tmp_path), "--solver", "paper", "--time-limit", 0.3]),
    ]
    for code, status, words, arguments in cases:
        run = sa_recbs("plan", *arguments, "--json")
        assert (run.returncode, json.loads(run.stdout)["status"]) == (code, status)
        assert words in json.loads(run.stdout)["message"] and words in run.stderr


def test_check_refuses_a_plan_that_was_tampered_with(tmp_path):
    plan = planned(tmp_path, ROOMS)
    plan["robots"][0]["goals"].pop()
    run = sa_recbs("check", ROOMS, write(tmp_path / "plan.json", plan))
    assert run.returncode == 2 and "never served: lathe" in run.stderr


def test_the_summary_fits_a_screen(tmp_path):
    lines = sa_recbs("plan", crowd(tmp_path), "--effort", "fast").stdout.splitlines()
    assert len(lines) <= 24 and all(
        word in "".join(lines) for word in ("120 robots", "flowtime", "makespan", "gap", " ms", "lacam")
    )


def test_researchers_files_go_in_and_come_out(tmp_path):
    (tmp_path / "t.map").write_text("type octile\nheight 2\nwidth 3\nmap\n...\nT.T\n")
    (tmp_path / "t.scen").write_text("version 1\n0\tt.map\t3\t2\t0\t0\t2\t0\t2\n0\tt.map\t3\t2\t2\t0\t0\t0\t2\n")
    for robots, flowtime in ((1, 2), (2, 7)):
        run = sa_recbs(
            "plan",
            "--map",
            "t.map",
            "--scen",
            "t.scen",
            "--robots",
            robots,
            "--solver",
            "optimal",
            "--json",
            cwd=tmp_path,
        )
        assert json.loads(run.stdout)["flowtime"] == flowtime
    agents = {
        "map": {"dimensions": [3, 1], "obstacles": []},
        "agents": [{"name": "agent0", "start": [0, 0], "goal": [1, 0]}],
    }
    assert sa_recbs("plan", write(tmp_path / "in.yaml", agents), "--schedule", tmp_path / "out.yaml").returncode == 0
    schedule = {"agent0": [{"x": 0, "y": 0, "t": 0}, {"x": 1, "y": 0, "t": 1}]}
    assert yaml.safe_load((tmp_path / "out.yaml").read_text()) == {
        "statistics": {"cost": 1, "makespan": 1},
        "schedule": schedule,
    }


def test_the_picture_is_well_formed_whatever_the_names_hold(tmp_path):
    name = "<b>&\"'</text>"
    problem = write(
        tmp_path / "p.yaml", {"grid": ["..."], "robots": [{"name": name, "start": [0, 0]}], "goals": [{"at": [2, 0]}]}
    )
    assert sa_recbs("plan", problem, "--svg", tmp_path / "p.svg").returncode == 0
    picture = xml.etree.ElementTree.parse(tmp_path / "p.svg")
    assert [text.text for text in picture.findall("{*}text")] == ["1", name]
    assert picture.find("{*}polyline").get("points") == "0.5,0.5 1.5,0.5 2.5,0.5"


def test_ctrl_c_returns_the_best_plan_and_only_a_terminal_gets_a_progress_bar(tmp_path):
    problem = crowd(tmp_path)
    screen, terminal = pty.openpty()
    command = ["sa_recbs", "plan", problem, "--json", "--effort", "max", "--time-limit", "600"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=terminal, env=os.environ | {"TERM": "xterm"}
    ) as child:
        shown, deadline = b"", time.monotonic() + 60
        while b"lns" not in shown and time.monotonic() < deadline:
            shown += os.read(screen, 1000)
        child.send_signal(signal.SIGINT)
        (tmp_path / "plan.json").write_bytes(child.communicate(timeout=60)[0])
    assert child.returncode == 0 and "░".encode() in shown
    assert_valid(problem, tmp_path / "plan.json")
    assert sa_recbs("plan", problem, "--effort", "max", "--time-limit", 1).stderr == ""


def test_a_closed_pipe_is_no_panic():
    reader, writer = os.pipe()
    os.close(reader)
    for arguments in (["plan", WAREHOUSE, "--json"], ["completions", "bash"], ["--help"]):
        run = subprocess.run(["sa_recbs", *arguments], stdout=writer, stderr=subprocess.PIPE)
        assert (run.returncode, run.stderr) == (0, b"")


def test_help_has_examples_and_completions_know_the_flags():
    assert all(
        "sa_recbs " in sa_recbs(*command, "--help").stdout.split("Example")[1]
        for command in ([], ["plan"], ["simulate"], ["check"])
    )
    assert all("allow-partial" in sa_recbs("completions", shell).stdout for shell in ("bash", "zsh", "fish"))


def test_input_past_a_limit_is_refused_within_a_gibibyte(tmp_path):
    def one_gibibyte():
        resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))

    def on_image(name, header):
        (tmp_path / f"{name}.pgm").write_bytes(header)
        settings = yaml.safe_load((ROOT / "examples/maps/warehouse.yaml").read_text()) | {"image": f"{name}.pgm"}
        return json.dumps({"map": str(write(tmp_path / f"{name}.yaml", settings)), "robots": robots[:1]})

    robots = [{"name": f"r{n}", "start": [n, 0]} for n in range(5001)]
    texts = {
        "5001 robots": json.dumps({"grid": ["."], "robots": robots}),
        "20001 goals": json.dumps({"grid": ["."], "robots": robots[:1], "goals": [{"at": [0, 0]}] * 20001}),
        "steps of dwell": json.dumps(
            {"grid": ["."], "robots": robots[:1], "goals": [{"at": [0, 0], "dwell": 86400}] * 200}
        ),
        "over the limit of 8 MiB": "#" * 9_000_000,
        "nesting": "a: " + "[" * 500_000,
        "items of YAML": "a: [" + "1," * 3_000_000 + "]",
        "aliases expanded": "a: &a [" + "1," * 1000 + "]\nb: [" + "*a," * 1000 + "]",
        "9000 x 9000 pixels": on_image("huge", b"P5 9000 9000 255 "),
        "the file ends before them": on_image("lying", b"P5 7000 7000 255 \xfe"),
    }
    for words, text in texts.items():
        Path(tmp_path / "problem.yaml").write_text(text)
        run = sa_recbs("plan", tmp_path / "problem.yaml", "--threads", 1, preexec_fn=one_gibibyte)
        assert run.returncode == 2 and words in run.stderr, run.stderr[:500]


def test_goals_come_from_a_table_for_plan_check_and_simulate(tmp_path):
    table = tmp_path / "Ziele.csv"
    table.write_bytes("Halle 3\r\n\r\nName;X;Y;Yaw\r\nKüche;6,0;1,3;90\r\n;13,2;3,6;\r\n".encode("cp1252"))
    problem = yaml.safe_load(WAREHOUSE.read_text()) | {"map": str(ROOT / "examples/maps/warehouse.yaml")}
    clean = write(
        tmp_path / "clean.yaml",
        problem | {"goals": [{"name": "Küche", "at": [6, 1.3, math.pi / 2]}, {"at": [13.2, 3.6]}]},
    )
    flags = ["--goals", table, "--degrees", "--encoding", "cp1252"]
    run = sa_recbs("plan", WAREHOUSE, "--json", *flags)
    assert (json.loads(run.stdout), run.stderr) == (planned(tmp_path, clean), "")
    assert sa_recbs("check", WAREHOUSE, tmp_path / "plan.json", *flags).returncode == 0
    assert sa_recbs("simulate", WAREHOUSE, *flags).stdout == sa_recbs("simulate", clean).stdout != ""

    warnings = sa_recbs("plan", WAREHOUSE, "--goals", table).stderr
    assert "read as windows-1252" in warnings and "row 4 has a yaw of 90 radians" in warnings
    table.write_text("x,y\n1,two")
    run = sa_recbs("plan", WAREHOUSE, "--goals", table, "--json")
    assert run.returncode == 2 and 'Ziele.csv: row 2: y: found "two"' in json.loads(run.stdout)["message"]
