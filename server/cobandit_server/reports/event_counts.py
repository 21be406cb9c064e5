"""Events by kind, over time."""

import math
from collections.abc import Sequence

from google.protobuf.timestamp_pb2 import Timestamp

from cobandit.v1 import lookups_pb2 as pb
from cobandit_server.refusal import invalid
from cobandit_server.reports.steps import Steps
from cobandit_store import event_counts
from cobandit_store.connection import Connection
from cobandit_store.event_counts import HOUR

MOST_KINDS = 20


def report(db: Connection, origin: int, task: str, steps: Steps, now: float) -> pb.EventCounts:
    if steps.name == "minute":
        raise invalid("step must be hour, day, week or auto, as events are counted by the hour")
    first = event_counts.first_hour(db, origin, task)
    steps = steps.fitted(now if first is None else first * HOUR, now)
    ends = steps.around(steps.start)[0], steps.around(math.ceil(steps.end) - 1)[1]
    hours, message = (
        range(*(math.ceil(end / HOUR) for end in ends)),
        pb.EventCounts(step=steps.name),
    )
    for kind, total in event_counts.by_kind(db, origin, task, MOST_KINDS).items():
        own = _by_step(event_counts.by_hour(db, origin, task, kind, hours), steps)
        added = message.kinds.add(kind=kind, total=total, events=sum(each.events for each in own))
        added.steps.extend(own[-steps.most :])
    return message


def _by_step(hours: Sequence[tuple[int, int]], steps: Steps) -> list[pb.StepCount]:
    found: list[pb.StepCount] = []
    for hour, events in hours:
        if not found or hour * HOUR >= found[-1].end_time.seconds:
            start, end = (Timestamp(seconds=time) for time in steps.around(hour * HOUR))
            found.append(pb.StepCount(start_time=start, end_time=end))
        found[-1].events += events
    return found
