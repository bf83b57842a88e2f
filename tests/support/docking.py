"""A robot's DockRobot and UndockRobot servers, which drive straight between the staging pose and the dock."""

import math

import numpy
from nav2_msgs.action import DockRobot, UndockRobot
from rclpy.action import ActionServer
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future

from support.nav2 import PERIOD
from support.ros import flat

SPEED = 0.5
# Nav2's dock_prestaging_tolerance and docking_threshold.
NEAR, RIGHT_IN = 0.5, 0.05


class DockingServer:
    def __init__(self, robot):
        self.robot, self.served, self.has_shared_the_wheels = robot, [], False
        # Where it last docked the robot. A server that has just started does not know.
        self.dock_pose = None
        self.staging = self.target = self.arrival = None
        node, group = robot.ros.node, ReentrantCallbackGroup()
        self.servers = [
            ActionServer(node, DockRobot, f"{robot.name}/dock_robot", self.dock, callback_group=group),
            ActionServer(node, UndockRobot, f"{robot.name}/undock_robot", self.undock, callback_group=group),
        ]
        node.create_timer(PERIOD, self.step)

    async def dock(self, handle):
        request = handle.request
        x, y, yaw = flat(request.dock_pose.pose)
        self.staging = (x - 0.7 * math.cos(yaw), y - 0.7 * math.sin(yaw))
        is_near = min(math.dist(self.robot.at, place) for place in (self.staging, (x, y))) <= NEAR
        if request.use_dock_id or request.navigate_to_staging_pose or not is_near:
            handle.abort()
            return DockRobot.Result(success=False)
        self.dock_pose = (x, y)
        await self.drive(handle, "dock", self.dock_pose)
        return DockRobot.Result(success=True)

    async def undock(self, handle):
        if self.dock_pose is None or math.dist(self.robot.at, self.dock_pose) > RIGHT_IN:
            handle.abort()
            return UndockRobot.Result(success=False)
        await self.drive(handle, "undock", self.staging)
        return UndockRobot.Result(success=True)

    async def drive(self, handle, what, target):
        self.target, self.arrival = target, Future(executor=self.robot.ros.executor)
        await self.arrival
        self.served.append(f"{what} {handle.request.dock_type}")
        handle.succeed()

    def step(self):
        if self.target is None:
            return
        self.has_shared_the_wheels |= bool(self.robot.path)
        way = numpy.subtract(self.target, self.robot.at)
        if (length := numpy.linalg.norm(way)) > SPEED * PERIOD:
            self.robot.at = tuple(self.robot.at + way * SPEED * PERIOD / length)
        else:
            self.target = None
            self.arrival.set_result(None)
