"""Programs of earlier releases, each with its own client, against today's server."""

import json
import re
import sys

import pytest

from cobandit_client import Client
from tests.programs import attempt, from_conda_forge, program
from tests.releases import FIRST, SECOND, Release

pytestmark = pytest.mark.slow

HTTP = "--http", "127.0.0.1:0"


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    return Release(FIRST, tmp_path_factory.mktemp("first"))


@pytest.fixture(scope="module")
def second(tmp_path_factory):
    return Release(SECOND, tmp_path_factory.mktemp("second"))


@pytest.fixture(params=["first", "second"])
def release(request):
    return request.getfixturevalue(request.param)


@pytest.fixture
def own_server(start_server):
    """The manual's examples name their campaigns."""
    return start_server(*HTTP)


@pytest.fixture
def own_client(own_server):
    with Client(own_server.address) as connected:
        yield connected


def test_its_readme_and_its_commands_work(release, own_server, tmp_path):
    release.follow("README.md", own_server, tmp_path, languages=["python"])

    def command(*words):
        return release.python("-m", "cobandit_cli", *words, "--server", own_server.address)

    assert "1 accepted, 1 learned from" in command("campaign", "show", "films")
    command("export", "films", tmp_path / "model.npz")
    command("export", "films", tmp_path / "log.csv")
    assert "phone" in (tmp_path / "log.csv").read_text()


def test_the_second_client_makes_every_call(second, own_server):
    second.python("tests/every_call.py", own_server.address)

    assert "Traceback" not in own_server.log.read_text()


def test_the_first_shops_example_learns(first, server):
    printed = first.python("examples/shops.py", server.address)
    earliest, *_, last = map(int, re.findall(r"Day +\d+: (\d+)%", printed))
    assert last > earliest + 25
    assert float(re.search(r"at 95%: (\S+) to", printed)[1]) > 0


def test_the_first_manual_can_be_followed(first, own_server, own_client, tmp_path):
    assert "the policy beats the holdout" in first.follow("docs/tutorial.md", own_server, tmp_path)
    assert own_client.get_campaign("next-month").learned == own_client.get_campaign("shops").learned

    first.follow("docs/files.md", own_server, tmp_path)
    assert "kind=tea" in own_client.get_campaign("drinks").feature_names

    assert "Deleted campaign" in first.follow("docs/commands.md", own_server, tmp_path, blocks=1)


def test_the_first_guide_to_the_client_teaches_a_server(first, own_server, own_client, tmp_path):
    first.follow("docs/client.md", own_server, tmp_path)

    assert any(campaign.rewards for campaign in own_client.list_campaigns())


def test_the_second_shop_and_the_guides_that_build_on_it(second, own_server, own_client, tmp_path):
    def guide(name):
        return second.follow(f"docs/guides/{name}.md", own_server, tmp_path)

    printed = guide("shop")
    assert "the policy beats the holdout" in printed and "Not counted" not in printed

    printed, page = guide("results"), (second.folder / "docs/guides/results.md").read_text()
    assert [name for name in re.findall(r"\*\*(.+?)\*\*", page) if name not in printed] == []

    assert "factor would have done better than the log" in guide("would-it-help")
    assert own_client.get_campaign("banner").settings["holdout"] == 0.05

    guide("not-learning")
    assert own_client.get_campaign("shops").settings["half_life"] == 30 * 86400

    printed = guide("mistakes")
    assert "Erased 2 " in printed and "Imported 2 of 2" in printed

    assert "Erased 1 " in guide("privacy")
    assert not [entry for entry in own_client.export_log("shops") if entry.task == "shop-2"]

    assert "--retention 90d" in second.follow(
        "docs/guides/production.md", own_server, tmp_path, in_one_shell=True
    )


def test_the_second_guides_to_importing(second, own_server, own_client, tmp_path):
    second.follow("docs/guides/migrating.md", own_server, tmp_path)
    second.follow("docs/reference/files.md", own_server, tmp_path)

    assert [(e.task, e.reward) for e in own_client.export_log("news")] == [("north", 1)] * 2
    assert "kind=tea" in own_client.get_campaign("drinks").feature_names


@pytest.mark.parametrize(
    ("name", "page", "campaigns"),
    [
        ("first", "docs/api.md", ["news"]),
        ("second", "docs/guides/other-languages.md", ["menu", "news"]),
    ],
)
def test_its_calls_with_curl_and_grpcurl_report_a_click(
    name, page, campaigns, request, own_server, own_client, tmp_path
):
    grpcurl = from_conda_forge("grpcurl", "bin/grpcurl")

    request.getfixturevalue(name).follow(page, own_server, tmp_path, path=[grpcurl.parent])

    assert [own_client.get_campaign(each).rewards for each in campaigns] == [1] * len(campaigns)


def test_its_node_example_learns_with_and_without_a_key(release, own_server):
    program("node", "nodejs"), program("npm", "npm")
    folder = release.folder / "examples/node"

    printed = release.follow("examples/node/README.md", own_server, folder, in_one_shell=True)

    clicks = [int(count) for count in re.findall(r"(\d+) clicks", printed)]
    assert len(clicks) == 8 and clicks[-1] > 30, printed  # of 50, where chance gets 17


def test_the_second_shops_example_learns(second, server):
    printed = second.python("examples/shops.py", server.address)
    assert int(re.search(r"(\d+)% of its first", printed)[1]) > 52, printed
    assert float(re.search(r"at 95%: (\S+) to", printed)[1]) > 0, printed


def test_what_it_imported_is_a_repeat(first, server, client, campaign, tmp_path):
    files = {
        "shop,sku,click,time,new,tags": ["a,x,1,2024-03-14 10:00,t,{a}", "a,y,0,,f,{}"],
        "shop,request_id,sku,slot,click": ["a,r,x,0,0", "a,r,y,1,1", "a,s,x,0,0"],
        "shop,sku,slot,click,tags": ['b,x,0,0,"p, q"', "b,y,1,1,q"],
    }
    client.create_campaign(campaign)
    for n, (header, rows) in enumerate(files.items()):
        (path := tmp_path / f"{n}.csv").write_text("\n".join([header, *rows]))
        first.python("-m", "cobandit_cli", "import", campaign, path, "--server", server.address)

        command = "import", campaign, path, "--server", server.address, "--json"
        report = json.loads(attempt(sys.executable, "-m", "cobandit_cli", *command).stdout)

        assert (report["counted"], report["already_counted"]) == (0, len(rows)), header
