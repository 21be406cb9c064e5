"""The calls on campaigns."""

from cobandit.v1 import campaigns_pb2 as pb
from cobandit_server import inputs
from cobandit_server.background import tidying
from cobandit_server.background.refits import Refitter
from cobandit_server.core import administration
from cobandit_server.core.campaign import Campaign
from cobandit_server.core.session import Session
from cobandit_server.edge import messages, requests
from cobandit_server.edge.caller import Caller
from cobandit_server.edge.paging import Page
from cobandit_server.engine import Engine
from cobandit_server.settings import Settings
from cobandit_store import campaigns


class CampaignCalls:
    def __init__(self, engine: Engine, refitter: Refitter) -> None:
        self._engine, self._refitter = engine, refitter

    async def create_campaign(
        self, request: pb.CreateCampaignRequest, caller: Caller
    ) -> pb.Campaign:
        name = caller.campaign(request.campaign)
        request_id = request.request_id and inputs.name("request_id", request.request_id)
        settings = Settings.of(requests.given_settings(request.settings))

        def create(session: Session) -> pb.Campaign:
            campaign = administration.create_campaign(session, name, settings, request_id)
            return messages.campaign_in_full(session.db, campaign)

        return await self._engine.call(create)

    async def get_campaign(self, request: pb.GetCampaignRequest, caller: Caller) -> pb.Campaign:
        name = caller.campaign(request.campaign)
        return await self._engine.call_on(
            name, lambda s, campaign: messages.campaign_in_full(s.db, campaign), writes=False
        )

    async def list_campaigns(
        self, request: pb.ListCampaignsRequest, caller: Caller
    ) -> pb.ListCampaignsResponse:
        page = Page(request)

        def read(session: Session) -> pb.ListCampaignsResponse:
            items, token = page.cut(
                campaigns.page(session.db, page.after, page.limit),
                lambda row: messages.campaign_summary(session.campaign_of(row)),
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

        def update(session: Session, campaign: Campaign) -> pb.Campaign:
            updated = administration.update_campaign(session, campaign, new, reset)
            return messages.campaign_in_full(session.db, updated)

        return await self._engine.call_on(name, update)

    async def delete_campaign(
        self, request: pb.DeleteCampaignRequest, caller: Caller
    ) -> pb.DeleteCampaignResponse:
        name = caller.campaign(request.campaign)
        campaign_id = await self._engine.call_on(name, administration.delete_campaign)
        await tidying.erase(self._engine, campaign_id)
        return pb.DeleteCampaignResponse()

    async def refresh(self, request: pb.RefreshRequest, caller: Caller) -> pb.RefreshResponse:
        name = caller.campaign(request.campaign)
        await tidying.close_windows(self._engine, name)
        return pb.RefreshResponse(model_version=await self._refitter.catch_up(name))
