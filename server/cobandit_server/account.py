"""What an answer and the log say of the rules that applied, and of a list that is short."""

import json
from collections.abc import Sequence
from typing import NamedTuple


class Applied(NamedTuple):
    rule: str
    source: str
    text: str
    effect: str


class Account(NamedTuple):
    rules: Sequence[Applied] = ()
    shortfall: str = ""

    @classmethod
    def from_json(cls, text: str | None) -> "Account":
        rules, shortfall = json.loads(text) if text else cls()
        return cls(list(map(Applied._make, rules)), shortfall)

    def to_json(self) -> str:
        return json.dumps(self, ensure_ascii=False)
