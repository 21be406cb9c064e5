"""The manual's examples run, its links lead somewhere, and its generated pages are fresh."""

import csv
import re
import sys
from urllib.request import urlopen

import pytest

from cobandit_cli.main import command_line
from cobandit_client import Client
from tests.programs import ROOT, code_blocks, from_conda_forge, run, shell_for
from tools import reference

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md"), *ROOT.glob("examples/*/*.md")])
PAGES += ROOT.glob("clients/*/README.md")
HTTP = "--http", "127.0.0.1:0"


def name_of(page):
    return str(page.relative_to(ROOT))


def blocks_of(page):
    """Those to run. What needs root, Docker or a terminal of its own is marked `console`."""
    return [block for block in code_blocks(ROOT / page) if block[0] in ("sh", "python")]


def follow(blocks, server, folder, **variables):
    """What they printed."""
    interpreters = {"python": [sys.executable, "-c"], "sh": ["bash", "-eo", "pipefail", "-c"]}
    assert blocks
    return "".join(
        run(
            *interpreters[language],
            code.replace("127.0.0.1:50051", server.address).replace(
                "http://127.0.0.1:50080", server.http_url or ""
            ),
            cwd=folder,
            env=shell_for(server) | {"NO_PROXY": "*"} | variables,
        )
        for language, code in blocks
    )


@pytest.mark.parametrize("page", reference.PAGES, ids=name_of)
def test_a_generated_page_is_fresh(page):
    assert page.read_text("utf-8") == reference.generate(page), "run `make docs`"


def test_the_index_leads_to_every_page():
    index = (ROOT / "docs/README.md").read_text()
    pages = [page.relative_to(ROOT / "docs") for page in ROOT.glob("docs/*/*.md")]
    assert [page for page in pages if f"({page})" not in index] == []


def test_the_example_in_the_readme_reports_a_click(start_server, tmp_path):
    server = start_server()

    printed = follow([b for b in blocks_of("README.md") if b[0] == "python"], server, tmp_path)

    assert printed in ("Show alien\n", "Show amelie\n")
    with Client(server.address) as client:
        assert client.get_campaign("films").rewards == 1


@pytest.mark.slow
def test_the_guides_lead_from_orders_to_rules_to_clicks_to_a_gain(start_server, tmp_path):
    server = start_server()

    def guide(name):
        return follow(blocks_of(f"docs/guides/{name}.md"), server, tmp_path)

    printed = guide("orders")
    assert printed.count("bought with Teapot") == 3 and "buys this often" in printed
    with (tmp_path / "lists.csv").open() as file:
        lists = list(csv.DictReader(file))
    assert len(lists) == 5 * len({row["visitor"] for row in lists}) > 5000

    printed = guide("rules")
    assert re.search(r"Show \['easel'(, '[\w-]+'){5}\]", printed)
    assert "removed 9" in printed and "'easel' gave way" in printed

    assert "sleeping-bag" in guide("clicks")
    with Client(server.address) as client:
        assert [entry.reward for entry in client.export_log("shop") if entry.reward] == [6]
        assert "the policy beats the holdout" in guide("gain")
        assert client.get_campaign("shop").lift.unit == "visitors"


@pytest.mark.slow
def test_the_demo_shows_what_goes_with_a_product():
    assert run(sys.executable, "-m", "cobandit_cli.shop_demo").count("bought with Teapot") == 5


@pytest.mark.slow
def test_the_shop_and_the_guides_that_build_on_it(start_server, tmp_path, subtests):
    server = start_server()

    def guide(name):
        return follow(blocks_of(f"docs/guides/{name}.md"), server, tmp_path)

    with Client(server.address) as client:
        printed = guide("shop")
        assert "the policy beats the holdout" in printed and "Not counted" not in printed
        shops = client.get_campaign("shops")
        assert shops.lift.policy_mean - shops.lift.holdout_mean > 0.12  # about 0.24 at best
        assert shops.findings == ()
        with urlopen(f"http://{server.metrics_address}/metrics") as page:
            assert b'cobandit_lift{campaign="shops"}' in page.read()

        with subtests.test("results"):
            printed = guide("results")
            text = (ROOT / "docs/guides/results.md").read_text()
            named = re.findall(r"\*\*(.+?)\*\*", text)
            assert named and [name for name in named if name not in printed] == []

        with subtests.test("would-it-help"):
            assert "factor would have done better than the log" in guide("would-it-help")
            settings = client.get_campaign("banner").settings
            assert (settings["holdout"], settings["holdout_choice"]) == (0.05, "first")
            assert not settings["shadow"]

        with subtests.test("not-learning"):
            guide("not-learning")
            assert client.get_campaign("shops").settings["half_life"] == 30 * 86400

        with subtests.test("mistakes"):
            printed = guide("mistakes")
            assert "Erased 2 " in printed and "Imported 2 of 2" in printed
            settings = client.get_campaign("shops").settings
            assert settings["reward_window"] == 900 and "half_life" not in settings
            assert len(list(client.list_actions("shops"))) == 8

        with subtests.test("privacy"):
            assert "Erased 2 " in guide("privacy")
            log = list(client.export_log("shops"))
            assert log and not [e for e in log if e.task == "shop-2"]
            assert "u7" not in {each.visitor for each in client.list_decisions("shops")}


@pytest.mark.slow
def test_the_guide_to_production_makes_keys_and_a_backup(start_server, tmp_path):
    server = start_server()
    with Client(server.address) as client:
        client.create_campaign("shops")
    script = "".join(code for _, code in blocks_of("docs/guides/production.md"))

    printed = follow([("sh", script)], server, tmp_path)

    assert "--retention 90d" in printed
    assert "acme" in run(
        "cobandit",
        "key",
        "list",
        "--db",
        f"sqlite:///{tmp_path}/restored.db",
        env=shell_for(server),
    )


def test_the_calls_over_http_report_a_click(start_server, tmp_path):
    server = start_server(*HTTP)
    _, over_http, _ = blocks_of("docs/guides/other-languages.md")

    assert '"error"' not in follow([over_http], server, tmp_path)

    with Client(server.address) as client:
        assert client.get_campaign("menu").rewards == 1


def test_the_calls_with_grpcurl_report_a_click(start_server, tmp_path):
    server, grpcurl = start_server(), from_conda_forge("grpcurl", "bin/grpcurl")
    *_, over_grpc = blocks_of("docs/guides/other-languages.md")

    follow([over_grpc], server, tmp_path, PATH=f"{shell_for(server)['PATH']}:{grpcurl.parent}")

    with Client(server.address) as client:
        assert client.get_campaign("news").rewards == 1


@pytest.mark.slow
def test_the_guide_to_migrating_imports_and_then_serves(start_server, tmp_path):
    server = start_server(*HTTP)

    follow(blocks_of("docs/guides/migrating.md"), server, tmp_path)

    with Client(server.address) as client:
        assert [(entry.task, entry.reward) for entry in client.export_log("news")] == [
            ("north", 1)
        ] * 2


@pytest.mark.slow
def test_the_imported_log_takes_its_features_from_the_catalogue(start_server, tmp_path):
    server = start_server()

    follow(blocks_of("docs/reference/files.md"), server, tmp_path)

    with Client(server.address) as client:
        assert "kind=tea" in client.get_campaign("drinks").feature_names


def commands_in(page):
    """The words after `cobandit` in each command line, in a block or in the prose."""
    text = page.read_text().replace("\\\n", " ")
    lines = re.findall(r"(?:^|^\$ |`|\$\()cobandit ([^\n`#)]+)", text, re.M)
    return [line.split() for line in lines]


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_every_flag_belongs_to_its_command(page):
    root = command_line()
    for words in commands_in(page):
        command = root
        for word in words:
            command = getattr(command, "commands", {}).get(word, command)
        known = {"--help", *(flag for p in command.params for flag in p.opts + p.secondary_opts)}
        assert {word for word in words if word.startswith("--")} <= known, words


def prose(page):
    return re.sub(r"^ *```.*?^ *```", "", page.read_text(), flags=re.S | re.M)


def anchors(page):
    headings = re.findall(r"^#+ (.+)", prose(page), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def resolves(page, link):
    path, _, anchor = link.partition("#")
    target = (page.parent / path).resolve() if path else page
    if not (target.exists() and target.is_relative_to(ROOT)):
        return False
    return not anchor or target.suffix != ".md" or anchor in anchors(target)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_relative_links_resolve(page):
    links = re.findall(r"\]\((?!\w+:)([^)\s]+)\)", re.sub(r"`[^`\n]*`", "", prose(page)))
    assert [link for link in links if not resolves(page, link)] == []
