import itertools
import os

import pytest

NAMESPACES = (f"/test{os.getpid()}_{number}" for number in itertools.count())


def pytest_collection_modifyitems(items):
    """The install tests need cargo's folders, in which scripts/test compiles while the others run."""
    items.sort(key=lambda item: item.path.name == "test_install.py")


@pytest.fixture(scope="session")
def context():
    # Without ROS this import fails, and with it every ROS test: none is skipped.
    import rclpy

    isolated = (
        os.environ.get("ROS_AUTOMATIC_DISCOVERY_RANGE") == "LOCALHOST" and os.environ.get("ROS_DOMAIN_ID", "0") != "0"
    )
    assert isolated, "run the tests with scripts/test, which keeps them away from real robots"
    rclpy.init()
    yield
    rclpy.shutdown()


@pytest.fixture
def ros(context, tmp_path):
    from support.ros import Ros

    ros = Ros(next(NAMESPACES), tmp_path)
    yield ros
    ros.close()
