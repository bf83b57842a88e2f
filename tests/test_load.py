"""The planner under load. Run with -s to see the figures."""

import itertools
import time

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseWithCovarianceStamped
from rclpy.serialization import serialize_message
from sa_recbs.srv import PlanPaths
from support.ros import LATCHED, VOLATILE, goal, grid, hall, pose

Response = PlanPaths.Response


def test_a_hundred_robots_a_changing_costmap_and_a_burst_of_requests(ros):
    spots = {f"r{index}": (2 + 3 * (index % 10), 2 + 3 * (index // 10)) for index in range(100)}
    ros.start("planner", robots=list(spots), stall_timeout=1000, pose_timeout=1000)
    reports = ros.listen(DiagnosticArray, "diagnostics")
    feeds, sent = [], itertools.count()
    for name, spot in spots.items():
        message = PoseWithCovarianceStamped()
        message.pose.pose = pose(*spot)
        feeds.append(
            (
                ros.node.create_publisher(PoseWithCovarianceStamped, f"{name}/amcl_pose", VOLATILE),
                serialize_message(message),
            )
        )

    def send_poses():
        next(sent)
        for publisher, message in feeds:
            publisher.publish(message)

    ros.node.create_timer(1 / 30, send_poses)
    # A million pixels, with an inflated obstacle that walks along the far wall.
    maps = []
    for step in range(5):
        costs = hall(50, 50, walls=[(10 + step, 45, 11.4 + step, 46.4)], value=99)
        costs[904:924, 204 + 20 * step : 224 + 20 * step] = 100
        maps.append(grid(costs))
    costmaps = itertools.cycle(maps)
    ros.node.create_timer(0.2, lambda: ros.publish("map", next(costmaps), LATCHED))

    goals = [goal("", x + 1.5, y + 1.2) for x, y in spots.values()]
    response = ros.plan(goals, time_limit=60.0)
    assert response.success and len(response.paths) == 100, response.message
    began, first = time.monotonic(), next(sent)
    client = ros.client(PlanPaths, "plan_paths")
    burst = [client.call_async(PlanPaths.Request(goals=goals, preview=True, time_limit=60.0)) for _ in range(50)]
    ros.until(lambda: all(future.done() for future in burst), "all 50 answers")
    answered = time.monotonic() - began
    statuses = [future.result().status for future in burst]
    assert set(statuses) <= {Response.SOLVED, Response.BUSY} and statuses.count(Response.SOLVED) >= 16

    reports.clear()
    ros.until(lambda: len(reports) >= 4, "diagnostics")
    ages = [
        float(value.value)
        for report in reports
        for entry in report.status
        for value in entry.values
        if value.key == "pose age"
    ]
    assert len(ages) == 100 * len(reports) and ros.statuses[-1].replans == 0
    rate = (next(sent) - first) / (time.monotonic() - began)
    print(f"poses at {rate:.0f} Hz, oldest {max(ages):.2f} s; one plan in {response.planning_time:.2f} s")
    print(f"{statuses.count(Response.SOLVED)} solved and {statuses.count(Response.BUSY)} busy in {answered:.1f} s")


def test_ten_thousand_requests_leave_memory_flat(ros):
    planner = ros.start("planner", robots=["a", "b"], effort="fast", threads=1, stall_timeout=1000)
    ros.publish("map", grid(hall(5, 4)))
    ros.place("a", 1, 1)
    ros.place("b", 1, 3)
    assert ros.plan([]).success
    client = ros.client(PlanPaths, "plan_paths")

    def request(number):
        # Missions, previews and refusals, each with names of its own.
        goals = [goal(f"g{number}", 4, 1 + number % 3), goal(f"h{number}", 3, -9 if number % 5 == 0 else 2)]
        return PlanPaths.Request(goals=goals, preview=number % 2 == 0)

    memory = []
    for first in range(0, 10_000, 10):
        futures = [client.call_async(request(number)) for number in range(first, first + 10)]
        ros.until(lambda futures=futures: all(future.done() for future in futures), "the answers")
        assert sum(future.result().success for future in futures) == 8
        memory.append(planner.mebibytes())
        ros.statuses.clear()
    print(f"{memory[99]:.1f} MiB after 1,000 requests, {memory[-1]:.1f} MiB after 10,000")
    assert memory[-1] < memory[99] + 5
