"""The campaign that a path names, for those who may see it."""

from typing import Annotated

from fastapi import Depends, HTTPException

from latido_services.dashboard.access import Clinician, Reader
from latido_services.dashboard.context import Site
from latido_services.runtime.campaigns import Campaign, Campaigns


def _managed(campaign_id: str, site: Site, _: Clinician) -> Campaign:
    if campaign := Campaigns(site.stores.redis).get(campaign_id):
        return campaign
    raise HTTPException(404, "there is no such campaign")


Managed = Annotated[Campaign, Depends(_managed)]


def _unblinded(campaign: Managed, site: Site, caller: Clinician) -> Campaign:
    if Campaigns(site.stores.redis).is_reading(campaign, caller.username):
        raise HTTPException(403, "you read in this campaign; its labels are hidden until you have finished")
    return campaign


Unblinded = Annotated[Campaign, Depends(_unblinded)]
"""For what shows other people's labels."""


def _joined(campaign_id: str, site: Site, caller: Reader) -> Campaign:
    campaigns = Campaigns(site.stores.redis)
    if (campaign := campaigns.get(campaign_id)) and campaigns.was_dealt_to(campaign_id, caller.username):
        return campaign
    raise HTTPException(404, "you read in no such campaign")


Joined = Annotated[Campaign, Depends(_joined)]
"""For its readers."""
