"""The manual's examples, the security policy and the rule of imports, against the real thing."""

import os
import re
import subprocess
import sys
import xml.etree.ElementTree

import pytest
import yaml
from support import ROOT, WAREHOUSE, assert_valid, imports, require_tools, write
from support.server import until

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
LAYERS = [
    ["model"],
    ["map"],
    ["assign", "mapf", "schedule", "verify"],
    ["planner"],
    ["fleet"],
    ["io"],
    ["http", "mqtt", "library"],
    ["cli"],
    ["ros"],
]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "sh")], ids=lambda page: page.name)
def test_the_commands_of_a_page_run(page, tmp_path):
    """Blocks marked `bash` need what this machine may lack; those marked `sh` are run."""
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    for text in blocks(page, "yaml"):
        (tmp_path / text.splitlines()[0].removeprefix("# ")).write_text(text)
    script = "".join(blocks(page, "sh")).replace("cargo run --release --", "sa_recbs")
    run = subprocess.run(["bash", "-ex", "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert all((tmp_path / name).stat().st_size for name in re.findall(r"--(?:svg|html|trace) (\S+\.\w+)", script))


def test_the_first_command_shows_a_moving_fleet(serve):
    problem = re.search(r"cargo run .* -- serve (\S+)$", PAGES[0].read_text(), re.MULTILINE)[1]
    server = serve(ROOT / problem)
    until(lambda: "driving" in [robot["state"] for robot in server.status()["robots"]], "a robot to drive")


def test_the_example_requests_are_accepted(serve):
    require_tools(["curl", "--version"])
    start, requests, *_ = blocks(ROOT / "docs/http.md", "bash")
    script = requests.replace("8080", str(serve(ROOT / start.split()[2]).port))
    run = subprocess.run(
        ["bash", "-e", "-c", script], capture_output=True, text=True, env=os.environ | {"no_proxy": "*"}
    )
    assert run.returncode == 0 and run.stdout.endswith('"opened spill"}'), run.stdout + run.stderr


def test_the_example_plan_is_valid(tmp_path):
    problem = {"map": str(ROOT / "examples/maps/warehouse.yaml"), "robots": [{"name": "r1", "start": [1, 2]}]}
    (tmp_path / "plan.json").write_text(*blocks(ROOT / "docs/files.md", "json"))
    assert_valid(
        write(tmp_path / "p.yaml", problem | {"goals": [{"name": "shelf", "at": [3, 2]}]}), tmp_path / "plan.json"
    )


def test_the_example_client_gets_a_plan(ros):
    ros.start("planner", robots=["r1", "r2", "r3", "r4"])
    ros.start("fleet_sim", problem=WAREHOUSE)
    assert ros.plan([], preview=True).success
    assert ros.run(sys.executable, "-c", *blocks(ROOT / "docs/ros.md", "python")) == (
        0,
        "planned 1 goals for 4 robots\n",
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, _, anchor in (link.partition("#") for link in re.findall(r"\]\((?!http)(.*?)\)", page.read_text())):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        assert not anchor or f"# {anchor.replace('-', ' ')}\n" in linked.read_text().lower(), anchor


def test_imports_point_one_way():
    rank = {name: index for index, names in enumerate(LAYERS) for name in names}
    uses = imports.uses(ROOT / "src")
    assert {user[0] for user, _ in uses} == rank.keys()
    for user, used in uses:
        if used and used[0] != user[0]:
            assert rank[used[0]] < (1 if user[0] == "verify" else rank[user[0]]), (user, used)


def test_no_modules_import_each_other():
    assert imports.circles(imports.uses(ROOT / "src")) == []


def test_a_circle_is_seen_through_exports_paths_and_folders(tmp_path):
    for name, code in {
        "lib.rs": "pub use io::One;",
        "io/mod.rs": "pub use one::One;\npub struct Shared;",
        "io/one.rs": "use super::{\n    Shared,\n    two::{self, Two},\n};",
        "io/two/mod.rs": "mod inner;",
        "io/two/inner.rs": "fn run() { crate::io::three::run() }",
        "io/three.rs": "use crate::One;",
        "io/four.rs": "use super::{One, Shared};",
    }.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(code)
    assert imports.circles(imports.uses(tmp_path)) == [["io/one", "io/three", "io/two"]]


def test_the_security_policy_names_exactly_what_the_nodes_use(ros, tmp_path):
    example = re.search(r"sa_recbs planner --ros-args(.*?)\nros2", (ROOT / "docs/security.md").read_text(), re.DOTALL)
    write(tmp_path / "docks.yaml", {"docks": {"home": {"pose": [5, 5, 0]}}})
    site = {
        "robots": [{"name": "robot1", "battery": {"range": 100, "charge_time": 100}}],
        "zones": [{"polygon": [[0, 0], [1, 0], [1, 1]], "door": 1, "max_speed": 0.2}],
        "docks": "docks.yaml",
    }
    ros.start(
        "planner",
        use_sim_time=True,
        site_file=write(tmp_path / "site.yaml", site),
        **{name: yaml.safe_load(value) for name, value in re.findall(r"-p '?(\w+):=([^\s']+)", example[1])},
    )
    ros.start("nav2_adapter", robot="robot1")
    policy = xml.etree.ElementTree.parse(ROOT / "config/sros2_policy.xml")
    queries = {
        "topics[@publish]": ros.node.get_publisher_names_and_types_by_node,
        "topics[@subscribe]": ros.node.get_subscriber_names_and_types_by_node,
        "services[@reply]": ros.node.get_service_names_and_types_by_node,
    }
    for node, prefix in (("planner", ""), ("nav2_adapter", "robot1/")):
        ros.until(lambda node=node: (node, ros.namespace) in ros.node.get_node_names_and_namespaces(), node)
        for section, query in queries.items():
            allowed = {item.text.lstrip("/") for item in policy.findall(f".//profile[@node='{node}']/{section}/*")}

            def used(query=query, node=node, prefix=prefix):
                names = (
                    name.removeprefix(ros.namespace).lstrip("/").removeprefix(prefix)
                    for name, _ in query(node, ros.namespace)
                )
                return {re.sub(f"^{node}/.*", "~/*", name) for name in names if "follow_path/_action" not in name}

            ros.until(
                lambda used=used, allowed=allowed: used() == allowed,
                f"{node} to use {allowed}, not {used()}",
                timeout=20,
            )


def test_the_shipped_controller_stops_within_the_planners_tolerance():
    planner = yaml.safe_load((ROOT / "config/planner.yaml").read_text())["/**"]["ros__parameters"]
    controller = yaml.safe_load((ROOT / "config/nav2_controller.yaml").read_text())["controller_server"][
        "ros__parameters"
    ]
    assert controller["goal_checker"]["xy_goal_tolerance"] <= planner["goal_tolerance"]
    assert controller["FollowPath"]["desired_linear_vel"] == planner["max_speed"]
