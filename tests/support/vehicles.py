"""Mosquitto and the virtual vehicles of vda-5050-lib, on loopback, and an ear on all that they are sent."""

import itertools
import json
import math
import os
import shutil
import socket
import subprocess
import threading
from pathlib import Path

import jsonschema
import paho.mqtt.client

from support import REFERENCE, ROOT
from support.server import until

SPEED = 1.5
RADIUS = 0.25
PALLET = {"stationType": "floor", "loadType": "EPAL", "duration": 1}


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Vehicle:
    def __init__(self, plant, name, start, origin=(0, 0, 0), sheet=None, keys=None, **adapter):
        self.plant, self.name, self.origin, self.adapter = plant, name, origin, adapter
        self.sheet = {"manufacturer": "acme", "serial": name, "version": "2.0.0", "origin": origin} | (sheet or {})
        self.robot = {"name": name, "start": start, "vda5050": self.sheet} | (keys or {})
        self.at, self.state, self.loads = start, None, []
        self.start()

    def start(self):
        """Where it last was, with no memory."""
        x, y, yaw = self.origin
        own = complex(self.at[0] - x, self.at[1] - y) * complex(math.cos(yaw), -math.sin(yaw))
        position = {"mapId": "map", "x": own.real, "y": own.imag, "theta": 0, "lastNodeId": "0"}
        adapter = {"initialPosition": position, "vehicleSpeed": SPEED, "tickRate": 25} | self.adapter
        settings = {"serial": self.name, "broker": self.plant.url, "adapter": adapter}
        self.state = None
        self.process = subprocess.Popen(
            ["node", Path(__file__).with_name("vehicle.js"), json.dumps(settings)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env=os.environ | {"NODE_PATH": str(ROOT / ".ros/node/node_modules")},
        )
        self.watcher = threading.Thread(target=self.watch, daemon=True)
        self.watcher.start()
        until(lambda: self.state, f"{self.name} to start")

    def watch(self):
        x, y, yaw = self.origin
        for state in (json.loads(line) for line in self.process.stdout if line.endswith("\n")):
            own = complex(state["agvPosition"]["x"], state["agvPosition"]["y"])
            on_site = complex(x, y) + own * complex(math.cos(yaw), math.sin(yaw))
            self.at, self.state = (on_site.real, on_site.imag), state
            self.plant.measure()

    def set(self, **state):
        print(json.dumps(state), file=self.process.stdin, flush=True)

    def kill(self):
        self.process.kill()
        self.process.wait()
        self.watcher.join()


class Plant:
    def __init__(self, folder):
        self.mosquitto = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin")
        assert self.mosquitto and shutil.which("node"), "install mosquitto, nodejs and npm, or run .ci/run"
        self.folder, self.port, self.vehicles, self.sent = folder, free_port(), {}, []
        self.url, self.least_distance = f"mqtt://127.0.0.1:{self.port}", math.inf
        self.start_broker()
        self.client = paho.mqtt.client.Client(paho.mqtt.client.CallbackAPIVersion.VERSION2)
        topics = [(f"uagv/v2/+/+/{topic}", 0) for topic in ("order", "instantActions")]
        self.client.on_connect = lambda client, *_: client.subscribe(topics)
        self.client.on_message = lambda _, __, message: self.sent.append((message.topic, json.loads(message.payload)))
        self.client.reconnect_delay_set(0.1, 0.1)
        self.client.connect("127.0.0.1", self.port)
        self.client.loop_start()

    def start_broker(self, more=""):
        """`more` is for its configuration. As root it would become another user, who cannot read the test's files."""
        config = self.folder / "mosquitto.conf"
        config.write_text(
            f"user root\nper_listener_settings true\nlistener {self.port} 127.0.0.1\nallow_anonymous true\n{more}"
        )
        self.broker = subprocess.Popen([self.mosquitto, "-c", config], stderr=subprocess.DEVNULL)
        until(lambda: is_listening(self.port), "the broker")

    def kill_broker(self):
        self.broker.kill()
        self.broker.wait()

    def add(self, name, start, **settings):
        self.vehicles[name] = Vehicle(self, name, start, **settings)
        return self.vehicles[name]

    def measure(self):
        pairs = itertools.combinations(list(self.vehicles.values()), 2)
        self.least_distance = min([self.least_distance, *(math.dist(a.at, b.at) for a, b in pairs)])

    def problem(self, **keys):
        """On an empty floor of 12 x 8 m."""
        (self.folder / "hall.pgm").write_bytes(b"P5 240 160 255\n" + b"\xfe" * 240 * 160)
        thresholds = {"negate": 0, "occupied_thresh": 0.65, "free_thresh": 0.2}
        hall = {"image": "hall.pgm", "resolution": 0.05, "origin": [0, 0, 0]} | thresholds
        (self.folder / "hall.yaml").write_text(json.dumps(hall))
        body = {"robot_radius": RADIUS, "max_speed": SPEED, "max_turn_rate": 6}
        robots = [vehicle.robot for vehicle in self.vehicles.values()]
        (self.folder / "plant.yaml").write_text(json.dumps({"map": "hall.yaml", "robots": robots} | body | keys))
        return self.folder / "plant.yaml"

    def messages(self, topic):
        return [message for sent_on, message in self.sent if sent_on.endswith(f"/{topic}")]

    def actions(self):
        """The type of each action of a stop, once for each id."""
        nodes = [node for order in self.messages("order") for node in order["nodes"]]
        return list({action["actionId"]: action["actionType"] for node in nodes for action in node["actions"]}.values())

    def assert_all_sent_is_valid(self):
        """By the standard's schemas, where those are at hand; and no id stands for two orders."""
        contents = {}
        for topic, message in self.sent:
            content = {key: value for key, value in message.items() if key not in ("headerId", "timestamp")}
            if topic.endswith("/order"):
                assert contents.setdefault((topic, message["orderId"], message["orderUpdateId"]), content) == content
                assert all(part["released"] for part in message["nodes"] + message["edges"])
        for topic in ("order", "instantActions") if REFERENCE.exists() else ():
            schema = json.loads((REFERENCE / f"data/vda5050/{topic}.schema").read_text())
            validator = jsonschema.Draft202012Validator(schema, format_checker=jsonschema.FormatChecker(["date-time"]))
            for message in self.messages(topic):
                validator.validate(message)

    def close(self):
        self.client.loop_stop()
        for vehicle in self.vehicles.values():
            vehicle.kill()
        self.kill_broker()
