"""Finds tasks, actions, visitors and decisions by part of their names.

No index can find the middle of a name, so it reads through the tables in short steps. Whole ids are
looked up first, as a long table is not read to its end.
"""

import heapq
from collections import deque
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from cobandit.v1 import lookups_pb2 as pb
from cobandit_server import codec
from cobandit_server.campaigns import titles, visitors
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.task_scope import EVERY_TASK, TaskScope
from cobandit_store import actions, events, search, tasks
from cobandit_store.actions import SHARED
from cobandit_store.bulk import Row
from cobandit_store.connection import Connection
from cobandit_store.search import LAST_NAME, Match, Names

KINDS = TASK, ACTION, VISITOR, DECISION = "task", "action", "visitor", "decision"
MOST_HITS = 20  # of each kind
MOST_TASKS = 200  # that are looked into one by one, for each prefix
STEPS = 20  # through one table
ROWS, ACTIONS, ACTION_BYTES = 50_000, 10_000, 32 << 20  # in a step
_ACTIONS_AT_ONCE = 100


class _Scan(NamedTuple):
    kind: str
    names: Names | None  # or else the catalogues
    key: Row  # to go on from
    task: str = ""  # whose statistics it reads
    steps_left: int = STEPS


class Search:
    def __init__(self, query: str, scope: TaskScope) -> None:
        self._query, self._scope = query, scope
        self._words = query.casefold().split()
        self._task_end, _, self._request_id = query.rpartition("/")
        self._hits: dict[str, dict[Match, str]] = {kind: {} for kind in KINDS}  # with their titles
        self._scans: deque[_Scan] = deque()
        self._own_task = ""  # under which shared actions are given
        self._is_partial = False

    def begin(self, db: Connection, campaign: Campaign) -> None:
        own = self._some_tasks(db, campaign)
        counted_in = [""] if self._scope == EVERY_TASK else own
        self._own_task = next(iter(counted_in), "")
        self._add_whole_ids(db, campaign, own)
        self._scans = deque(
            [
                _Scan(TASK, search.TASKS, (LAST_NAME,)),
                _Scan(ACTION, None, (SHARED, "")),
                *(_Scan(ACTION, search.SHOWN_ACTIONS, (LAST_NAME,), task) for task in counted_in),
                _Scan(VISITOR, search.ACTIVE_VISITORS, (campaign.row.last_event + 1,)),
                _Scan(VISITOR, search.SHOWN_VISITORS, (LAST_NAME, "")),
                _Scan(DECISION, search.REQUESTS, (LAST_NAME, "")),
            ]
        )

    def step(self, db: Connection, campaign: Campaign) -> bool:
        """Says whether more remains."""
        scan, key = self._scans[0], None
        if len(self._hits[scan.kind]) < MOST_HITS:
            key = self._read(db, campaign, scan, ROWS)
        self._scans.popleft()
        if key and scan.steps_left > 1:
            self._scans.appendleft(scan._replace(key=key, steps_left=scan.steps_left - 1))
        elif key:
            self._is_partial = True
        return bool(self._scans)

    def response(self) -> pb.SearchResponse:
        response = pb.SearchResponse(partial=self._is_partial)
        for kind, hits in self._hits.items():
            for (task, name), title in hits.items():
                whole = f"{task}/{name}" if kind == DECISION else name
                response.hits.add(kind=kind, name=whole, task=task, title=title)
        return response

    def _some_tasks(self, db: Connection, campaign: Campaign) -> list[str]:
        scope = self._scope
        found = set(tasks.find(db, campaign.id, {*scope.names, *scope.prefixes}))
        for prefix in scope.prefixes:
            found.update(row.task for row in tasks.page(db, campaign.id, prefix, MOST_TASKS))
        return sorted(task for task in found if task in scope)

    def _add_whole_ids(self, db: Connection, campaign: Campaign, own: Sequence[str]) -> None:
        query, row = self._query, campaign.row
        self._add(TASK, [Match(task, task) for task in tasks.find(db, row.id, [query])])
        for task in SHARED, *own:
            self._add_actions(task, actions.live(db, row.origin, task, [query]).items())
        people = visitors.resolve(db, row, campaign.settings, [(task, query) for task in own])
        for history in events.histories(
            db, row.origin, {p.visitor for p in people.values()}
        ).values():
            self._add(VISITOR, [Match(event.task, query) for event in history])
        for scan in (
            _Scan(VISITOR, search.SHOWN_VISITORS, (query, LAST_NAME)),
            _Scan(DECISION, search.REQUESTS, (self._request_id, LAST_NAME)),
        ):
            self._read(db, campaign, scan, ROWS // 5)

    def _read(self, db: Connection, campaign: Campaign, scan: _Scan, rows: int) -> Row | None:
        """Gives the key to go on from, if any."""
        if scan.names is None:
            return self._read_catalogues(db, campaign.row.origin, scan.key)
        filed_under = campaign.id if scan.kind in (TASK, ACTION) else campaign.row.origin
        text = self._request_id if scan.kind == DECISION else self._query
        found, key = scan.names.find(
            db, text, scan.key, rows, campaign=filed_under, of_task=scan.task
        )
        if scan.kind == DECISION:
            end = self._task_end.casefold()
            found = [each for each in found if each.task.casefold().endswith(end)]
        self._add(scan.kind, found)
        return key

    def _read_catalogues(self, db: Connection, origin: int, after: Row) -> Row | None:
        count = size = 0
        while count < ACTIONS and size < ACTION_BYTES:
            page = actions.every(db, origin, (after[0], after[1]), _ACTIONS_AT_ONCE)
            for task, id_, wire in page:
                # Text is stored as it is, so most actions need not be decoded.
                if self._has_words(wire.decode(errors="ignore")):
                    self._add_actions(task, [(id_, wire)])
            if len(page) < _ACTIONS_AT_ONCE or len(self._hits[ACTION]) == MOST_HITS:
                return None
            count, size = count + len(page), size + sum(len(wire) for *_, wire in page)
            after = page[-1][:2]
        return after

    def _has_words(self, text: str) -> bool:
        text = text.casefold()
        return all(word in text for word in self._words)

    def _add_actions(self, task: str, listed: Iterable[tuple[str, bytes]]) -> None:
        for id_, wire in listed:
            title = titles.title_of(action := codec.action("catalogue", wire))
            if self._has_words(" ".join([id_, title, *titles.codes_of(action)])):
                self._add(ACTION, [Match(task or self._own_task, id_)], title)

    def _add(self, kind: str, found: Iterable[Match], title: str = "") -> None:
        """Keeps the closest of those that may be seen. An action comes once, whoever has it."""
        hits = self._hits[kind]
        known = {each.name for each in hits} if kind == ACTION else set()
        for each in found:
            if (not each.task or each.task in self._scope) and each.name not in known:
                hits[each] = title
        text = (self._request_id if kind == DECISION else self._query).casefold()

        def distance(hit: tuple[Match, str]) -> tuple[bool, bool, int, str, str]:
            (task, name), title = hit
            texts = name.casefold(), title.casefold()
            begins = any(each.startswith(text) for each in texts)
            return text not in texts, not begins, len(name), name, task

        self._hits[kind] = dict(heapq.nsmallest(MOST_HITS, hits.items(), key=distance))
