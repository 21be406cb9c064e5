"""Works out a campaign's findings away from the main runner, and shows them in its metrics."""

from cobandit_server.campaigns.campaign import Campaign
from cobandit_server.engine.engine import Engine
from cobandit_server.engine.session import Session
from cobandit_server.reports import findings, lifts
from cobandit_server.reports.findings import Finding, Observed
from cobandit_store.campaigns import CampaignRow


async def diagnose(engine: Engine, name: str) -> list[Finding]:
    observed = await engine.call_on(name, _observe, writes=False)

    def look(session: Session, row: CampaignRow) -> list[Finding]:
        found = findings.findings(session.db, row, observed, session.now)
        session.all_metrics.of(name, row.origin).show_findings({each.code for each in found})
        return found

    return await engine.call_on_rows(name, look)


def _observe(session: Session, campaign: Campaign) -> Observed:
    metrics = session.metrics(campaign)
    return Observed(
        lifts.present(session.db, campaign, session.now),
        metrics.late_rewards,
        metrics.timely_rewards,
    )
