"""The calls on campaigns."""

from functools import partial

from cobandit.v1 import campaigns_pb2 as pb
from cobandit_server import administration, inputs
from cobandit_server.api import messages, requests
from cobandit_server.api.access import Access, Caller
from cobandit_server.api.paging import DEFAULT_SIZE, Page
from cobandit_server.engine.engine import Engine
from cobandit_server.engine.session import Session
from cobandit_server.jobs import maintenance
from cobandit_server.jobs.diagnosis import diagnose
from cobandit_server.jobs.driver import JobDriver
from cobandit_server.jobs.refit.event_fits import EventFitter
from cobandit_server.jobs.refit.refits import Refitter
from cobandit_server.settings import Settings
from cobandit_store import api_keys, campaigns


class CampaignCalls:
    def __init__(
        self,
        engine: Engine,
        refitter: Refitter,
        fitter: EventFitter,
        driver: JobDriver,
        access: Access,
    ):
        self._fitter = fitter
        self._engine, self._refitter, self._driver, self._access = engine, refitter, driver, access

    async def create_campaign(
        self, request: pb.CreateCampaignRequest, caller: Caller
    ) -> pb.Campaign:
        name = caller.campaign(request.campaign)
        inputs.new_name("campaign", name)
        request_id = request.request_id and inputs.name("request_id", request.request_id)
        settings = Settings.of(requests.given_settings(request.settings))

        await self._engine.call(
            lambda session: administration.create_campaign(
                session, name, settings, request_id, caller.key_name
            )
        )
        return await self._describe(name)

    async def get_campaign(self, request: pb.GetCampaignRequest, caller: Caller) -> pb.Campaign:
        name = caller.campaign(request.campaign)
        await maintenance.count_visitors(self._engine, name)
        describe = (
            messages.campaign_with_jobs if request.without_basis else messages.campaign_in_full
        )
        message = await self._engine.call_on(name, describe, writes=False)
        for finding in await diagnose(self._engine, name) if message.decisions else ():
            message.findings.add(**finding._asdict())
        return message

    async def list_campaigns(
        self, request: pb.ListCampaignsRequest, caller: Caller
    ) -> pb.ListCampaignsResponse:
        page = Page(request, most=DEFAULT_SIZE)  # more would take longer than a step

        def read(session: Session) -> pb.ListCampaignsResponse:
            items, token = page.cut(
                campaigns.page(session.db, page.after, page.limit),
                lambda row: messages.campaign_summary(session, session.campaign_of(row)),
                lambda campaign: campaign.name,
            )
            return pb.ListCampaignsResponse(campaigns=items, next_page_token=token)

        return await self._engine.call(read, writes=False)

    async def update_campaign(
        self, request: pb.UpdateCampaignRequest, caller: Caller
    ) -> pb.Campaign:
        name = caller.campaign(request.campaign)
        new = requests.given_settings(request.settings)
        reset = requests.setting_names(request.reset.paths)

        await self._engine.call_on(
            name, partial(administration.update_campaign, new=new, reset=reset, key=caller.key_name)
        )
        return await self._describe(name)

    async def delete_campaign(
        self, request: pb.DeleteCampaignRequest, caller: Caller
    ) -> pb.DeleteCampaignResponse:
        name = caller.campaign(request.campaign)
        origin = await self._engine.call_on(name, administration.delete_campaign)
        self._access.load(await self._engine.maintain(lambda s: api_keys.every(s.db), writes=False))
        for each in await self._engine.maintain_rows(lambda s: campaigns.unnamed(s.db, origin)):
            await maintenance.erase(self._engine, each)
        return pb.DeleteCampaignResponse()

    async def refresh(self, request: pb.RefreshRequest, caller: Caller) -> pb.RefreshResponse:
        name = caller.campaign(request.campaign)
        await self._driver.wait_for_erasures(name)
        await maintenance.judge_silence(self._engine, name)
        await maintenance.close_windows(self._engine, name)
        await maintenance.count_misses(self._engine, name)
        await maintenance.count_visitors(self._engine, name)
        await self._fitter.catch_up(name)
        return pb.RefreshResponse(model_version=await self._refitter.catch_up(name))

    async def _describe(self, name: str) -> pb.Campaign:
        """After a change, which overload must not make look as if it had failed."""
        describe = messages.campaign_in_full
        return await self._engine.call_on(name, describe, writes=False, sheddable=False)
