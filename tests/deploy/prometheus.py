"""A real Prometheus on the shipped configuration, only quicker."""

import json
import random
import shutil
import socket
import subprocess
import time
from contextlib import contextmanager, suppress
from http.client import HTTPConnection
from urllib.parse import urlencode

import yaml

from tests.programs import DEPLOY, program

PATIENCE = 120  # seconds


def free_addresses(count):
    """Below the ports that the system hands out, so that they stay free through a restart."""
    found = []
    for port in random.SystemRandom().sample(range(15_000, 30_000), 100):
        with socket.socket() as trial, suppress(OSError):
            trial.bind(("127.0.0.1", port))
            found.append(f"127.0.0.1:{port}")
    return found[:count]


def fetch(address, path):
    link = HTTPConnection(address, timeout=PATIENCE)
    try:
        link.request("GET", path)
        response = link.getresponse()
        body = response.read().decode()
    finally:
        link.close()
    if response.status == 503:
        raise ConnectionError(body)
    assert response.status == 200, body
    return body


class Prometheus:
    def __init__(self, address):
        self.address = address

    def values(self, query, until=bool):
        """The query's values, as soon as they satisfy `until`."""
        deadline, found = time.monotonic() + PATIENCE, None
        while time.monotonic() < deadline:
            with suppress(ConnectionError):  # it is starting
                series = self.get("query", query=query)["result"]
                if until(found := [float(one["value"][1]) for one in series]):
                    return found
            time.sleep(0.1)
        raise AssertionError(f"{query} stayed at {found}")

    def get(self, resource, **arguments):
        return json.loads(fetch(self.address, f"/api/v1/{resource}?{urlencode(arguments)}"))["data"]


@contextmanager
def running(folder, address, targets):
    binary = program("prometheus", "prometheus")
    shutil.copytree(DEPLOY / "prometheus", folder, dirs_exist_ok=True)
    config = yaml.safe_load((folder / "prometheus.yml").read_text())
    config["global"] |= {"scrape_interval": "1s", "evaluation_interval": "500ms"}
    (folder / "prometheus.yml").write_text(yaml.safe_dump(config))
    (folder / "targets.yml").write_text(yaml.safe_dump([{"targets": targets}]))
    command = [binary, "--config.file=prometheus.yml", "--storage.tsdb.path=data"]
    command += [f"--web.listen-address={address}", "--log.level=warn"]
    with subprocess.Popen(command, cwd=folder) as process:
        try:
            yield Prometheus(address)
        finally:
            process.kill()
