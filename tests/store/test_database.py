import pytest

from cobandit_store import migrations
from cobandit_store.database import Database
from cobandit_store.errors import SetupError


@pytest.mark.parametrize(
    "url", ["secret", "mysql://me:secret@127.0.0.1/db", "sqlite://", "sqlite:///:memory:"]
)
def test_a_url_that_cannot_be_used_is_refused_without_being_repeated(url):
    with pytest.raises(SetupError, match="sqlite:///FILE") as caught:
        Database(url)
    assert "secret" not in str(caught.value)


def test_a_database_is_named_without_its_password():
    assert "secret" not in str(Database("postgresql://me:secret@127.0.0.1/db?password=secret"))


def test_a_file_is_held_by_one_server_at_a_time_under_any_name(tmp_path):
    (tmp_path / "link.db").symlink_to(tmp_path / "real.db")
    real, link = (Database(f"sqlite:///{tmp_path / name}") for name in ("real.db", "link.db"))
    with real.held(), pytest.raises(SetupError, match="in use"), link.held():
        pass
    with link.held():
        pass


def test_a_missing_folder_is_named(tmp_path):
    with pytest.raises(SetupError, match="folder"), Database(f"sqlite:///{tmp_path}/no/db").held():
        pass


def test_a_file_that_is_no_database_is_left_alone(tmp_path):
    (file := tmp_path / "notes.txt").write_text(notes := 100 * "not a database\n")
    with pytest.raises(SetupError, match="not a database"):
        migrations.upgrade(Database(f"sqlite:///{file}"))
    assert file.read_text() == notes
