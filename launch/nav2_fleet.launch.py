"""The planner, and an adapter for each robot of a Nav2 fleet that is already running."""

import sys
from pathlib import Path

from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, OpaqueFunction
from launch_ros.actions import Node

from launch import Action, LaunchContext, LaunchDescription

sys.path.append(str(Path(__file__).parent))
from parameter_file import choices, names, planner_parameters

HERE = Path(__file__).parent


def actions(context: LaunchContext) -> list[Action]:
    given = context.launch_configurations
    source = given.get("params_file", ""), given.get("ros_namespace", "")
    robots = names(given["robots"] or planner_parameters(*source).get("robots", []))
    if not robots:
        raise ValueError("name the robots, in the argument `robots` or in the planner's params_file")
    # Nav2's multi-robot convention: each robot has its own map and TF topics.
    usual = {"map_topic": f"{robots[0]}/map", "pose_source": "tf", "tf_topic": "{robot}/tf"}
    chosen = choices(*source)
    arguments = {name: given.get(name) or value for name, value in usual.items() if name not in chosen}
    started: list[Action] = [
        IncludeLaunchDescription(str(HERE / "planner.launch.py"), launch_arguments=arguments.items())
    ]
    if given["adapters"].lower() == "true":
        started += [
            Node(
                package="sa_recbs",
                executable="nav2_adapter",
                namespace=robot,
                parameters=[given["adapter_params_file"]],
                output="screen",
            )
            for robot in robots
        ]
    return started


def generate_launch_description() -> LaunchDescription:
    adapter_defaults = str(HERE.parent / "config" / "nav2_adapter.yaml")
    return LaunchDescription(
        [
            DeclareLaunchArgument("robots", default_value="", description="Their namespaces, with commas between"),
            DeclareLaunchArgument("adapters", default_value="true", description="false if each robot runs its own"),
            DeclareLaunchArgument(
                "adapter_params_file", default_value=adapter_defaults, description="Their parameters"
            ),
            OpaqueFunction(function=actions),
        ]
    )
