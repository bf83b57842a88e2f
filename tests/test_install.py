"""The library as a dependency, and the three ways to install. Those take the last commit, as a user would."""

import json
import os
import shutil
import subprocess

import pytest
from sa_recbs.srv import PlanPaths
from support import ROOT
from support.ros import goal, grid, hall

UNOPTIMISED = "profile.dev.package.sa_recbs.opt-level=0"
# The dependencies are compiled already in these folders, which saves minutes and changes nothing else.
QUICK = ["--locked", "--debug", "--target-dir", ROOT / "target", "--config", UNOPTIMISED]


def run(*command, **options):
    """At a low priority, since the tests of robots run meanwhile."""
    done = subprocess.run(["nice", "-n", "19", *command], capture_output=True, text=True, timeout=1500, **options)
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    return done.stdout


@pytest.fixture
def clone(tmp_path):
    run("git", "clone", "--quiet", "--config", "advice.detachedHead=false", ROOT, tmp_path / "src" / "sa_recbs")
    return tmp_path / "src" / "sa_recbs"


def test_a_program_outside_the_checkout_plans_twice_on_a_map_of_its_own(clone, tmp_path):
    program = tmp_path / "dispatcher"
    run("cargo", "new", "--quiet", "--vcs", "none", program)
    run("cargo", "add", "--quiet", "--offline", "--path", clone, cwd=program)
    shutil.copy(clone / "Cargo.lock", program)
    shutil.copy(clone / "examples" / "library.rs", program / "src" / "main.rs")
    profile = ['profile.dev.package."*".opt-level=1', 'profile.dev.package."*".debug=false', UNOPTIMISED]
    flags = ["--target-dir", ROOT / "target", *(word for setting in profile for word in ("--config", setting))]
    first, second = run("cargo", "run", "--quiet", *flags, "plan.json", cwd=program).split("a makespan of")[1:]
    assert "roadmap" in first and "r1 serves lathe" in first and "go first" in first
    assert "roadmap" not in second and "r1 serves press" in second
    assert json.loads((program / "plan.json").read_text())["robots"][1]["goals"][0]["goal"] == "bench"


def test_cargo_install_from_the_package(clone, tmp_path):
    run("cargo", "package", "--locked", "--no-verify", cwd=clone)
    run("tar", "xf", *clone.glob("target/package/*.crate"), cwd=tmp_path)
    (source,) = tmp_path.glob("sa_recbs-*")
    run("cargo", "install", "--path", source, "--root", tmp_path, *QUICK, cwd=tmp_path)
    assert "solved: 4 robots" in run(
        tmp_path / "bin" / "sa_recbs", "plan", source / "examples" / "warehouse.yaml", cwd=tmp_path
    )


def test_cargo_install_from_git(clone, tmp_path):
    run("cargo", "install", "--git", clone.as_uri(), "--root", tmp_path, *QUICK, cwd=tmp_path)
    assert "solved: 3 robots" in run(
        tmp_path / "bin" / "sa_recbs", "plan", clone / "examples" / "rooms.yaml", cwd=tmp_path
    )


def test_colcon_build_in_a_new_workspace(clone, tmp_path, ros):
    built = os.path.dirname(os.environ["SA_RECBS_CARGO"])
    ours = os.path.normpath(f"{built}/../../install")
    plain = {
        name: os.pathsep.join(part for part in value.split(os.pathsep) if not part.startswith(ours))
        for name, value in os.environ.items()
    }
    (tmp_path / "build" / "sa_recbs").mkdir(parents=True)
    run("flock", f"{built}/cargo/release/.cargo-lock", "cp", "-a", f"{built}/cargo", tmp_path / "build" / "sa_recbs")
    # The package is optimised in the build that all other tests use. Doing so again would take minutes.
    (tmp_path / ".cargo").mkdir()
    (tmp_path / ".cargo" / "config.toml").write_text("profile.release.package.sa_recbs.opt-level = 0")
    run("colcon", "build", cwd=tmp_path, env=plain)

    prefix = tmp_path / "install" / "sa_recbs"
    sourced = ["env", "-i", *(f"{name}={value}" for name, value in plain.items())]
    sourced += ["bash", "-c", f'source {tmp_path}/install/setup.bash && exec "$@"', "bash"]
    assert "solved" in run(
        *sourced, prefix / "lib/sa_recbs/sa_recbs", "plan", prefix / "share/sa_recbs/examples/warehouse.yaml"
    )
    assert (prefix / "share/sa_recbs/launch/planner.launch.py").exists()
    ros.start(str(prefix / "lib/sa_recbs/planner"), prefix=sourced, robots=["r1"])
    ros.publish("map", grid(hall()))
    ros.place("r1", 1, 1)
    assert ros.plan([goal("x", 3, 3)]).status == PlanPaths.Response.SOLVED
