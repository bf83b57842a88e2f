"""A client that holds every answer to the server's own OpenAPI description, and `sa_recbs serve` as a process."""

import http.client
import json
import os
import re
import subprocess
import time
import urllib.parse

import jsonschema


def until(condition, what, timeout=60):
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        assert time.monotonic() < deadline, f"waited in vain for {what}"
        time.sleep(0.05)
    return result


def quote(name):
    return urllib.parse.quote(name, safe="")


def closed(schema):
    """The same schema, but an object may have no key that it does not name."""
    if isinstance(schema, list):
        return [closed(item) for item in schema]
    if not isinstance(schema, dict):
        return schema
    is_object = schema.get("type") == "object" and "properties" in schema
    return {key: closed(value) for key, value in schema.items()} | (
        {"additionalProperties": False} if is_object else {}
    )


class Client:
    def __init__(self, port, token=None):
        self.port, self.token, self.used = port, token, set()
        self.description = json.loads(self.raw("GET", "/api/openapi.json").read())
        self.components = closed(self.description["components"])

    def raw(self, method, path, body=None, headers=None):
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=30)
        credentials = {"Authorization": f"Bearer {self.token}"} if self.token else {}
        connection.request(method, path, body, credentials | {"Connection": "close"} | (headers or {}))
        return connection.getresponse()

    def validate(self, data, schema):
        schema = {"$ref": f"#/components/schemas/{schema}"} if isinstance(schema, str) else schema
        jsonschema.Draft202012Validator(schema | {"components": self.components}).validate(data)

    def call(self, method, path, body=None, headers=None):
        """The status and the content of an answer, which are as the description says."""
        response = self.raw(
            method, path, body if body is None or isinstance(body, bytes) else json.dumps(body), headers
        )
        (route,) = [
            r for r in self.description["paths"] if re.fullmatch(r.replace("{name}", "[^/]+"), path.split("?")[0])
        ]
        operation = self.description["paths"][route][method.lower()]
        kind, text = response.getheader("Content-Type").split(";")[0], response.read().decode()
        assert str(response.status) in operation["responses"], text
        content = json.loads(text) if kind == "application/json" else text
        self.validate(content, operation["responses"][str(response.status)]["content"][kind]["schema"])
        if response.status < 300:
            self.used.add((route, method.lower()))
            if body is not None and not isinstance(body, bytes):
                self.validate(body, operation["requestBody"]["content"]["application/json"]["schema"])
        return response.status, content

    def ok(self, method, path, body=None):
        status, content = self.call(method, path, body)
        assert status in (200, 201), content
        return content

    def status(self):
        return self.ok("GET", "/api/status")

    def job(self, name):
        return self.ok("GET", f"/api/jobs/{quote(name)}")

    def robot(self, name):
        return next(robot for robot in self.status()["robots"] if robot["name"] == name)

    def events(self, query="", last_id=None):
        """Each event's id, name and data."""
        headers = {} if last_id is None else {"Last-Event-ID": str(last_id)}
        with self.raw("GET", f"/api/events{query}", headers=headers) as response:
            assert (response.status, response.getheader("Content-Type")) == (200, "text/event-stream")
            self.used.add(("/api/events", "get"))
            fields, deadline = {}, time.monotonic() + 90
            for line in response:
                assert time.monotonic() < deadline, "the awaited event has not come"
                key, _, value = line.decode().removesuffix("\n").partition(": ")
                fields[key] = value
                if line == b"\n" and "event" in fields:
                    data, schemas = (
                        json.loads(fields["data"]),
                        {"hello": "Hello", "status": "Status", "missed": "Message"},
                    )
                    self.validate(data, schemas.get(fields["event"], "Event"))
                    yield int(fields["id"]) if "id" in fields else None, fields["event"], data
                    fields = {}


class Server(Client):
    def __init__(self, problem, *flags, port=0, token=None, environment=None):
        command = ["sa_recbs", "serve", problem, "--listen", f"127.0.0.1:{port}", *flags]
        self.process = subprocess.Popen(
            list(map(str, command)),
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            env=os.environ | (environment or {}),
        )
        self.greeting = self.process.stdout.readline()
        assert self.greeting, self.process.stderr.read()
        self.url = self.greeting.split()[-1]
        super().__init__(int(self.url.rpartition(":")[2]), token)

    def kill(self):
        """Returns all that it has printed."""
        self.process.kill()
        return self.greeting + "".join(self.process.communicate())
