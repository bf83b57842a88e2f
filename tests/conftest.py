import itertools
import os

import pytest

NAMESPACES = (f"/test{os.getpid()}_{number}" for number in itertools.count())


# These mostly wait, or compile with what time is left, so scripts/test runs them beside the others.
ASIDE = ("test_http.py", "test_network.py", "test_vehicles.py", "test_install.py")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """The install tests need cargo's folders, in which scripts/test compiles while the others run."""
    items.sort(key=lambda item: item.path.name == "test_install.py")
    for item in items:
        item.add_marker(pytest.mark.xdist_group("aside" if item.path.name in ASIDE else "main"))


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


@pytest.fixture
def serve():
    from support.server import Server

    servers = []

    def serve(*arguments, **options):
        servers.append(Server(*arguments, **options))
        return servers[-1]

    yield serve
    for server in servers:
        server.process.kill()
        server.process.wait()


@pytest.fixture
def plant(tmp_path):
    """A broker, for vehicles. Every test with one also checks all that was sent to them."""
    from support.vehicles import Plant

    plant = Plant(tmp_path)
    yield plant
    plant.close()
    plant.assert_all_sent_is_valid()


@pytest.fixture
def depot(tmp_path):
    """A problem file: the example's warehouse with two robots, some places and a zone, and no work."""
    from support import ROOT, write

    problem = {
        "map": str(ROOT / "examples/maps/warehouse.yaml"),
        "places": {"shelf": [6.0, 1.3], "dock": [12.8, 1.3], "far": [19.2, 4.6]},
        "robots": [
            {"name": "r1", "start": [1, 1.2]},
            {"name": "r2", "start": [1, 3.6], "battery": {"range": 1e5, "charge_time": 100}},
        ],
        "chargers": [{"name": "west", "at": [0.8, 5.4]}],
        "zones": [{"name": "aisle", "polygon": [[4.5, 5.2], [9, 5.2], [9, 6.9], [4.5, 6.9]], "heading": 0}],
    }
    return write(tmp_path / "depot.yaml", problem)
