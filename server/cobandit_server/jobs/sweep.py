"""After an erasure, removes the text that no other decision has: candidates and features' names.

It goes through the log, and keeps all that it finds there, until all is found or the log ends.
"""

from cobandit_learning.features.vocabulary import Word, words_of
from cobandit_server import features, log_entries
from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.engine.session import Session
from cobandit_server.jobs.job import Job, raise_revision
from cobandit_store import candidates, requests
from cobandit_store.campaigns import CampaignRow
from cobandit_store.connection import Connection
from cobandit_store.jobs import Stage
from cobandit_store.scans import Key

CANDIDATES_AT_ONCE = 2000


def sweep_some(session: Session, campaign: Campaign, job: Job, most: int) -> None:
    db, origin = session.db, campaign.row.origin
    if not job.is_reading(campaign):
        job.start_reading(campaign)
        job.progress["words"] = [] if job.plan["relearned"] else sorted(campaign.policy.words())
    if job.progress["words"] or candidates.any_unclaimed(db, origin):
        keys = job.read_log(db, campaign, most)
        if keys is not None:
            _keep_what_is_used(db, campaign, job, keys)
            return
        campaign.pause(db)  # so that the journal stands still
        keys, is_all = job.read_changes(db, campaign, most)
        _keep_what_is_used(db, campaign, job, keys)
        if not is_all:
            return
    raise_revision(session, campaign)
    campaign.policy.mask(db, set(map(tuple, job.progress["words"])))
    job.progress |= {"words": [], "revision": [campaign.id, campaign.row.revision]}
    if candidates.delete_unclaimed(db, origin, CANDIDATES_AT_ONCE) < CANDIDATES_AT_ONCE:
        job.enter(Stage.RELEARNING if job.plan["relearned"] else Stage.REFITTING)


def _keep_what_is_used(db: Connection, campaign: Campaign, job: Job, keys: set[Key]) -> None:
    row, words = campaign.row, job.progress["words"]
    listed = requests.digests(db, row.origin, keys)
    if words:
        used = _words_in(db, row, keys, listed)
        job.progress["words"] = [word for word in words if tuple(word) not in used]
    claimed = candidates.unclaimed_among(db, row.origin, listed)
    campaign.lock(db)  # a conflict if another erasure has begun
    candidates.claim(db, row.origin, claimed)


def _words_in(db: Connection, campaign: CampaignRow, keys: set[Key], listed: set[int]) -> set[Word]:
    sent = [
        each.sent()
        for each in log_entries.entries(db, campaign, log_entries.rows_of(db, campaign, keys))
    ]
    offered = features.actions("log", list(candidates.find(db, campaign.origin, listed).values()))
    actions = {*offered, *(action for action, _ in sent)}
    return {("id", action.id) for action in actions}.union(
        *(words_of("feature", features) for features in {action.named for action in actions}),
        *(words_of("context", context) for context in {context for _, context in sent}),
    )
