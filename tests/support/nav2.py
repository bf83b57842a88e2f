"""Robots behind FollowPath servers that behave as Nav2's controller server was measured to."""

import itertools
import math
import time

from nav2_msgs.action import FollowPath
from rclpy.action import ActionServer, CancelResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future
from tf2_msgs.msg import TFMessage

from support.ros import VOLATILE, flat, seconds, transform

# Brisk robots keep the tests short. The planner is told the same limits.
LIMITS = {"max_speed": 1.5, "max_turn_rate": 6.0, "pose_source": "tf", "tf_topic": "{robot}/tf"}
TOLERANCE, LOOKAHEAD, PERIOD = 0.04, 0.2, 0.025


class Robot:
    def __init__(self, ros, name, x, y, yaw=0.0):
        self.ros, self.name, self.at, self.yaw = ros, name, (x, y), yaw
        self.path, self.final_yaw, self.outcome, self.handle = [], 0.0, None, None
        self.received, self.errors, self.cancels = [], [], 0
        self.jammed = self.muted = False
        self.server = ActionServer(
            ros.node,
            FollowPath,
            f"{name}/follow_path",
            self.execute,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
            callback_group=ReentrantCallbackGroup(),
        )

    def refusal(self, path):
        points = [flat(stamped.pose)[:2] for stamped in path.poses]
        if points and seconds(path.poses[-1].header.stamp) > time.time() + 2:
            return 102
        # It looks for the robot on the first 3.5 m only.
        if not points or min(math.dist(point, self.at) for point in points[:70]) > 1.5:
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
        return FollowPath.Result(error_code=code)

    def finish(self, how, code):
        if self.outcome and not self.outcome.done():
            self.outcome.set_result((how, code))
            self.errors += [code] * bool(code)
        self.path = []

    def turn(self, towards, step):
        error = (towards - self.yaw + math.pi) % math.tau - math.pi
        self.yaw += max(-1.0, min(1.0, error / (LIMITS["max_turn_rate"] * step))) * LIMITS["max_turn_rate"] * step
        return abs(error)

    def step(self, step):
        if self.path and self.handle.is_cancel_requested:
            self.cancels += 1
            self.finish("canceled", 0)
        elif self.path and self.jammed:
            self.finish("abort", 105)
        elif self.path and math.dist(self.at, self.path[-1]) <= TOLERANCE:
            # The goal checker looks at the last pose alone, so a path that comes back is done at once.
            if self.turn(self.final_yaw, step) < 0.2:
                self.finish("succeed", 0)
        elif self.path:
            # It goes on from the nearest pose, so a side bay inside a path is skipped.
            nearest = min(
                range(min(len(self.path), 70)),
                key=lambda index: (round(math.dist(self.path[index], self.at), 2), -index),
            )
            del self.path[:nearest]
            carrot = next((point for point in self.path if math.dist(point, self.at) >= LOOKAHEAD), self.path[-1])
            if self.turn(math.atan2(carrot[1] - self.at[1], carrot[0] - self.at[0]), step) < 0.4:
                stride = min(LIMITS["max_speed"] * step, math.dist(self.at, self.path[-1]))
                self.at = self.at[0] + stride * math.cos(self.yaw), self.at[1] + stride * math.sin(self.yaw)
        links = [
            transform("map", "odom", 1.0, 0.0),
            transform("odom", "base_link", self.at[0] - 1.0, self.at[1], self.yaw),
        ]
        if not self.muted:
            self.ros.publish(f"{self.name}/tf", TFMessage(transforms=links), VOLATILE)


class Fleet:
    def __init__(self, ros, **starts):
        self.ros, self.least_distance = ros, math.inf
        self.robots = {name: Robot(ros, name, *start) for name, start in starts.items()}
        ros.node.create_timer(PERIOD, self.step)

    def __getitem__(self, name):
        return self.robots[name]

    def step(self):
        for robot in self.robots.values():
            robot.step(PERIOD)
        pairs = itertools.combinations(self.robots.values(), 2)
        self.least_distance = min([self.least_distance, *(math.dist(a.at, b.at) for a, b in pairs)])

    def start_planner(self, **parameters):
        return self.ros.start("planner", robots=list(self.robots), **LIMITS, **parameters)

    def start_adapter(self, name, **options):
        return self.ros.start("nav2_adapter", robot=name, **options)

    def is_at_rest(self):
        return not any(robot.path for robot in self.robots.values())
