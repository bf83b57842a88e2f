"""The end of a launch: with a node that it cannot do without, and leaving no files behind."""

import atexit
import shutil
import tempfile
from pathlib import Path

from launch.actions import Shutdown
from launch.events.process import ProcessExited

from launch import LaunchContext


def end_the_launch(event: ProcessExited, context: LaunchContext) -> list[Shutdown]:
    """Only an exception makes `ros2 launch` exit with a failure, which a service manager needs to restart it."""
    if event.returncode != 0 and not context.is_shutdown:
        raise RuntimeError(f"{event.process_name} has ended with code {event.returncode}")
    return [Shutdown(reason=f"{event.process_name} has ended")]


def scratch_folder() -> Path:
    """A new folder that lasts as long as the launch."""
    folder = tempfile.mkdtemp(prefix="sa_recbs_")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)
