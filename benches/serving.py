"""`serve` under load: 200 robots at work, 50 clients that watch, one that never reads, and one that sends jobs."""

import http.client
import json
import multiprocessing
import os
import random
import re
import selectors
import socket
import statistics
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import yaml
from harness import SCRATCH, binary, main, reference, table, write_problem

WATCHERS = 50
# Jobs that are sent in a second, and how many of them are kept. The others are cancelled at once.
SENT, KEPT = 10, 1
MINUTES = int(os.environ.get("SA_RECBS_MINUTES", "6"))
# From `serve`'s simulator.
TICKS_A_SECOND = 20


def site() -> tuple[Path, list[str]]:
    """The crowd in Nav2's warehouse, whose ends become places, with a first job for half of it."""
    source = reference("problems", "traffic", "nav2_warehouse-200.yaml")
    problem = yaml.safe_load(source.read_text())
    places = {f"p{number}": robot.pop("end") for number, robot in enumerate(problem["robots"])}
    rng = random.Random(0)
    jobs = [job(f"first{number}", list(places), rng) for number in range(100)]
    changes = {"map": str(source.parent / problem["map"]), "places": places, "jobs": jobs}
    return write_problem("site", problem | changes), list(places)


def job(name: str, places: list[str], rng: random.Random) -> dict[str, Any]:
    return {"name": name, "stops": [{"at": place, "dwell": 3} for place in rng.sample(places, 2)]}


@contextmanager
def served(problem: Path) -> Iterator[tuple[int, int]]:
    """Its process id and its port."""
    state = SCRATCH / f"state-{time.monotonic_ns()}.yaml"
    command = [binary(), "serve", problem, "--listen", "127.0.0.1:0", "--state", state]
    with subprocess.Popen([str(word) for word in command], stdout=subprocess.PIPE, text=True) as server:
        try:
            assert server.stdout
            yield server.pid, int(server.stdout.readline().rpartition(":")[2])
        finally:
            server.terminate()


def subscribe(port: int) -> socket.socket:
    connection = socket.create_connection(("127.0.0.1", port))
    connection.sendall(b"GET /api/events HTTP/1.1\r\nHost: localhost\r\n\r\n")
    return connection


def watch(port: int, count: int) -> None:
    """Reads as `count` clients. Another never reads, and comes back when it has been dropped."""
    readers, buffer = selectors.DefaultSelector(), bytearray(1 << 20)
    for _ in range(count):
        readers.register(subscribe(port), selectors.EVENT_READ)
    while True:
        with subscribe(port):
            until = time.monotonic() + 60
            while time.monotonic() < until:
                for key, _ in readers.select(1):
                    assert os.readv(key.fd, [buffer]), "a watcher was dropped"


def ask(client: http.client.HTTPConnection, method: str, path: str, body: object = None) -> str:
    client.request(method, path, None if body is None else json.dumps(body))
    response = client.getresponse()
    text = response.read().decode()
    assert response.status < 300, text
    return text


def metric(text: str, name: str) -> float:
    found = re.search(f"^sa_recbs_{re.escape(name)} (.*)$", text, re.MULTILINE)
    assert found, name
    return float(found[1])


def mebibytes(pid: int) -> int:
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") >> 20


def submit_for_a_minute(client: http.client.HTTPConnection, places: list[str], rng: random.Random) -> list[float]:
    """Each submission's milliseconds. They come at random moments, so that none is in step with the ticks."""
    times: list[float] = []
    until = time.monotonic() + 60
    while time.monotonic() < until:
        time.sleep(rng.expovariate(SENT))
        name, began = f"j{rng.getrandbits(48)}", time.perf_counter()
        is_kept = len(times) % (SENT // KEPT) == 0
        ask(client, "POST", "/api/jobs", job(name, places, rng))
        times.append(1000 * (time.perf_counter() - began))
        if not is_kept:
            ask(client, "DELETE", f"/api/jobs/{name}?unloaded=true")
    return times


def measure() -> list[object]:
    problem, places = site()
    rng, times, memory = random.Random(1), [], []
    with served(problem) as (pid, port):
        audience = multiprocessing.Process(target=watch, args=(port, WATCHERS), daemon=True)
        audience.start()
        client, began = http.client.HTTPConnection("127.0.0.1", port), time.monotonic()
        for _ in range(MINUTES):
            times += submit_for_a_minute(client, places, rng)
            memory.append(mebibytes(pid))
        metrics, seconds = ask(client, "GET", "/metrics"), time.monotonic() - began
        assert audience.is_alive()
        audience.terminate()
    ticks = metric(metrics, "tick_interval_seconds_count")
    on_time = metric(metrics, 'tick_interval_seconds_bucket{le="0.075"}')
    return [
        f"{ticks / seconds / TICKS_A_SECOND:.3f}",
        f"{1 - on_time / ticks:.2%}",
        statistics.median(times),
        statistics.quantiles(times, n=100)[98],
        max(times),
        int(metric(metrics, 'jobs_ended_total{state="done"}')),
        " ".join(map(str, memory)),
    ]


def load() -> None:
    header = ["pace", "ticks over 25 ms late", "median, ms", "99th percentile", "longest", "jobs done"]
    table([*header, "MiB after each minute"], [measure()])


if __name__ == "__main__":
    main(load)
