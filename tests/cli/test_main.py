import os
import socket
import subprocess
import sys
from importlib.metadata import version

import pytest
from grpc import StatusCode

from cobandit_cli.main import command_line
from cobandit_client import CobanditError


def commands(group):
    for command in getattr(group, "commands", {}).values():
        yield command
        yield from commands(command)


def test_the_version_is_that_of_the_package(run):
    assert run("--version").out == f"cobandit {version('cobandit')}\n"


def test_no_arguments_list_the_commands(run):
    outcome = run()

    assert outcome.status == 2
    assert "\n  campaign " in outcome.err


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["dance"], "No such command 'dance'"),
        (["protos", "--loud"], "--loud"),
        (["task", "show", "shops"], "Missing argument 'TASK'"),
        (["campaign", "create", "shops", "--dimension", "many"], "--dimension"),
    ],
)
def test_a_usage_error_is_one_line(run, words, cause):
    outcome = run(*words)

    assert cause in outcome.error
    assert (outcome.status, outcome.out) == (2, "")


@pytest.mark.parametrize(
    ("error", "status", "line"),
    [
        (ValueError("two\n  lines \x1b[2J"), 1, r"two lines \x1b[2J"),
        (PermissionError(13, "Permission denied", "a.csv"), 1, "a.csv: Permission denied"),
        (CobanditError(StatusCode.NOT_FOUND, "no such task"), 1, "no such task"),
        (KeyboardInterrupt(), 130, "interrupted"),
        (KeyError("x"), 1, "unexpected KeyError: 'x' (PYTHONDEVMODE=1 shows where)"),
    ],
)
def test_whatever_a_command_raises_is_one_line(run, monkeypatch, error, status, line):
    def broken(package):
        raise error

    monkeypatch.setattr("cobandit_cli.protos.files", broken)

    outcome = run("protos")

    assert (outcome.status, outcome.error) == (status, f"cobandit: {line}")


def test_a_server_that_is_not_there_is_one_line(run):
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{held.getsockname()[1]}"

        outcome = run("campaign", "list", "--server", address, "--timeout", "1")

    assert f"{address} is unavailable" in outcome.error


def test_a_closed_pipe_ends_the_command_in_silence():
    reader, writer = os.pipe()
    os.close(reader)

    command = [sys.executable, "-m", "cobandit_cli", "protos"]
    ended = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)

    assert (ended.returncode, ended.stderr) == (141, b"")


def test_every_flag_of_every_command_has_a_variable_of_its_own():
    for command in commands(command_line()):
        variables = [str(p.envvar) for p in command.params if p.param_type_name == "option"]

        assert all(variable.startswith("COBANDIT_") for variable in variables), command.name
        assert len(set(variables)) == len(variables), command.name


def test_variables_stand_in_for_flags_and_flags_win(run, server, campaign, monkeypatch):
    monkeypatch.setenv("COBANDIT_SERVER", server.address)
    monkeypatch.setenv("COBANDIT_JSON", "1")
    monkeypatch.setenv("COBANDIT_CAMPAIGN_CREATE_HALF_LIFE", "1h")
    monkeypatch.setenv("COBANDIT_CAMPAIGN_CREATE_SEED", "1")

    created = run("campaign", "create", campaign, "--seed", "2").json

    assert created["settings"] == {"policy": "factor", "half_life": 3600, "seed": 2}


def test_help_imports_nothing_heavy():
    script = "import sys, cobandit_cli.main as m; m.main(['--help']); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()

    assert not {"grpc", "numpy", "scipy", "sqlalchemy", "matplotlib", "pyarrow"} & set(loaded)
