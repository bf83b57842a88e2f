"""Ends a launch with the node that it cannot do without."""

from launch.actions import Shutdown
from launch.events.process import ProcessExited

from launch import LaunchContext


def end_the_launch(event: ProcessExited, context: LaunchContext) -> list[Shutdown]:
    """Only an exception makes `ros2 launch` exit with a failure, which a service manager needs to restart it."""
    if event.returncode != 0 and not context.is_shutdown:
        raise RuntimeError(f"{event.process_name} has ended with code {event.returncode}")
    return [Shutdown(reason=f"{event.process_name} has ended")]
