"""The planner with light simulated robots."""

import sys
from pathlib import Path

import yaml
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, OpaqueFunction
from launch_ros.actions import Node, SetParameter

from launch import Action, LaunchContext, LaunchDescription

sys.path.append(str(Path(__file__).parent))
from ending import end_the_launch
from parameter_file import choices

HERE = Path(__file__).parent
SIZES = ("robot_radius", "max_speed", "max_turn_rate", "capacity")
LIMITS = (*SIZES, "goal_tolerance", "safety_margin", "preferred_margin")


def actions(context: LaunchContext) -> list[Action]:
    given = context.launch_configurations
    problem = yaml.safe_load(Path(given["problem"]).read_bytes())
    chosen = choices(given.get("params_file", ""), given.get("ros_namespace", ""))
    usual = {"robots": ",".join(str(robot["name"]) for robot in problem["robots"]), "accept_clicked_goals": "true"}
    arguments = {name: given.get(name) or value for name, value in usual.items() if name not in chosen}
    arguments["use_sim_time"] = "true"
    # The user's parameter file, if there is one, comes on top of these.
    limits: dict[str, object] = {name: float(problem[name]) for name in LIMITS if problem.get(name) is not None}
    limits["site_file"] = str(Path(given["problem"]).absolute())
    if "unknown_is_free" in problem:
        limits["unknown_is_free"] = str(problem["unknown_is_free"]).lower() in ("true", "yes", "on", "1")
    settings = {"problem": given["problem"], "speed_up": float(given["speed_up"]), "delays": float(given["delays"])}
    return [
        Node(
            package="sa_recbs", executable="fleet_sim", parameters=[settings], output="screen", on_exit=end_the_launch
        ),
        *(SetParameter(name, value) for name, value in limits.items()),
        IncludeLaunchDescription(str(HERE / "planner.launch.py"), launch_arguments=arguments.items()),
    ]


def generate_launch_description() -> LaunchDescription:
    example = str(HERE.parent / "examples" / "warehouse.yaml")
    return LaunchDescription(
        [
            DeclareLaunchArgument("problem", default_value=example, description="Gives the map and the robots"),
            DeclareLaunchArgument("speed_up", default_value="1.0", description="Simulated seconds in a real one"),
            DeclareLaunchArgument("delays", default_value="0.0", description="The share of time that a robot stalls"),
            OpaqueFunction(function=actions),
        ]
    )
