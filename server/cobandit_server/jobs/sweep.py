"""After an erasure, removes the text that no other decision has: candidates and features' names.

It goes through the log, and keeps all that it finds there, until all is found or the log ends.
A later decision claims its own candidates, and unmasks its own words.
"""

from cobandit_learning.features.vocabulary import Word, canonical, words_of
from cobandit_server import codec
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.engine.session import Session
from cobandit_server.jobs.job import Job, raise_revision
from cobandit_server.policies.linear import masking
from cobandit_server.reports import entries
from cobandit_store import candidates, decisions
from cobandit_store.campaigns import CampaignRow
from cobandit_store.connection import Connection
from cobandit_store.decisions import DecisionId
from cobandit_store.jobs import Stage

CANDIDATES_AT_ONCE = 2000


def sweep_some(session: Session, campaign: Campaign, job: Job, most: int) -> None:
    db, origin = session.db, campaign.row.origin
    if not job.is_reading(campaign):
        job.start_reading(campaign)
        words = () if job.plan["relearned"] else masking.words(db, campaign.id, campaign.settings)
        job.progress["words"] = sorted(words)
    is_searching = job.progress["words"] or candidates.any_unclaimed(db, origin)
    if is_searching and (keys := job.read_log(db, campaign, most)) is not None:
        _keep_what_is_used(db, campaign, job, keys)
        return
    raise_revision(session, campaign)
    masking.mask(db, campaign.id, campaign.settings, set(map(tuple, job.progress["words"])))
    job.progress |= {"words": [], "revision": [campaign.id, campaign.row.revision]}
    if candidates.delete_unclaimed(db, origin, CANDIDATES_AT_ONCE) < CANDIDATES_AT_ONCE:
        job.enter(Stage.RELEARNING if job.plan["relearned"] else Stage.REFITTING)


def _keep_what_is_used(db: Connection, campaign: Campaign, job: Job, keys: set[DecisionId]) -> None:
    row, words = campaign.row, job.progress["words"]
    listed = decisions.digests(db, row.origin, keys)
    if words:
        used = _words_in(db, row, keys, listed)
        job.progress["words"] = [word for word in words if canonical(word) not in used]
    claimed = candidates.unclaimed_among(db, row.origin, listed)
    campaign.lock(db)  # a conflict if another erasure has begun
    candidates.claim(db, row.origin, claimed)


def _words_in(
    db: Connection, campaign: CampaignRow, keys: set[DecisionId], listed: set[int]
) -> set[Word]:
    slots = decisions.find(db, campaign.origin, keys).values()
    sent = entries.find(db, campaign, [row.key for rows in slots for row in rows])
    offered = codec.actions("log", list(candidates.find(db, campaign.origin, listed).values()))
    actions = {*offered, *(entry.action for entry in sent)}
    return {("id", action.id) for action in actions}.union(
        *(words_of("feature", features) for features in {action.named for action in actions}),
        *(words_of("context", context) for context in {entry.context for entry in sent}),
    )
