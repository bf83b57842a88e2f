"""The world for Gazebo, read by sdformat and held to the map; and what the launch file makes of it."""

import importlib
import math
import re
import shutil
import subprocess
import sys
import xml.etree.ElementTree
from pathlib import Path

import numpy
import pytest
import yaml
from PIL import Image
from scipy import ndimage
from support import REFERENCE, ROOT, WAREHOUSE, require_tools, sa_recbs, write

FLOORS = sorted(REFERENCE.glob("problems/floors/*-free.yaml"))
TRIANGLE = numpy.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])
ALL_ROUND = numpy.ones((3, 3), bool)

sys.path.append(str(ROOT / "launch"))
setup = importlib.import_module("gazebo_setup")


def load(path):
    return yaml.safe_load(path.read_bytes())


def make(problem, folder, *flags):
    run = sa_recbs("world", problem, folder, *flags)
    assert run.returncode == 0, run.stderr
    return xml.etree.ElementTree.parse(folder / "world.sdf").find("world")


def numbers(element):
    return [float(word) for word in element.text.split()]


def shades(map_file):
    """Rows from the bottom up."""
    return numpy.asarray(Image.open(map_file.parent / load(map_file)["image"]).convert("L"))[::-1]


def free_pixels(map_file):
    return 1 - shades(map_file) / 255 <= load(map_file)["free_thresh"]


def draw(path, values, origin=(0, 0, 0)):
    Image.fromarray(values[::-1].astype(numpy.uint8)).save(path.with_suffix(".png"))
    rules = {"negate": 0, "free_thresh": 0.196, "occupied_thresh": 0.65}
    return write(path, {"image": path.stem + ".png", "resolution": 0.05, "origin": list(origin), **rules})


def site(tmp_path, values=None, origin=(0, 0, 0), **keys):
    draw(tmp_path / "floor.yaml", numpy.full((80, 120), 254) if values is None else values, origin)
    return write(tmp_path / "site.yaml", {"map": "floor.yaml", "robots": [{"name": "a", "start": [1, 1]}]} | keys)


def assert_walls_match(folder, world, map_file):
    """No box stands on a free pixel, and every pixel that borders on one lies in a box; so does the map's edge."""
    walls, meta = world.find("model[@name='map-walls']"), load(map_file)
    x, y, *_, yaw = numbers(walls.find("pose"))
    assert [x, y, math.remainder(yaw - meta["origin"][2], math.tau)] == pytest.approx(
        [*meta["origin"][:2], 0], abs=1e-6
    )
    (mesh,) = {uri.text for uri in walls.findall("link/*/geometry/mesh/uri")}
    assert walls.find("link/collision") is not None and walls.find("link/visual") is not None
    stl = (folder / mesh).read_bytes()
    triangles = numpy.frombuffer(stl, TRIANGLE, offset=84)
    assert len(triangles) == int.from_bytes(stl[80:84], "little")
    a, b, c = triangles["corners"].transpose(1, 0, 2)
    assert ((numpy.cross(b - a, c - a) * triangles["normal"]).sum(axis=1) > 0).all()

    free = numpy.pad(free_pixels(map_file), 1)
    built = numpy.zeros_like(free)
    for box in triangles.reshape(-1, 10):
        low, high = box["corners"].min(axis=(0, 1)), box["corners"].max(axis=(0, 1))
        outwards = box["corners"].mean(axis=1) - (low + high) / 2
        assert low[2] == 0 and ((outwards * box["normal"]).sum(axis=1) > 0).all()
        edges = numpy.array([low[:2], high[:2]]) / meta["resolution"] + 1
        assert numpy.allclose(edges, edges.round(), atol=0.01)
        (left, bottom), (right, top) = edges.round().astype(int)
        built[bottom:top, left:right] = True
    assert not (built & free).any()
    assert built[ndimage.binary_dilation(free, ALL_ROUND) & ~free].all()


@pytest.mark.parametrize("release", ["harmonic", "fortress"])
@pytest.mark.parametrize("flags", [[], ["--true-poses"]])
def test_sdformat_takes_the_world(tmp_path, release, flags):
    require_tools(["ign", "sdf", "--versions"])
    world = make(WAREHOUSE, tmp_path, "--gazebo", release, *flags)

    def complaints():
        run = subprocess.run(["ign", "sdf", "--check", tmp_path / "world.sdf"], capture_output=True, text=True)
        # The sensor's frame is Gazebo's own addition to the format.
        lines = [line for line in run.stderr.splitlines() if re.search("Error|Warning", line)]
        return [line for line in lines if "_frame_id]" not in line] + ([] if "Valid." in run.stdout else [run.stdout])

    assert not complaints()
    text = (tmp_path / "world.sdf").read_text()
    assert not re.search(r"[{}]|://|<include", text)
    assert ("ignition" in text, "gz-sim" in text) == (release == "fortress", release == "harmonic")
    # Without this, Harmonic's window stays empty.
    assert world.findtext("gui/plugin[@filename='MinimalScene']/engine") == "ogre2"
    for robot in load(WAREHOUSE)["robots"]:
        x, y, *_, yaw = numbers(world.find(f"model[@name='{robot['name']}']/pose"))
        assert [x, y, yaw] == robot["start"]
    (tmp_path / "world.sdf").write_text(text.replace("<child>left_wheel", "<child>no_wheel"))
    assert complaints()


@pytest.mark.parametrize("problem", [WAREHOUSE, *FLOORS], ids=lambda path: path.stem)
def test_the_walls_are_the_maps_and_the_world_is_light(tmp_path, problem):
    world = make(problem, tmp_path)
    assert_walls_match(tmp_path, world, problem.parent / load(problem)["map"])
    assert len(world.findall(".//visual")) <= 2 + 5 * len(load(problem)["robots"])
    assert (tmp_path / "world_walls.stl").stat().st_size < 3 << 20


@pytest.mark.parametrize("seed", range(6))
def test_random_walls_in_a_turned_map(tmp_path, seed):
    random = numpy.random.default_rng(seed)
    field = ndimage.gaussian_filter(random.normal(size=(90, 130)), seed)
    values = numpy.where(field > field.std(), random.choice([0, 205], field.shape), 254)
    values[5:35, 5:35] = 254
    yaw = seed * 0.9
    start = [3 + math.cos(yaw) - math.sin(yaw), -7 + math.sin(yaw) + math.cos(yaw)]
    problem = site(tmp_path, values, (3, -7, yaw), robots=[{"name": "a", "start": start}])
    assert_walls_match(tmp_path / "out", make(problem, tmp_path / "out"), tmp_path / "floor.yaml")

    # AMCL ignores a yaw, so its map has none. No pixel of it is free where the world has a wall.
    scanned = tmp_path / "out" / "world_map.yaml"
    left, bottom, turn = load(scanned)["origin"]
    rows, columns = numpy.nonzero(free_pixels(scanned))
    at = ((columns + 0.5) * 0.05 + left - 3 + 1j * ((rows + 0.5) * 0.05 + bottom + 7)) * numpy.exp(-1j * yaw) / 0.05
    assert turn == 0 and (values[at.imag.astype(int), at.real.astype(int)] == 254).mean() > 0.999
    assert len(rows) > 0.75 * (values == 254).sum()


def test_the_examples_map_and_a_worlds_look_as_slam_saves_them(tmp_path):
    solid = numpy.full((80, 120), 254)
    solid[40:60, 50:90] = 0
    make(site(tmp_path, solid), tmp_path)
    for map_file in (ROOT / "examples/maps/warehouse.yaml", tmp_path / "world_map.yaml"):
        free = free_pixels(map_file)
        outline = ndimage.binary_dilation(free, ALL_ROUND) & ~free
        assert numpy.array_equal(shades(map_file), numpy.select([free, outline], [254, 0], 205))
    assert numpy.array_equal(free, numpy.pad(solid == 254, 1))
    assert load(tmp_path / "world_map.yaml")["origin"] == pytest.approx([-0.05, -0.05, 0])


def test_a_keepout_zone_is_no_wall_but_reaches_the_planner(tmp_path):
    mask = numpy.full((80, 120), 254)
    mask[:, 60:70] = 0
    draw(tmp_path / "mask.yaml", mask)
    problem = site(tmp_path, keepout="mask.yaml", goals=[{"at": [5, 1]}])
    assert_walls_match(tmp_path / "out", make(problem, tmp_path / "out"), tmp_path / "floor.yaml")
    made = tmp_path / "out" / "world_problem.yaml"
    assert numpy.array_equal(shades(made.parent / load(made)["keepout"]), mask)
    assert sa_recbs("plan", made).returncode == 3
    assert setup.planner_parameters(load(made))["keepout_topic"] == "keepout"


@pytest.mark.parametrize(
    ("keys", "flags", "words"),
    [
        ({"map": None, "grid": ["...", "..."]}, [], "cells"),
        ({"robots": [{"name": "a<b", "start": [1, 1]}]}, [], "no valid ROS name"),
        ({"robots": [{"name": "world", "start": [1, 1]}]}, [], "keeps the name"),
        ({"robots": [{"name": "a", "start": [0.15, 1]}]}, [], "in a wall"),
        ({"robots": [{"name": "a", "start": [-9, 1]}]}, [], "off the map"),
        ({"robots": [{"name": "a", "start": [1, 1]}, {"name": "b", "start": [1.4, 1]}]}, [], "in each other"),
        ({"robot_radius": 0.02}, [], "robot_radius is 0.02"),
        ({"max_speed": 9}, [], "max_speed is 9"),
        ({}, ["--real-time-factor", "nan"], "real-time factor"),
        ({}, ["--gazebo", "classic"], "harmonic, fortress"),
    ],
)
def test_what_cannot_be_built_is_named_and_nothing_is_written(tmp_path, keys, flags, words):
    run = sa_recbs("world", site(tmp_path, **keys), tmp_path / "out", *flags)
    assert run.returncode == 2 and words in run.stderr, run.stderr
    assert not (tmp_path / "out").exists()


def test_only_an_earlier_world_is_replaced(tmp_path):
    make(WAREHOUSE, tmp_path / "ours")
    assert len(make(site(tmp_path), tmp_path / "ours").findall("model")) == 3
    (tmp_path / "world_map.yaml").write_text("mine")
    run = sa_recbs("world", WAREHOUSE, tmp_path)
    assert run.returncode == 2 and "would be replaced" in run.stderr
    assert (tmp_path / "world_map.yaml").read_text() == "mine"


def test_a_map_of_speckle_is_refused(tmp_path):
    values = numpy.full((800, 800), 254)
    values[60::2, ::2] = 0
    run = sa_recbs("world", site(tmp_path, values), tmp_path / "out")
    assert run.returncode == 2 and "limit of 100000 boxes" in run.stderr


@pytest.mark.parametrize("amcl", [True, False])
def test_the_world_the_bridge_and_nav2_agree(tmp_path, amcl):
    robots = [{"name": "a", "start": [1, 1]}, {"name": "hall/b", "start": [3, 2, 1.5]}]
    source = site(tmp_path, robots=robots, robot_radius=0.4, max_speed=1)
    problem = setup.make_world(Path(shutil.which("sa_recbs")), source, tmp_path, [] if amcl else ["--true-poses"])
    world = xml.etree.ElementTree.parse(tmp_path / "world.sdf").find("world")
    bridged = {entry["topic_name"] for entry in setup.bridge_config("harmonic", ["a", "hall/b"])}
    offered = {item.text for item in world.iter() if item.tag.endswith("topic") and "wheel_" not in item.text}
    assert bridged == offered | {"/clock"}

    model = world.find("model[@name='hall/b']")
    nav2 = setup.nav2_parameters(problem, problem["robots"][1], amcl, {})["hall/b"]
    costmap = nav2["local_costmap"]["local_costmap"]["ros__parameters"]
    (odometry,) = model.findall("plugin[tf_topic='/hall/b/tf']")
    frames = [odometry.findtext(key) for key in ("frame_id", "child_frame_id", "odom_frame", "robot_base_frame")]
    assert [costmap["global_frame"], costmap["robot_base_frame"]] == [frame for frame in frames if frame]
    assert costmap["global_frame"] == ("odom" if amcl else "map")
    assert costmap["obstacle_layer"]["scan"]["topic"] == model.findtext(".//sensor/topic")
    assert costmap["robot_radius"] == float(model.findtext(".//collision//cylinder/radius")) == 0.4
    assert nav2["amcl"]["ros__parameters"]["initial_pose"] == {"x": 3, "y": 2, "z": 0, "yaw": 1.5}
    assert nav2["controller_server"]["ros__parameters"]["FollowPath"]["desired_linear_vel"] == 1
    assert setup.planner_parameters(problem).keys() == {"robot_radius", "max_speed", "max_turn_rate", "goal_tolerance"}


def test_a_lidar_does_not_see_its_own_robot(tmp_path):
    """Gazebo's lidars see even the inside of a body, unless that is well within their least range."""
    link = make(WAREHOUSE, tmp_path).find("model[@name='r1']/link[@name='base_link']")
    height, least = numbers(link.find("sensor/pose"))[2], float(link.findtext(".//range/min"))
    seen = [
        float(visual.findtext(".//radius"))
        for visual in link.findall("visual")
        if abs(numbers(visual.find("pose"))[2] - height) < float(visual.findtext(".//length", "0")) / 2
    ]
    assert seen and max(seen) < least / 2


def test_a_users_controller_takes_the_place_of_ours(tmp_path):
    problem = setup.make_world(Path(shutil.which("sa_recbs")), WAREHOUSE, tmp_path, [])
    mppi = {"plugin": "nav2_mppi_controller::MPPIController", "vx_max": 0.4}
    file = write(tmp_path / "nav2.yaml", {"controller_server": {"ros__parameters": {"FollowPath": mppi}}})
    nav2 = setup.nav2_parameters(problem, problem["robots"][0], True, setup.nav2_changes(file))["r1"]
    server = nav2["controller_server"]["ros__parameters"]
    assert server["FollowPath"] == mppi and server["goal_checker"]["xy_goal_tolerance"] == 0.04
    with pytest.raises(ValueError, match="none of the sections"):
        setup.nav2_changes(ROOT / "config" / "planner.yaml")


def test_the_launch_picks_its_gazebo_and_names_what_is_missing(tmp_path):
    (tmp_path / "ign").write_text("#!/bin/sh\necho 6.12.0\n")
    (tmp_path / "ign").chmod(0o755)
    humble = {"ROS_DISTRO": "humble", "PATH": str(tmp_path)}
    assert setup.choose_release("", humble) == "fortress"
    with pytest.raises(ValueError, match="`gz sim` of Gazebo harmonic is missing"):
        setup.choose_release("", humble | {"ROS_DISTRO": "jazzy"})
    assert setup.gazebo_command("harmonic", "w", True, "-v 3", {"DISPLAY": ":0"}) == ["gz", "sim", "-r", "-v", "3", "w"]
    assert setup.gazebo_command("fortress", "w", False, "", {})[2:] == ["-r", "-s", "--headless-rendering", "w"]
    with pytest.raises(ValueError, match="no DISPLAY"):
        setup.gazebo_command("harmonic", "w", True, "", {})
    with pytest.raises(ValueError, match="cannot read it"):
        setup.make_world(Path(shutil.which("sa_recbs")), "-absent.yaml", tmp_path, [])
    local = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
    assert setup.discovery_warning(33, local) and not setup.discovery_warning(33, {})
