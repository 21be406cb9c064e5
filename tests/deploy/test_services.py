"""The Dockerfile, the Compose file and the systemd unit, as far as they go without an engine."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from cobandit_cli.main import command_line
from cobandit_learning import code_cache
from cobandit_simulator.server import READY
from tests.deploy.prometheus import free_addresses
from tests.programs import DEPLOY, ROOT, attempt, plain_shell, program, run

DOCKERFILE = (ROOT / "Dockerfile").read_text()
COMPOSE = DEPLOY / "compose/compose.yml"
SERVICES = yaml.safe_load(COMPOSE.read_text())["services"]
UNIT = DEPLOY / "systemd/cobandit.service"


def instruction(name):
    return json.loads(re.search(rf"^{name} [^[]*(\[.*\])$", DOCKERFILE, re.M)[1])


@pytest.mark.parametrize(
    "file",
    [ROOT / "Dockerfile", COMPOSE, UNIT, ROOT / "docs/guides/production.md"],
    ids=lambda f: f.name,
)
def test_every_variable_belongs_to_a_flag(file):
    commands = command_line().commands
    known = {flag.envvar for name in ("serve", "health") for flag in commands[name].params}
    used = set(re.findall(r"COBANDIT_\w+", file.read_text()))
    assert used
    assert used <= known


def test_the_image_is_not_root():
    assert int(re.findall(r"^USER (\d+)", DOCKERFILE, re.M)[-1]) > 0


def test_the_image_compiles_to_where_the_server_looks():
    (prefix,) = re.findall(r"python -m venv (\S+)", DOCKERFILE)
    ((folder, command),) = re.findall(
        r"^RUN NUMBA_CACHE_DIR=(\S+) cobandit (\w+)", DOCKERFILE, re.M
    )
    assert Path(folder, "cobandit") == prefix / code_cache.BUILT_IN.relative_to(sys.prefix)
    assert command in command_line().commands


@pytest.mark.slow
def test_the_image_s_command_serves_and_its_health_check_tells(tmp_path):
    (address,) = free_addresses(1)
    env = plain_shell() | dict(re.findall(r"^ENV (COBANDIT_\w+)=(.+)", DOCKERFILE, re.M))
    env |= {"COBANDIT_DB": f"sqlite:///{tmp_path}/cobandit.db", "COBANDIT_SERVER": address}
    env |= {"COBANDIT_LISTEN": address, "COBANDIT_METRICS": "127.0.0.1:0"}
    command, check = instruction("ENTRYPOINT") + instruction("CMD"), instruction("HEALTHCHECK")

    with subprocess.Popen(command, env=env, stdout=subprocess.PIPE, text=True) as server:
        try:
            assert READY.match(server.stdout.readline())
            run(*check, env=env)
        finally:
            server.terminate()

    assert server.returncode == 0
    assert attempt(*check, env=env | {"COBANDIT_TIMEOUT": "0.2"}).returncode == 1


def test_compose_accepts_the_file_only_with_passwords(tmp_path):
    # A copy, which has no .env beside it.
    copy = shutil.copytree(DEPLOY, tmp_path / "deploy", ignore=shutil.ignore_patterns(".env"))
    config = [program("docker-compose", "docker-compose"), "-f", copy / "compose/compose.yml"]
    env = {"PATH": plain_shell()["PATH"]}

    refused = attempt(*config, "config", env=env)
    env |= {"POSTGRES_PASSWORD": "first", "GRAFANA_PASSWORD": "second"}
    services = yaml.safe_load(run(*config, "config", env=env))["services"]

    assert refused.returncode != 0
    assert "put it in .env" in refused.stderr
    assert services["replica-2"]["environment"]["PGPASSWORD"] == "first"


def test_compose_publishes_on_loopback_only():
    ports = [port for service in SERVICES.values() for port in service.get("ports", ())]
    assert {port.split(":")[0] for port in ports} == {"127.0.0.1"}


def test_compose_mounts_files_that_exist():
    mounts = [mount for service in SERVICES.values() for mount in service.get("volumes", ())]
    files = [COMPOSE.parent / mount.split(":")[0] for mount in mounts if mount.startswith(".")]
    assert files
    assert [file for file in files if not file.exists()] == []


def test_compose_scrapes_each_replica():
    (group,) = yaml.safe_load((COMPOSE.parent / "targets.yml").read_text())
    port = re.search(r"COBANDIT_METRICS=.*:(\d+)", DOCKERFILE)[1]
    assert group["targets"] == [f"{name}:{port}" for name, it in SERVICES.items() if "build" in it]


def test_systemd_finds_nothing_wrong_with_the_unit(tmp_path):
    unit = tmp_path / UNIT.name
    unit.write_text(UNIT.read_text().replace("/opt/cobandit/bin", str(Path(sys.executable).parent)))

    verified = attempt(program("systemd-analyze", "systemd"), "verify", unit)

    # An unknown setting is only a warning.
    assert (verified.returncode, UNIT.name in verified.stderr) == (0, False), verified.stderr
