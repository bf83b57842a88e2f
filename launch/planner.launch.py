"""The planner alone."""

import sys
from pathlib import Path

from launch.actions import DeclareLaunchArgument, GroupAction, IncludeLaunchDescription, LogInfo, OpaqueFunction
from launch_ros.actions import Node

from launch import Action, LaunchContext, LaunchDescription

sys.path.append(str(Path(__file__).parent))
from ending import end_the_launch
from parameter_file import names, planner_parameters

# The arguments that, when given, override the parameter of the same name.
TEXTS = ("map_topic", "pose_source", "tf_topic", "site_file", "http", "mqtt")
FLAGS = ("use_sim_time", "accept_clicked_goals")


def nodes(context: LaunchContext) -> list[Action]:
    given = context.launch_configurations
    overrides: dict[str, object] = {name: given[name] for name in TEXTS if given[name]}
    overrides |= {name: given[name].lower() == "true" for name in FLAGS if given[name]}
    if given["robots"]:
        overrides["robots"] = names(given["robots"])
    # Read here too, so that a wrong path is an error: launch_ros would only warn.
    from_file = planner_parameters(given["params_file"], given.get("ros_namespace", ""))
    parameters = [source for source in (given["params_file"], overrides) if source]
    planner = {"package": "sa_recbs", "executable": "planner", "name": "planner", "output": "screen"}
    started: list[Action] = [Node(**planner, parameters=parameters, on_exit=end_the_launch)]
    if given["params_file"] and not from_file:
        started.append(LogInfo(msg=f"warning: nothing in {given['params_file']} is for the node 'planner'"))
    if given["rviz"].lower() == "true":
        view = {"map_topic": given["map_topic"] or from_file.get("map_topic", "map")}
        rviz = str(Path(__file__).with_name("rviz.launch.py"))
        started.append(GroupAction([IncludeLaunchDescription(rviz, launch_arguments=view.items())]))
    return started


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            DeclareLaunchArgument("params_file", default_value="", description="The planner's parameters"),
            DeclareLaunchArgument("robots", default_value="", description="Names, with commas between"),
            DeclareLaunchArgument("rviz", default_value="false", description="Start RViz too"),
            *(
                DeclareLaunchArgument(name, default_value="", description="Overrides the file")
                for name in TEXTS + FLAGS
            ),
            OpaqueFunction(function=nodes),
        ]
    )
