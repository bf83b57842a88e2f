"""Nav2's two TurtleBots in Gazebo, with the planner, adapters and RViz. Click goals with Publish Point.

Written against the source of nav2_bringup 1.3.13; it has not been run.
"""

import sys
from pathlib import Path
from typing import Any

import yaml
from ament_index_python.packages import get_package_share_directory
from launch.actions import GroupAction, IncludeLaunchDescription

from launch import LaunchDescription

sys.path.append(str(Path(__file__).parent))
from ending import scratch_folder

HERE = Path(__file__).parent
# Where unique_multi_tb3_simulation_launch.py spawns them.
STARTS = {"robot1": (0.0, 0.5), "robot2": (0.0, -0.5)}


def nav2_parameters(bringup: Path, robot: str) -> dict[str, Any]:
    """Nav2's own parameters for a robot, with our controller settings and an initial pose."""
    parameters: dict[str, Any] = yaml.safe_load(
        (bringup / "params" / f"nav2_multirobot_params_{robot[-1]}.yaml").read_text()
    )
    ours = yaml.safe_load((HERE.parent / "config" / "nav2_controller.yaml").read_text())
    parameters["controller_server"]["ros__parameters"] |= ours["controller_server"]["ros__parameters"]
    x, y = STARTS[robot]
    parameters["amcl"]["ros__parameters"] |= ours["amcl"]["ros__parameters"] | {
        "set_initial_pose": True,
        "initial_pose": {"x": x, "y": y, "z": 0.0, "yaw": 0.0},
    }
    return parameters


def generate_launch_description() -> LaunchDescription:
    bringup, folder = Path(get_package_share_directory("nav2_bringup")), scratch_folder()
    nav2 = {"autostart": "true", "use_rviz": "False"}
    for robot in STARTS:
        (folder / f"{robot}.yaml").write_text(yaml.safe_dump(nav2_parameters(bringup, robot)))
        nav2[f"{robot}_params_file"] = str(folder / f"{robot}.yaml")
    fleet = {"robots": ",".join(STARTS), "use_sim_time": "true", "accept_clicked_goals": "true", "rviz": "true"}
    fleet["map_wait"] = "60"
    simulation = bringup / "launch" / "unique_multi_tb3_simulation_launch.py"
    return LaunchDescription(
        [
            # In a group, so that our params_file is not Nav2's.
            GroupAction([IncludeLaunchDescription(str(HERE / "nav2_fleet.launch.py"), launch_arguments=fleet.items())]),
            IncludeLaunchDescription(str(simulation), launch_arguments=nav2.items()),
        ]
    )
