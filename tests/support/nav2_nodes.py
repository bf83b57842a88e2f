"""What Nav2's nodes tell of themselves: their parameters, their lifecycle and their sensors' topics."""

from geometry_msgs.msg import PolygonStamped
from lifecycle_msgs.msg import State
from lifecycle_msgs.srv import GetState
from rcl_interfaces.srv import GetParameters
from rclpy.parameter import Parameter
from sensor_msgs.msg import LaserScan


def stock_parameters(namespace):
    """As Nav2 1.3.13 has them, with the absolute topics put right for a robot in this namespace."""
    return {
        "controller_server": {
            "use_sim_time": False,
            "controller_plugins": ["FollowPath"],
            "goal_checker_plugins": ["general_goal_checker"],
            "general_goal_checker.xy_goal_tolerance": 0.25,
            "general_goal_checker.yaw_goal_tolerance": 0.25,
            "FollowPath.plugin": "nav2_regulated_pure_pursuit_controller::RegulatedPurePursuitController",
            "FollowPath.desired_linear_vel": 1.5,
            "FollowPath.lookahead_dist": 0.6,
        },
        "local_costmap/local_costmap": {
            "use_sim_time": False,
            "robot_radius": 0.22,
            "footprint": "[]",
            "plugins": ["voxel_layer", "inflation_layer"],
            "voxel_layer.observation_sources": "scan",
            "voxel_layer.scan.topic": f"{namespace}/scan",
        },
        "collision_monitor": {
            "polygons": ["FootprintApproach"],
            "FootprintApproach.footprint_topic": f"{namespace}/local_costmap/published_footprint",
        },
    }


class Nav2Nodes:
    """One robot's. A test may change `parameters` and `state` at any time."""

    def __init__(self, ros, robot):
        self.parameters, self.state = stock_parameters(f"{ros.namespace}/{robot}"), "active"
        for node in self.parameters:
            ros.node.create_service(GetParameters, f"{robot}/{node}/get_parameters", self.answerer(node))
        ros.node.create_service(
            GetState,
            f"{robot}/controller_server/get_state",
            lambda *_: GetState.Response(current_state=State(label=self.state)),
        )
        ros.repeat(f"{robot}/scan", LaserScan(), period=0.2)
        ros.repeat(f"{robot}/local_costmap/published_footprint", PolygonStamped(), period=0.2)

    def answerer(self, node):
        def answer(request, response):
            # rclcpp gives no values at all if one name is not declared.
            known = self.parameters[node]
            if all(name in known for name in request.names):
                response.values = [Parameter(name, value=known[name]).get_parameter_value() for name in request.names]
            return response

        return answer
