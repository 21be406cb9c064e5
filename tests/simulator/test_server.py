import pytest

from cobandit_client import Client
from cobandit_simulator import local_server


def test_an_error_in_the_block_leaves_no_process_and_no_files():
    with pytest.raises(KeyError), local_server() as server, Client(server.address) as client:
        client.create_campaign("films", dimension=2)
        raise KeyError
    assert server.process.returncode == 0
    assert not server.log.parent.exists()


def test_a_server_that_cannot_start_says_why():
    with (
        pytest.raises(ChildProcessError, match=r"did not start: .*--no-such-flag"),
        local_server(flags=["--no-such-flag"]),
    ):
        pass
