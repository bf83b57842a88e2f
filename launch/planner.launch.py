"""The planner alone."""

from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.substitutions import PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.substitutions import FindPackageShare

from launch import LaunchContext, LaunchDescription

# The arguments that, when given, override the parameter of the same name.
TEXTS = ("map_topic", "pose_source", "tf_topic")
FLAGS = ("use_sim_time", "accept_clicked_goals")


def nodes(context: LaunchContext) -> list[Node]:
    given = context.launch_configurations
    overrides: dict[str, object] = {name: given[name] for name in TEXTS if given[name]}
    overrides |= {name: given[name].lower() == "true" for name in FLAGS if given[name]}
    if given["robots"]:
        overrides["robots"] = given["robots"].strip("[]").replace(",", " ").split()
    parameters = [source for source in (given["params_file"], overrides) if source]
    started = [Node(package="sa_recbs", executable="planner", name="planner", parameters=parameters, output="screen")]
    if given["rviz"].lower() == "true":
        config = PathJoinSubstitution([FindPackageShare("sa_recbs"), "config", "fleet.rviz"])
        remappings = [("map", given["map_topic"] or "map")]
        started.append(Node(package="rviz2", executable="rviz2", arguments=["-d", config], remappings=remappings))
    return started


def generate_launch_description() -> LaunchDescription:
    defaults = PathJoinSubstitution([FindPackageShare("sa_recbs"), "config", "planner.yaml"])
    return LaunchDescription(
        [
            DeclareLaunchArgument("params_file", default_value=defaults, description="The planner's parameters"),
            DeclareLaunchArgument("robots", default_value="", description="Names, with commas between"),
            DeclareLaunchArgument("rviz", default_value="false", description="Start RViz too"),
            *(
                DeclareLaunchArgument(name, default_value="", description="Overrides the file")
                for name in TEXTS + FLAGS
            ),
            OpaqueFunction(function=nodes),
        ]
    )
