"""What gazebo.launch.py gives to Gazebo, the bridge, Nav2 and the planner. None of it needs ROS."""

import math
import shlex
import shutil
import subprocess
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml
from parameter_file import load

Tree = dict[str, Any]

CONFIG = Path(__file__).parent.parent / "config"
COMMANDS = {"harmonic": ["gz", "sim"], "fortress": ["ign", "gazebo"]}
MESSAGES = {"harmonic": "gz.msgs", "fortress": "ignition.msgs"}
# A robot's topics, with their types in ROS and in Gazebo.
FROM_GAZEBO = {
    "odom": ("nav_msgs/msg/Odometry", "Odometry"),
    "scan": ("sensor_msgs/msg/LaserScan", "LaserScan"),
    "tf": ("tf2_msgs/msg/TFMessage", "Pose_V"),
}
NAV2_NODES = ("amcl", "controller_server", "local_costmap")
# How many processes on one machine find each other through Fast DDS: as ROS sets it up for localhost, and otherwise.
MOST_PROCESSES_ON_LOCALHOST, MOST_PROCESSES = 32, 100


def choose_release(wanted: str, environment: Mapping[str, str]) -> str:
    """The one that is asked for, or else the one for which the distribution's bridge is built."""
    release = wanted.lower() or ("fortress" if environment.get("ROS_DISTRO") in ("humble", "iron") else "harmonic")
    if release not in COMMANDS:
        raise ValueError(f"gazebo is {wanted!r}; give harmonic or fortress")
    command = COMMANDS[release]
    is_there = shutil.which(command[0], path=environment.get("PATH"))
    if not is_there or subprocess.run([*command, "--versions"], env=environment, capture_output=True).returncode != 0:
        raise ValueError(f"`{' '.join(command)}` of Gazebo {release} is missing; install ros_gz, or set gazebo")
    return release


def make_world(program: Path, problem: str, folder: Path, flags: list[str]) -> Tree:
    """Runs `sa_recbs world`, and returns the problem as that has read it."""
    run = subprocess.run([program, "world", *flags, "--", problem, folder], stderr=subprocess.PIPE, text=True)
    if run.returncode != 0:
        raise ValueError(run.stderr.strip().replace("--real-time-factor <N>", "real_time_factor").split("\n\n")[0])
    print(run.stderr, end="")
    made: Tree = yaml.safe_load((folder / "world_problem.yaml").read_bytes())
    return made


def gazebo_command(release: str, world: Path, gui: bool, more: str, environment: Mapping[str, str]) -> list[str]:
    flags = [] if gui else ["-s"]
    if not environment.get("DISPLAY"):
        if gui:
            raise ValueError("there is no DISPLAY for Gazebo's window; add gui:=false rviz:=false")
        flags.append("--headless-rendering")
    try:
        return [*COMMANDS[release], "-r", *flags, *shlex.split(more), str(world)]
    except ValueError as error:
        raise ValueError(f"gazebo_args: {error}") from None


def bridge_config(release: str, robots: list[str]) -> list[Tree]:
    def entry(topic: str, ros_type: str, gazebo_type: str, direction: str = "GZ_TO_ROS") -> Tree:
        types = {"ros_type_name": ros_type, "gz_type_name": f"{MESSAGES[release]}.{gazebo_type}"}
        return {"topic_name": topic, **types, "direction": direction}

    entries = [entry("/clock", "rosgraph_msgs/msg/Clock", "Clock")]
    for robot in robots:
        entries += [entry(f"/{robot}/{topic}", *types) for topic, types in FROM_GAZEBO.items()]
        entries.append(entry(f"/{robot}/cmd_vel", "geometry_msgs/msg/Twist", "Twist", "ROS_TO_GZ"))
    return entries


def merged(base: Tree, over: Tree) -> Tree:
    """`over` on top of `base`, key by key. A section that names another plugin starts afresh."""
    if "plugin" in over and over["plugin"] != base.get("plugin"):
        return over
    nested = {key for key in base.keys() & over.keys() if isinstance(base[key], dict) and isinstance(over[key], dict)}
    return base | over | {key: merged(base[key], over[key]) for key in nested}


def nav2_changes(path: str) -> Tree:
    """The user's parameters for every robot; nothing if the path is empty."""
    changes = load("nav2_params_file", path) if path else {}
    if path and not (isinstance(changes, dict) and any(isinstance(changes.get(node), dict) for node in NAV2_NODES)):
        raise ValueError(f"{path} has none of the sections {', '.join(NAV2_NODES)}; see config/nav2_controller.yaml")
    return {node: changes[node] for node in NAV2_NODES if isinstance(changes.get(node), dict)}


def nav2_parameters(problem: Tree, robot: Tree, amcl: bool, changes: Tree) -> Tree:
    """One robot's parameter file."""
    radius, speed, turn_rate = (float((problem | robot)[key]) for key in ("robot_radius", "max_speed", "max_turn_rate"))
    x, y, yaw = (float(value) for value in [*robot["start"], 0][:3])
    # It sees a second of driving ahead of its rim, and a metre more.
    sight = radius + speed + 1.0
    sensor = {"topic": f"/{robot['name']}/scan", "obstacle_max_range": sight + 1.0, "raytrace_max_range": sight + 1.5}
    costmap = {
        "robot_radius": radius,
        "width": math.floor(2 * sight),
        "height": math.floor(2 * sight),
        "global_frame": "odom" if amcl else "map",
        "obstacle_layer": {"scan": sensor},
        "inflation_layer": {"inflation_radius": radius + 0.45},
    }
    pursuit = {
        "desired_linear_vel": speed,
        "rotate_to_heading_angular_vel": turn_rate,
        "lookahead_dist": max(0.2, 0.4 * speed),
        "approach_velocity_scaling_dist": max(0.3, 0.6 * speed),
    }
    own = {
        "amcl": {"ros__parameters": {"initial_pose": {"x": x, "y": y, "z": 0.0, "yaw": yaw}}},
        "controller_server": {"ros__parameters": {"FollowPath": pursuit}},
        "local_costmap": {"local_costmap": {"ros__parameters": costmap}},
    }
    parameters: Tree = {}
    shipped = (yaml.safe_load((CONFIG / name).read_bytes()) for name in ("gazebo_nav2.yaml", "nav2_controller.yaml"))
    for layer in (*shipped, own, changes):
        parameters = merged(parameters, layer)
    return {robot["name"]: parameters}


def planner_parameters(problem: Tree) -> Tree:
    """These robots stray as real ones do, so a margin of 0 gives way to the planner's own."""
    sizes = {key: float(problem[key]) for key in ("robot_radius", "max_speed", "max_turn_rate", "goal_tolerance")}
    margins = {key: float(problem[key]) for key in ("safety_margin", "preferred_margin") if float(problem[key]) > 0}
    return sizes | margins | ({"keepout_topic": "keepout"} if "keepout" in problem else {})


def discovery_warning(processes: int, environment: Mapping[str, str]) -> str:
    """Empty if so many ROS processes will find each other."""
    is_local = environment.get("ROS_AUTOMATIC_DISCOVERY_RANGE") == "LOCALHOST"
    most = MOST_PROCESSES_ON_LOCALHOST if is_local else MOST_PROCESSES
    if processes <= most or "fastrtps" not in (environment.get("RMW_IMPLEMENTATION") or "rmw_fastrtps_cpp"):
        return ""
    remedy = "unset ROS_AUTOMATIC_DISCOVERY_RANGE" if is_local else "use another middleware"
    return f"warning: of {processes} processes, Fast DDS connects only {most}; use fewer robots, or {remedy}"
