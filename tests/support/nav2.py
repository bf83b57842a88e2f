"""Robots behind FollowPath servers that behave as Nav2's controller server was measured to."""

import dataclasses
import itertools
import math
import random
import time

import numpy
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav2_msgs.action import FollowPath
from rclpy.action import ActionServer, CancelResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future
from tf2_msgs.msg import TFMessage

from support.ros import VOLATILE, flat, grid, pose, seconds, transform

# Brisk robots keep the tests short. The planner is told the same limits.
LIMITS = {"max_speed": 1.5, "max_turn_rate": 6.0, "pose_source": "tf", "tf_topic": "{robot}/tf"}
PERIOD = 0.025
# Pure Pursuit's footprint check on 5 cm cells fires when a robot of 0.22 m passes a corner at 0.30 m.
COLLISION = 0.305
# Humble's result has no error code.
HAS_ERROR_CODES = "error_code" in FollowPath.Result.get_fields_and_field_types()


@dataclasses.dataclass
class Tuning:
    tolerance: float
    lookahead: float
    turning_angle: float
    # How far AMCL errs. It corrects, and publishes, after each 0.25 m along an axis.
    error: float


TIGHT = Tuning(tolerance=0.04, lookahead=0.2, turning_angle=0.4, error=0.0)
STOCK = Tuning(tolerance=0.25, lookahead=0.6, turning_angle=0.785, error=0.08)


class Server(ActionServer):
    loses_cancels = False

    async def _execute_cancel_request(self, request):
        if not self.loses_cancels:
            await super()._execute_cancel_request(request)


class Robot:
    def __init__(self, fleet, name, x, y, yaw=0.0):
        self.fleet, self.ros, self.tuning, self.name, self.at, self.yaw = (
            fleet,
            fleet.ros,
            fleet.tuning,
            name,
            (x, y),
            yaw,
        )
        self.path, self.final_yaw, self.outcome, self.handle = [], 0.0, None, None
        self.received, self.errors, self.cancels = [], [], 0
        # Its controller gives up; its poses are lost; its safety stop holds it.
        self.jammed = self.muted = self.held = False
        self.error, self.corrected_at, self.random = numpy.zeros(2), None, random.Random(name)
        # An error of localisation that stays, in place of one that wanders.
        self.bias = None
        self.server = Server(
            self.ros.node,
            FollowPath,
            f"{name}/follow_path",
            self.execute,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
            callback_group=ReentrantCallbackGroup(),
        )

    @property
    def believed(self):
        return tuple(self.error + self.at)

    def refusal(self, path):
        points = [flat(stamped.pose)[:2] for stamped in path.poses]
        if points and seconds(path.poses[-1].header.stamp) > time.time() + 2:
            return 102
        # It looks for the robot on the first 3.5 m only.
        if not points or min(math.dist(point, self.believed) for point in points[:70]) > 1.5:
            return 103
        if any(math.dist(a, b) >= 0.6 for a, b in itertools.pairwise(points)):
            return 105
        return None

    async def execute(self, handle):
        # A new goal ends the old one as aborted, with no error code, and the robot keeps going.
        self.finish("abort", 0)
        path = handle.request.path
        self.received.append(path)
        self.handle, self.outcome = handle, (outcome := Future(executor=self.ros.executor))
        if code := self.refusal(path):
            self.finish("abort", code)
        else:
            self.path, self.final_yaw = [flat(stamped.pose)[:2] for stamped in path.poses], flat(path.poses[-1].pose)[2]
        how, code = await outcome
        getattr(handle, how)()
        return FollowPath.Result(error_code=code) if HAS_ERROR_CODES else FollowPath.Result()

    def finish(self, how, code):
        if self.outcome and not self.outcome.done():
            self.outcome.set_result((how, code))
            self.errors += [code] * bool(code)
        self.path = []

    def turn(self, towards, step):
        error = math.remainder(towards - self.yaw, math.tau)
        self.yaw += max(-1.0, min(1.0, error / (LIMITS["max_turn_rate"] * step))) * LIMITS["max_turn_rate"] * step
        return abs(error)

    def step(self, step):
        if self.path and self.handle.is_cancel_requested:
            self.cancels += 1
            self.finish("canceled", 0)
        elif self.path and self.jammed:
            self.finish("abort", 105)
        elif self.path and math.dist(self.believed, self.path[-1]) <= self.tuning.tolerance:
            # The goal checker looks at the last pose alone, so a path that comes back is done at once.
            if self.turn(self.final_yaw, step) < 0.2:
                self.finish("succeed", 0)
        elif self.path and not self.held:
            self.pursue(step)
        if not self.muted:
            self.localise()

    def pursue(self, step):
        here = self.believed
        # It goes on from the nearest pose, so a side bay inside a path is skipped.
        nearest = min(
            range(min(len(self.path), 70)), key=lambda index: (round(math.dist(self.path[index], here), 2), -index)
        )
        del self.path[:nearest]
        carrot = next((point for point in self.path if math.dist(point, here) >= self.tuning.lookahead), self.path[-1])
        bearing = math.atan2(carrot[1] - here[1], carrot[0] - here[0])
        error, chord = math.remainder(bearing - self.yaw, math.tau), math.dist(here, carrot)
        if abs(error) >= self.tuning.turning_angle:
            self.turn(bearing, step)
            return
        # It drives, and checks for collisions, the arc that leads from its heading to the carrot.
        curvature = 2 * math.sin(error) / chord
        if any(self.fleet.room(self.arc(curvature, share * chord)[0]) < COLLISION for share in (0.4, 0.8)):
            self.finish("abort", 104)
        else:
            self.at, self.yaw = self.arc(curvature, min(LIMITS["max_speed"] * step, math.dist(here, self.path[-1])))

    def arc(self, curvature, length):
        """The position and the yaw at its end."""
        (x, y), halfway = self.at, self.yaw + curvature * length / 2
        return (x + length * math.cos(halfway), y + length * math.sin(halfway)), self.yaw + curvature * length

    def localise(self):
        if self.tuning.error and (
            self.corrected_at is None or max(abs(numpy.subtract(self.at, self.corrected_at))) > 0.25
        ):
            self.corrected_at = self.at
            self.error = numpy.clip(self.error + [self.random.gauss(0, 0.03) for _ in "xy"], -1, 1)
            self.error *= min(1.0, self.tuning.error / numpy.linalg.norm(self.error))
            if self.bias:
                self.error = numpy.array(self.bias)
            message = PoseWithCovarianceStamped()
            message.header.frame_id, message.pose.pose = "map", pose(*self.believed, self.yaw)
            message.pose.covariance[[0, 7]] = self.tuning.error**2
            self.ros.publish(f"{self.name}/amcl_pose", message)
        links = [
            transform("map", "odom", 1.0 + self.error[0], self.error[1]),
            transform("odom", "base_link", self.at[0] - 1.0, self.at[1], self.yaw),
        ]
        self.ros.publish(f"{self.name}/tf", TFMessage(transforms=links), VOLATILE)

    def publish_costmap(self):
        """Three metres square, in the odometry's frame."""
        left, bottom = (round(20 * part) - 30 for part in self.at)
        world = numpy.pad(self.fleet.world, 60)
        message = grid(
            world[bottom + 60 : bottom + 120, left + 60 : left + 120], origin=(left / 20 - 1, bottom / 20, 0)
        )
        message.header.frame_id = "odom"
        self.ros.publish(f"{self.name}/local_costmap/costmap", message)


class Fleet:
    """`world` holds what the robots' sensors see, as a map's values. Without it they see nothing."""

    def __init__(self, ros, tuning=TIGHT, world=None, **starts):
        self.ros, self.tuning, self.world = ros, tuning, world
        self.least_distance = self.least_room = math.inf
        self.robots = {name: Robot(self, name, *start) for name, start in starts.items()}
        ros.node.create_timer(PERIOD, self.step)
        if world is not None:
            ros.node.create_timer(0.5, lambda: [robot.publish_costmap() for robot in self.robots.values()])

    def __getitem__(self, name):
        return self.robots[name]

    def room(self, at):
        """The distance to the nearest thing in the world, if that is under half a metre."""
        if self.world is None:
            return math.inf
        left, bottom = (max(0, round(20 * part) - 10) for part in at)
        rows, columns = numpy.nonzero(self.world[bottom : bottom + 21, left : left + 21] == 100)
        gaps = numpy.hypot((columns + left + 0.5) / 20 - at[0], (rows + bottom + 0.5) / 20 - at[1])
        return gaps.min(initial=math.inf)

    def step(self):
        for robot in self.robots.values():
            robot.step(PERIOD)
            self.least_room = min(self.least_room, self.room(robot.at))
        pairs = itertools.combinations(self.robots.values(), 2)
        self.least_distance = min([self.least_distance, *(math.dist(a.at, b.at) for a, b in pairs)])

    def start_planner(self, **parameters):
        return self.ros.start("planner", **{"robots": list(self.robots)} | LIMITS | parameters)

    def start_adapter(self, name, **options):
        return self.ros.start("nav2_adapter", robot=name, **options)

    def start(self, values, **parameters):
        """Starts the planner on a map of these values, and the adapters, which it returns by name."""
        self.ros.publish("map", grid(values))
        self.start_planner(**parameters)
        return {name: self.start_adapter(name) for name in self.robots}

    def is_at_rest(self):
        return not any(robot.path for robot in self.robots.values())
