"""Earlier releases out of the checkout's history: their clients, commands and manuals."""

import os
import shlex
import sys

import pytest

from tests.programs import ROOT, attempt, code_blocks, plain_shell, run, shell_for

FIRST = "9cd05f0574f8730e2d1df4691472c947c442de24"
SECOND = "d410787d36fa536e9b727e6f645e218c58a03903"

# These call no server. `key` and `db` open its database, so they must be of the server's release.
_COMMAND = """#!/bin/sh
case $1 in key | db | evaluate | replay | simulate) unset PYTHONPATH ;; esac
exec {python} -m cobandit_cli "$@"
"""


class Release:
    def __init__(self, commit, folder):
        if attempt("git", "archive", f"--output={folder}/all.tar", commit, cwd=ROOT).returncode:
            pytest.skip(f"needs commit {commit} in the checkout's history")
        run("tar", "-xf", "all.tar", cwd=folder)
        self.folder, packages = folder, ("protos", "client", "cli")
        self._variables = {
            "PYTHONPATH": os.pathsep.join(str(folder / each) for each in packages),
            "NO_PROXY": "*",
            "npm_config_audit": "false",
            "npm_config_prefer_offline": "true",
        }
        # Or each command would compile them, where Python is told to write no bytecode.
        run(sys.executable, "-m", "compileall", "-q", *packages, cwd=folder)
        (folder / "bin").mkdir()
        (folder / "bin/cobandit").write_text(_COMMAND.format(python=shlex.quote(sys.executable)))
        (folder / "bin/cobandit").chmod(0o755)
        assert str(folder) in self.python("-c", "import cobandit_client as c; print(c.__file__)")

    def python(self, *arguments):
        """In its files, with its packages ahead of the installed ones. Gives what was printed."""
        return run(sys.executable, *arguments, cwd=self.folder, env=plain_shell() | self._variables)

    def follow(
        self,
        page,
        server,
        folder,
        *,
        languages=("sh", "python"),
        blocks=None,
        in_one_shell=False,
        path=(),
    ):
        """Runs a page's examples, or only its first `blocks`. Gives what they printed."""
        found = [each for each in code_blocks(self.folder / page) if each[0] in languages][:blocks]
        assert found, f"{page} has no example"
        if in_one_shell:
            found = [("sh", "".join(code for _, code in found))]
        env = shell_for(server) | self._variables
        env["PATH"] = os.pathsep.join(map(str, [self.folder / "bin", env["PATH"], *path]))
        interpreters = {"python": [sys.executable, "-c"], "sh": ["bash", "-eo", "pipefail", "-c"]}
        printed = ""
        for language, code in found:
            local = code.replace("127.0.0.1:50051", server.address)
            local = local.replace("http://127.0.0.1:50080", server.http_url)
            printed += run(*interpreters[language], local, cwd=folder, env=env)
        return printed
