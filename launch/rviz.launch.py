"""RViz for a planner that runs already or is starting, with its whole floor in view."""

import re
import sys
from pathlib import Path

import yaml
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.events.process import ProcessExited
from launch_ros.actions import Node

from launch import Action, LaunchContext, LaunchDescription

sys.path.append(str(Path(__file__).parent))
from ending import scratch_folder


def actions(context: LaunchContext) -> list[Action]:
    given, config = dict(context.launch_configurations), scratch_folder() / "fleet.rviz"
    # Taken now, because a group that this is in will have ended when RViz starts.
    place = {"namespace": given.get("ros_namespace")}
    remappings = [("map", given["map_topic"] or "map"), *given.get("ros_remaps", [])]

    def open_rviz(_: ProcessExited, later: LaunchContext) -> list[Action]:
        if later.is_shutdown or not config.exists():
            return []
        # RViz warns of a frame that /tf does not name, and robots with their own TF topics leave that empty.
        frame = yaml.safe_load(config.read_bytes())["Visualization Manager"]["Global Options"]["Fixed Frame"]
        link = ["--frame-id", frame, "--child-frame-id", f"{frame}_in_rviz"]
        return [
            Node(package="tf2_ros", executable="static_transform_publisher", arguments=link, **place),
            Node(package="rviz2", executable="rviz2", arguments=["-d", str(config)], remappings=remappings, **place),
        ]

    if not re.fullmatch(r"\d*\.?\d*[1-9]\d*\.?\d*", given["map_wait"]):
        raise ValueError(f"map_wait is {given['map_wait']!r}; give a number of seconds above zero")
    view = ["view", str(config), "--wait", given["map_wait"]]
    return [Node(package="sa_recbs", executable="mission", arguments=view, output="screen", on_exit=open_rviz)]


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            DeclareLaunchArgument("map_topic", default_value="map", description="The planner's map"),
            DeclareLaunchArgument("map_wait", default_value="10", description="The most seconds to wait for it"),
            OpaqueFunction(function=actions),
        ]
    )
