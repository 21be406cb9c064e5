"""Typed clients for the cobandit decision service: `Client`, and `AsyncClient` for asyncio.

## Installing

Run `pip install ./client` in a clone, or `pip install "git+URL#subdirectory=client"` with the
repository's address. That installs `cobandit-client`, which is this package and the stubs in
`cobandit.v1`. The `cobandit` distribution has both too. Keep only one of the two in an environment:
they share files, so removing either breaks the other.

The client is pure Python. It is type-checked for Windows, and tested only on Linux.

## Values

The id of a task, a visitor, an action, a request, a reward, an event or an import is text or a
whole number, NumPy's included. `101` means `"101"`, and comes back as text. A float is refused.

A named feature is a number, a bool, text (a category), a list or set of texts (tags), or a list of
numbers (an embedding). NumPy's scalars and arrays count too. `None` and an empty list are missing
values. A duration is a number of seconds or a `timedelta`.

## Batches and lists

A batch costs far less than as many single calls. It returns a list in the same order, with a
`CobanditError` in the place of each bad item. An error is not false, so test each result with
`isinstance`. Iterators fetch a page at a time, so their errors come as you read them.

## Retries and replicas

A call that meets `UNAVAILABLE` is tried up to five times within about a third of a second. It then
waits up to `timeout` for a healthy server, and gets five more tries. So a call outlasts a restart,
and a wrong address raises `UNAVAILABLE` after `timeout`. `CANCELLED`, which a flooded server can
send, gets the first five tries only.

Every retry carries the same id, so nothing counts twice. After `DEADLINE_EXCEEDED` the call may
still have been carried out: repeat it with your own `request_id` to get the first answer. A
deletion whose answer was lost may raise `NOT_FOUND` on its retry.

- Calls go in turn to each replica that reports itself healthy. One that freezes is dropped after
  about five seconds, and its calls move to another if their deadline allows.
- Lists, and requests over 64 KiB, use further connections, so that a slow link is not taken for a
  frozen replica. There a replica is dropped after half of the call's deadline, or all of it with a
  single address, and after a minute at most.
- A single host name is looked up again when a connection fails, and all of its addresses are used.
  Names in a list are looked up once. Under TLS, every replica's certificate must be valid for the
  first name in the list.
- A single address goes through the proxy in `grpc_proxy`, `https_proxy` or `http_proxy`, unless it
  is loopback or is in `no_proxy` or `NO_PROXY`. A list of addresses never does.
- Without TLS, the client's health watch cannot carry the API key. If a proxy refuses the watch, the
  client stops watching, and a replica that is not serving costs a call one retry.

## Fallback

With `fallback=True`, a selection that meets `UNAVAILABLE`, `CANCELLED`, `DEADLINE_EXCEEDED` or
`RESOURCE_EXHAUSTED` does not wait for the service. It returns your `baseline`, and then your first
candidates, with `decision.fallback` set. Exclusions and the request's pins hold. Pair it with a
`timeout` that your page can afford.

- Bad input still raises. With `CATALOGUE`, `filter`, `max_per` or `exclude_had`, only the baseline
  is shown, as the client cannot tell what else would do. Without one, an outage raises.
- Rewarding or cancelling a fallback decision does nothing, in any process. The reward of a real
  decision still raises in an outage, so that you can send it later.
- A server that was only late has logged its own decision, which nobody saw. It counts as a miss,
  whichever action it had. To prevent that, pass a `request_id` and later cancel `TASK/REQUEST_ID`.
"""

from cobandit_client.async_client import AsyncClient
from cobandit_client.callers import Caller
from cobandit_client.campaigns import Campaign, Finding, Lift
from cobandit_client.candidates import CATALOGUE, Candidate, Candidates
from cobandit_client.client import Client
from cobandit_client.cursor import Cursor
from cobandit_client.decisions import Choice, Decision, Request, Slot
from cobandit_client.destination import Tls
from cobandit_client.errors import CobanditError
from cobandit_client.events import Event
from cobandit_client.features import Features, FeatureValue
from cobandit_client.jobs import Job
from cobandit_client.log import EntryState, LogEntry
from cobandit_client.lookups import (
    ActionDetails,
    Coverage,
    Hit,
    KindCount,
    SearchResults,
    Visitor,
    VisitorEvent,
)
from cobandit_client.past_decisions import PastCandidate, PastDecision, PastSlot
from cobandit_client.phase import Phase
from cobandit_client.reports import (
    ActionResult,
    CalibrationBin,
    Effect,
    FeatureEffects,
    Hour,
    MeanSoFar,
    ShadowReport,
    Statistics,
)
from cobandit_client.rewards import Reward
from cobandit_client.rules import AppliedRule, Change, Rules
from cobandit_client.settings import Settings
from cobandit_client.tasks import Neighbour, Task

__all__ = [
    "CATALOGUE",
    "ActionDetails",
    "ActionResult",
    "AppliedRule",
    "AsyncClient",
    "CalibrationBin",
    "Caller",
    "Campaign",
    "Candidate",
    "Candidates",
    "Change",
    "Choice",
    "Client",
    "CobanditError",
    "Coverage",
    "Cursor",
    "Decision",
    "Effect",
    "EntryState",
    "Event",
    "FeatureEffects",
    "FeatureValue",
    "Features",
    "Finding",
    "Hit",
    "Hour",
    "Job",
    "KindCount",
    "Lift",
    "LogEntry",
    "MeanSoFar",
    "Neighbour",
    "PastCandidate",
    "PastDecision",
    "PastSlot",
    "Phase",
    "Request",
    "Reward",
    "Rules",
    "SearchResults",
    "Settings",
    "ShadowReport",
    "Slot",
    "Statistics",
    "Task",
    "Tls",
    "Visitor",
    "VisitorEvent",
]
