"""Adds the `cobandit` package from protos/ to a build. Git on Windows would not keep a symlink."""

from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class ContractHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        in_sdist = Path(self.root, "cobandit")
        in_checkout = Path(self.root).parent / "protos" / "cobandit"
        contract = in_sdist if in_sdist.is_dir() else in_checkout
        build_data["force_include"][str(contract)] = "cobandit"
