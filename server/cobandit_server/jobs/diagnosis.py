"""Works out a campaign's findings away from the main runner, and shows them in its metrics."""

from cobandit_server.engine.engine import Engine
from cobandit_server.engine.session import Session
from cobandit_server.reports import findings, lifts
from cobandit_server.reports.findings import Finding
from cobandit_store.campaigns import CampaignRow


async def diagnose(engine: Engine, name: str) -> list[Finding]:
    lift = await engine.call_on(name, lambda s, c: lifts.present(s.db, c, s.now), writes=False)

    def look(session: Session, row: CampaignRow) -> list[Finding]:
        found = findings.findings(session.db, row, lift, session.now)
        session.all_metrics.of(name, row.origin).show_findings({each.code for each in found})
        return found

    return await engine.call_on_rows(name, look)
