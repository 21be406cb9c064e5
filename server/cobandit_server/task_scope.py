"""Some of a campaign's tasks, such as those that a key may see."""

from collections.abc import Collection
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class TaskScope:
    names: frozenset[str] = frozenset()
    prefixes: tuple[str, ...] = ()

    @classmethod
    def of(cls, patterns: Collection[str]) -> "TaskScope":
        """One that ends in `*` is a prefix."""
        return cls(frozenset(patterns), tuple(each[:-1] for each in patterns if each.endswith("*")))

    def __contains__(self, task: str) -> bool:
        return task in self.names or task.startswith(self.prefixes)


EVERY_TASK = TaskScope(prefixes=("",))
