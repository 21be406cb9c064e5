"""The JavaScript client, installed as a user would."""

import shutil

import pytest

from tests.programs import ROOT, plain_shell, program, run

CLIENT = ROOT / "clients/js"
OFFLINE = {"npm_config_offline": "true", "npm_config_audit": "false"}


def node_tool(name):
    path = ROOT / "node_modules/.bin" / name
    return path if path.exists() else pytest.skip(f"needs {name}: run `npm ci`")


def install(folder):
    """From a copy of the client alone, with no build and no registry."""
    npm, env = program("npm", "npm"), plain_shell() | OFFLINE
    source = shutil.copytree(CLIENT, folder.with_name("clone"))
    folder.mkdir()
    (folder / "package.json").write_text('{"type": "module"}')
    packed = run(npm, "pack", "--silent", cwd=source, env=env).strip()
    run(npm, "install", source / packed, cwd=folder, env=env)
