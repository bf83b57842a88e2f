"""A problem file as a running fleet: Gazebo, Nav2 for each robot, the planner, the adapters and RViz."""

import os
import sys
from pathlib import Path
from typing import Any

import yaml
from ament_index_python.packages import get_package_prefix
from launch.actions import DeclareLaunchArgument, ExecuteProcess, IncludeLaunchDescription, LogInfo, OpaqueFunction
from launch_ros.actions import Node, SetParametersFromFile

from launch import Action, LaunchContext, LaunchDescription

sys.path.append(str(Path(__file__).parent))
import gazebo_setup as setup
from ending import end_the_launch, scratch_folder
from parameter_file import choices

HERE = Path(__file__).parent
EXAMPLE = str(HERE.parent / "examples" / "warehouse.yaml")
FLAG = ["true", "false", "True", "False"]


def vital(package: str, executable: str, **options: Any) -> Node:
    """Gazebo's robots keep their last command for ever, so nothing runs on without a node that drives them."""
    return Node(package=package, executable=executable, output="screen", on_exit=end_the_launch, **options)


def saved(path: Path, contents: object) -> str:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(yaml.safe_dump(contents))
    return str(path)


def nav2(problem: setup.Tree, folder: Path, amcl: bool, changes: setup.Tree) -> list[Node]:
    """The part of Nav2 that a fleet uses: the planner takes the place of the rest."""
    nodes, names = [], []
    for topic in (topic for topic in ("map", "keepout") if topic in problem):
        parameters = {"yaml_filename": str(folder / problem[topic]), "topic_name": topic}
        nodes.append(vital("nav2_map_server", "map_server", name=f"{topic}_server", parameters=[parameters]))
        names.append(f"{topic}_server")
    programs = [("nav2_amcl", "amcl")] if amcl else []
    for robot in problem["robots"]:
        file = saved(folder / "nav2" / f"{robot['name']}.yaml", setup.nav2_parameters(problem, robot, amcl, changes))
        own_tree = [("/tf", "tf"), ("/tf_static", "tf_static")]
        for package, program in [*programs, ("nav2_controller", "controller_server")]:
            nodes.append(vital(package, program, namespace=robot["name"], parameters=[file], remappings=own_tree))
            names.append(f"{robot['name']}/{program}")
    # No bonds: on a busy machine a late heartbeat would shut the whole fleet down.
    managed = {"autostart": True, "node_names": names, "bond_timeout": 0.0}
    return [*nodes, vital("nav2_lifecycle_manager", "lifecycle_manager", parameters=[managed])]


def actions(context: LaunchContext) -> list[Action]:
    given, folder = context.launch_configurations, scratch_folder()
    gui, amcl = (given[name].lower() == "true" for name in ("gui", "amcl"))
    release = setup.choose_release(given["gazebo"], os.environ)
    command = setup.gazebo_command(release, folder / "world.sdf", gui, given["gazebo_args"], os.environ)
    flags = [f"--gazebo={release}", f"--real-time-factor={given['real_time_factor']}"]
    program = Path(get_package_prefix("sa_recbs")) / "lib" / "sa_recbs" / "sa_recbs"
    problem = setup.make_world(program, given["problem"], folder, flags if amcl else [*flags, "--true-poses"])
    robots = [robot["name"] for robot in problem["robots"]]

    bridged = {"config_file": saved(folder / "bridge.yaml", setup.bridge_config(release, robots))}
    nodes = [
        vital("ros_gz_bridge", "parameter_bridge", parameters=[bridged]),
        *nav2(problem, folder, amcl, setup.nav2_changes(given["nav2_params_file"])),
    ]
    # Beside these come the adapters, the planner, RViz with its frame, and the user's `mission`.
    warning = setup.discovery_warning(len(nodes) + len(robots) + 4, os.environ)
    fleet = {"robots": ",".join(robots), "map_topic": "map", "pose_source": "tf", "tf_topic": "{robot}/tf"}
    fleet |= {"use_sim_time": "true", "map_wait": "600"}
    if "accept_clicked_goals" not in choices(given["params_file"]):
        fleet["accept_clicked_goals"] = given.get("accept_clicked_goals") or "true"
    parameters = setup.planner_parameters(problem) | {"site_file": str(folder / "world_problem.yaml")}
    return [
        *([LogInfo(msg=warning)] if warning else []),
        ExecuteProcess(cmd=command, name="gazebo", output="screen", on_exit=end_the_launch),
        *nodes,
        # The user's parameter file, if there is one, comes on top of these.
        SetParametersFromFile(saved(folder / "planner.yaml", {"planner": {"ros__parameters": parameters}})),
        IncludeLaunchDescription(str(HERE / "nav2_fleet.launch.py"), launch_arguments=fleet.items()),
    ]


def generate_launch_description() -> LaunchDescription:
    arguments = [
        ("problem", EXAMPLE, "Gives the map and the robots", None),
        ("gui", "true", "Open Gazebo's window", FLAG),
        ("rviz", "true", "Start RViz", FLAG),
        ("amcl", "true", "false: the robots know their true poses", FLAG),
        ("gazebo", "", "harmonic or fortress; by default the one that goes with ROS_DISTRO", None),
        ("gazebo_args", "", "More arguments for Gazebo, such as '--render-engine ogre'", None),
        ("real_time_factor", "1.0", "The most simulated seconds in a real one; lower it on a slow machine", None),
        ("nav2_params_file", "", "Changes to every robot's Nav2 parameters", None),
        ("params_file", "", "The planner's parameters", None),
    ]
    declared = (
        DeclareLaunchArgument(name, default_value=default, description=description, choices=allowed)
        for name, default, description, allowed in arguments
    )
    return LaunchDescription([*declared, OpaqueFunction(function=actions)])
