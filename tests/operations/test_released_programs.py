"""Programs of the first release, with its own client, against today's server."""

import json
import re
import sys

import pytest

from tests.programs import ROOT, attempt, plain_shell, run

RELEASE = "9cd05f0574f8730e2d1df4691472c947c442de24"


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    """Runs Python in that commit's files, with its packages ahead of the installed ones."""
    folder = tmp_path_factory.mktemp("release")
    if attempt("git", "archive", f"--output={folder}/all.tar", RELEASE, cwd=ROOT).returncode:
        pytest.skip(f"needs commit {RELEASE} in the checkout's history")
    run("tar", "-xf", "all.tar", cwd=folder)
    path = ":".join(str(folder / each) for each in ("protos", "client", "cli"))

    def python(*arguments):
        return run(sys.executable, *arguments, cwd=folder, env=plain_shell() | {"PYTHONPATH": path})

    assert str(folder) in python("-c", "import cobandit_client; print(cobandit_client.__file__)")
    return folder, python


def test_its_readme_and_its_commands_work(released, start_server, tmp_path):
    (folder, python), server = released, start_server()
    [example] = re.findall(r"```python\n(.*?)```", (folder / "README.md").read_text(), re.DOTALL)
    python("-c", example.replace("127.0.0.1:50051", server.address))

    def command(*words):
        return python("-m", "cobandit_cli", *words, "--server", server.address)

    assert "1 accepted, 1 learned from" in command("campaign", "show", "films")
    command("export", "films", tmp_path / "model.npz")
    command("export", "films", tmp_path / "log.csv")
    assert "phone" in (tmp_path / "log.csv").read_text()


@pytest.mark.slow
def test_its_shops_example_learns(released, server):
    printed = released[1]("examples/shops.py", server.address)
    first, *_, last = map(int, re.findall(r"Day +\d+: (\d+)%", printed))
    assert last > first + 25
    assert float(re.search(r"at 95%: (\S+) to", printed)[1]) > 0


@pytest.mark.slow
def test_what_it_imported_is_a_repeat(released, server, client, campaign, tmp_path):
    files = {
        "shop,sku,click,time,new,tags": ["a,x,1,2024-03-14 10:00,t,{a}", "a,y,0,,f,{}"],
        "shop,request_id,sku,slot,click": ["a,r,x,0,0", "a,r,y,1,1", "a,s,x,0,0"],
        "shop,sku,slot,click,tags": ['b,x,0,0,"p, q"', "b,y,1,1,q"],
    }
    client.create_campaign(campaign)
    for n, (header, rows) in enumerate(files.items()):
        (path := tmp_path / f"{n}.csv").write_text("\n".join([header, *rows]))
        released[1]("-m", "cobandit_cli", "import", campaign, path, "--server", server.address)

        command = "import", campaign, path, "--server", server.address, "--json"
        report = json.loads(attempt(sys.executable, "-m", "cobandit_cli", *command).stdout)

        assert (report["counted"], report["already_counted"]) == (0, len(rows)), header
