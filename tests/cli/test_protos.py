import subprocess
import sys
from pathlib import Path

SOURCES = sorted((Path(__file__).parents[2] / "protos" / "cobandit" / "v1").glob("*.proto"))


def test_every_file_is_printed_under_its_name(run):
    printed = run("protos").out

    assert SOURCES
    for source in SOURCES:
        assert f"// cobandit/v1/{source.name}\n{source.read_text()}" in printed


def test_the_copies_compile_on_their_own(run, tmp_path):
    copies = run("protos", "--out", tmp_path / "new").out.splitlines()

    assert [Path(copy).read_bytes() for copy in copies] == [s.read_bytes() for s in SOURCES]
    protoc = [sys.executable, "-m", "grpc_tools.protoc", "-I.", "-oall.pb"]
    subprocess.run([*protoc, "cobandit/v1/service.proto"], cwd=tmp_path / "new", check=True)


def test_a_file_in_the_way_is_one_line(run, tmp_path):
    (tmp_path / "cobandit").touch()

    assert str(tmp_path / "cobandit") in run("protos", "--out", tmp_path).error
