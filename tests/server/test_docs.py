"""docs/api.md against the code, and the example in docs/platforms.md."""

import re
from pathlib import Path

from cobandit.v1.campaigns_pb2 import Settings
from cobandit_server import limits
from cobandit_server.edge.routing import SERVICE
from tests.server.calls import on_one_database

DOCS = Path(__file__).parents[2] / "docs"

PLAIN_LIMITS = {
    "MESSAGE_BYTES": "bytes in a message",
    "NAME_BYTES": "bytes in a name",
    "DIMENSION": "columns in a campaign",
    "MAGNITUDE": "size of a number",
    "PAGE_SIZE": "items in a page",
    "PAGE_BYTES": "bytes in a page, unless its one item has more",
}


def section(page, title):
    return (DOCS / page).read_text().split(f"\n## {title}\n")[1].split("\n## ")[0]


def test_the_table_of_limits_is_the_servers():
    listed = re.findall(r"^\| (.+) \| (\d.*) \|$", section("api.md", "Limits"), re.MULTILINE)
    actual = [
        limit if isinstance(limit, limits.Limit) else (limit, PLAIN_LIMITS[name])
        for name, limit in vars(limits).items()
        if name.isupper()
    ]
    assert dict(listed) == {what.capitalize(): f"{most:,}" for most, what in actual}


def test_every_call_and_setting_is_listed():
    settings = section("api.md", "Settings") + (DOCS / "policies.md").read_text()
    assert [
        name for name in Settings.DESCRIPTOR.fields_by_name if f"| `{name}` |" not in settings
    ] == []
    calls = section("api.md", "Calls")
    assert [method.name for method in SERVICE.methods if f"`{method.name}`" not in calls] == []


@on_one_database
def test_the_example_for_platforms_runs(client, server):
    (code,) = re.findall(r"```python\n(.*?)```", (DOCS / "platforms.md").read_text(), re.DOTALL)
    exec(code.replace("127.0.0.1:50051", server.address), {})
    server.wait(601)
    client.refresh("shelf")
    assert [entry.reward for entry in client.export_log("shelf")] == [0, 1]
