"""The JavaScript client in Node. Its own tests are in clients/js/test."""

import json
import shutil

import pytest

from cobandit_server.api.http import openapi
from tests.js.package import CLIENT, install, node_tool
from tests.programs import ROOT, attempt, plain_shell, program, run

PROGRAM = """
const client = new Client(process.argv[2], { timeout: 60_000 });
client.getCampaign("none").catch((e) => console.log(e instanceof CobanditError, e.code));
"""


def test_its_types_and_routes_are_fresh(tmp_path):
    node_tool("openapi-typescript")
    document = json.dumps(openapi.document())

    run(program("node", "nodejs"), ROOT / "tools/js_types.js", tmp_path, input=document)

    fresh = {path.name: path.read_text() for path in tmp_path.iterdir()}
    stale = [name for name in fresh if fresh[name] != (CLIENT / "src" / name).read_text()]
    assert len(fresh) == 2 and stale == [], "run `make js-types`"


def test_its_own_tests_pass(server):
    env = plain_shell() | {"COBANDIT_URL": server.http_url}

    run(program("node", "nodejs"), CLIENT / "test/client.test.js", env=env)


@pytest.mark.slow
def test_its_package_serves_modules_commonjs_and_typescript(server, tmp_path):
    node, shop = program("node", "nodejs"), tmp_path / "shop"
    install(shop)
    (shop / "use.mjs").write_text('import { Client, CobanditError } from "cobandit";' + PROGRAM)
    (shop / "use.cjs").write_text(
        'const { Client, CobanditError } = require("cobandit");' + PROGRAM
    )
    for name in "typed.mts", "typed.cts":
        shutil.copy(CLIENT / "test/typed.mts", shop / name)

    for name in "use.mjs", "use.cjs":
        assert run(node, name, server.http_url, cwd=shop) == "true NOT_FOUND\n"
    strictly = "--strict", "--noEmit", "--module", "nodenext", "--lib", "es2022,dom"
    run(node_tool("tsc"), *strictly, "typed.mts", "typed.cts", cwd=shop)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "cause"),
    [({"command": "no-cobandit"}, "ENOENT"), ({"flags": ["--workers", "2"]}, "PostgreSQL")],
)
def test_a_throwaway_server_that_cannot_start_says_why_and_leaves_nothing(tmp_path, options, cause):
    script = f"await (await import('./src/testing.js')).localServer({json.dumps(options)})"
    env = plain_shell() | {"TMPDIR": str(tmp_path)}

    done = attempt(
        program("node", "nodejs"), "--input-type=module", "-e", script, cwd=CLIENT, env=env
    )

    assert "the server did not start" in done.stderr and cause in done.stderr
    assert not list(tmp_path.iterdir())
