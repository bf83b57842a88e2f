"""A real rclpy client, and the package's real nodes as child processes."""

import json
import math
import os
import signal
import subprocess
import time
from pathlib import Path

import numpy
import rclpy
from geometry_msgs.msg import Point, Pose, PoseWithCovarianceStamped, Quaternion, TransformStamped
from nav_msgs.msg import OccupancyGrid
from PIL import Image
from rcl_interfaces.srv import SetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile
from sa_recbs.msg import Goal, GoalStatus, MissionStatus
from sa_recbs.srv import PlanPaths
from std_srvs.srv import Trigger

from support import ROOT

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
VOLATILE = QoSProfile(depth=10)


def pose(x, y, yaw=0.0):
    return Pose(
        position=Point(x=float(x), y=float(y)), orientation=Quaternion(z=math.sin(yaw / 2), w=math.cos(yaw / 2))
    )


def flat(message):
    return message.position.x, message.position.y, 2 * math.atan2(message.orientation.z, message.orientation.w)


def transform(parent, child, x, y, yaw=0.0):
    message = TransformStamped(child_frame_id=child)
    message.header.frame_id = parent
    message.transform.translation.x, message.transform.translation.y = float(x), float(y)
    message.transform.rotation = pose(0, 0, yaw).orientation
    return message


def goal(name, x, y, **fields):
    return Goal(name=name, position=Point(x=float(x), y=float(y)), **fields)


def seconds(stamp):
    return stamp.sec + stamp.nanosec * 1e-9


def grid(values, resolution=0.05, origin=(0, 0, 0)):
    message = OccupancyGrid()
    message.header.frame_id = "map"
    message.info.height, message.info.width = values.shape
    message.info.resolution, message.info.origin = resolution, pose(*origin)
    message.data.frombytes(values.astype(numpy.int8).tobytes())
    return message


def hall(width=12.0, height=8.0, walls=(), value=100):
    """The values of a floor at 5 cm a pixel, with walls given as left, bottom, right and top."""
    values = numpy.zeros((round(height * 20), round(width * 20)), numpy.int8)
    for left, bottom, right, top in walls:
        values[round(bottom * 20) : round(top * 20), round(left * 20) : round(right * 20)] = value
    return values


def warehouse():
    return grid(numpy.where(numpy.asarray(Image.open(ROOT / "examples/maps/warehouse.png"))[::-1] > 250, 0, 100))


class Process:
    def __init__(self, command, log):
        self.log = log
        with log.open("w") as output:
            self.child = subprocess.Popen(command, stdout=output, stderr=subprocess.STDOUT)

    def end(self, how=signal.SIGINT):
        if self.child.poll() is None:
            self.child.send_signal(how)
        try:
            return self.child.wait(15)
        except subprocess.TimeoutExpired:
            self.child.kill()
            raise

    def mebibytes(self):
        return int(Path(f"/proc/{self.child.pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE") / 2**20


class Inbox(list):
    """A topic's messages. Topics are discovered in any order, so asking for a message waits until there is one."""

    def __init__(self, ros, topic):
        super().__init__()
        self.ros, self.topic = ros, topic

    def __getitem__(self, index):
        if isinstance(index, int):
            self.ros.until(lambda: len(self), f"a message on {self.topic}")
        return super().__getitem__(index)


class Ros:
    """Everything happens in one namespace, and only while `until` or `pause` runs."""

    def __init__(self, namespace, folder):
        self.namespace, self.folder, self.processes = namespace, folder, []
        self.node = rclpy.create_node("client", namespace=namespace, start_parameter_services=False)
        self.executor = SingleThreadedExecutor()
        self.executor.add_node(self.node)
        self.publishers, self.clients = {}, {}
        self.statuses = self.listen(MissionStatus, "mission_status", LATCHED)

    def close(self):
        for process in self.processes:
            process.end()
            print(process.log.read_text()[-3000:])
        self.executor.shutdown()
        self.node.destroy_node()

    def arguments(self, **parameters):
        words = ["--ros-args", "-r", f"__ns:={self.namespace}"]
        for topic in ("clock", "tf", "tf_static", "diagnostics"):
            words += ["-r", f"/{topic}:={self.namespace}/{topic}"]
        for name, value in parameters.items():
            words += ["-p", f"{name}:={json.dumps(str(value) if isinstance(value, Path) else value)}"]
        return words

    def start(self, program, prefix=(), **parameters):
        log = self.folder / f"{Path(program).name}{len(self.processes)}.log"
        self.processes.append(Process([*prefix, program, *self.arguments(**parameters)], log))
        return self.processes[-1]

    def spawn(self, *command, **parameters):
        log = self.folder / f"command{len(self.processes)}.log"
        self.processes.append(Process([*map(str, command), *self.arguments(**parameters)], log))
        return self.processes[-1]

    def run(self, *command, **parameters):
        """Runs a command to its end, while this node goes on spinning."""
        process = self.spawn(*command, **parameters)
        self.until(lambda: process.child.poll() is not None, f"the end of {command}")
        # Fast DDS complains of the shared memory that a killed process has left, and goes on.
        lines = process.log.read_text().splitlines(keepends=True)
        return process.child.returncode, "".join(line for line in lines if "RTPS_TRANSPORT_SHM" not in line)

    def until(self, condition, what, timeout=60.0):
        """The timeout only keeps a broken test from hanging."""
        deadline = time.monotonic() + timeout
        while not (result := condition()):
            assert time.monotonic() < deadline, f"waited in vain for {what}; status: {self.statuses[-1:]}"
            self.executor.spin_once(timeout_sec=0.02)
        return result

    def pause(self, duration):
        end = time.monotonic() + duration
        self.until(lambda: time.monotonic() > end, "time to pass")

    def listen(self, kind, topic, qos=VOLATILE):
        messages = Inbox(self, topic)
        self.node.create_subscription(kind, topic, messages.append, qos)
        return messages

    def publish(self, topic, message, qos=LATCHED):
        if topic not in self.publishers:
            self.publishers[topic] = self.node.create_publisher(type(message), topic, qos)
        self.publishers[topic].publish(message)

    def repeat(self, topic, message, qos=VOLATILE, period=0.1):
        return self.node.create_timer(period, lambda: self.publish(topic, message, qos))

    def place(self, robot, x, y, yaw=0.0, frame="map"):
        message = PoseWithCovarianceStamped()
        message.header.frame_id, message.header.stamp = frame, self.node.get_clock().now().to_msg()
        message.pose.pose = pose(x, y, yaw)
        self.publish(f"{robot}/amcl_pose", message)

    def client(self, kind, name):
        if name not in self.clients:
            self.clients[name] = self.node.create_client(kind, name, qos_profile=QoSProfile(depth=200))
            self.until(self.clients[name].service_is_ready, name)
            # Fast DDS drops the answer to a client that the server has not discovered yet.
            self.pause(0.2)
        self.until(self.clients[name].service_is_ready, name)
        return self.clients[name]

    def forget_clients(self):
        """After a server has been killed, its ghost lingers in discovery and would swallow a request."""
        for client in self.clients.values():
            self.node.destroy_client(client)
        self.clients.clear()

    def call(self, kind, name, request):
        future = self.client(kind, name).call_async(request)
        self.until(future.done, f"an answer from {name}")
        return future.result()

    def trigger(self, name):
        return self.call(Trigger, name, Trigger.Request())

    def ask(self, goals, **fields):
        return self.call(PlanPaths, "plan_paths", PlanPaths.Request(goals=goals, **fields))

    def plan(self, goals, **fields):
        """Asks until the planner has its map and its poses."""

        def answer():
            response = self.ask(goals, **fields)
            if response.status not in (response.NO_MAP, response.NO_POSE):
                return response
            self.pause(0.05)

        return self.until(answer, "the map and the poses to arrive")

    def set_parameter(self, name, value):
        request = SetParameters.Request(parameters=[Parameter(name, value=value).to_parameter_msg()])
        return self.call(SetParameters, "planner/set_parameters", request).results[0]

    def status(self, condition, what, timeout=60.0):
        return self.until(lambda: self.statuses and condition(self.statuses[-1]) and self.statuses[-1], what, timeout)

    def completion(self, timeout=120.0):
        """Who served each goal."""
        status = self.status(lambda status: status.state == MissionStatus.COMPLETED, "the mission's end", timeout)
        return {goal.name: goal.robot for goal in status.goals if goal.state == GoalStatus.SERVED}
