"""The planner with light simulated robots."""

from pathlib import Path

import yaml
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, OpaqueFunction
from launch_ros.actions import Node, SetParameter

from launch import Action, LaunchContext, LaunchDescription

HERE = Path(__file__).parent
LIMITS = ("robot_radius", "max_speed", "max_turn_rate", "goal_tolerance")


def actions(context: LaunchContext) -> list[Action]:
    given = context.launch_configurations
    problem = yaml.safe_load(Path(given["problem"]).read_bytes())
    arguments = {
        "robots": ",".join(str(robot["name"]) for robot in problem["robots"]),
        "use_sim_time": "true",
        "accept_clicked_goals": "true",
        # Without a file of defaults on top of them, the problem's limits hold.
        "params_file": "",
    }
    settings = {"problem": given["problem"], "speed_up": float(given["speed_up"]), "delays": float(given["delays"])}
    return [
        Node(package="sa_recbs", executable="fleet_sim", parameters=[settings], output="screen"),
        *(SetParameter(name, float(problem[name])) for name in LIMITS if name in problem),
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
