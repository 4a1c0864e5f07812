from datetime import datetime
from decimal import Decimal
from typing import Any

from django.http import HttpRequest
from django.shortcuts import get_object_or_404
from ninja import Field, Router, Schema

from campaigns.api.base import Can, Id
from campaigns.links import results
from campaigns.links.poster import Format, Poster
from campaigns.models import Campaign, Keyword
from campaigns.moving import costs
from campaigns.web import qr_code

router = Router(tags=["Links"])


class LinkOut(Schema):
    address: str = Field(description="As it was typed")
    people: int
    clicks: int = Field(description="With each person's repeats")


class ClickStepOut(Schema):
    at: datetime
    people: int = Field(description="Who clicked for the first time in the step that starts then")


class ClicksOut(Schema):
    people: int
    cost_per_click: Decimal | None = Field(description="The cost so far, for each who clicked. Null in two currencies")
    links: list[LinkOut]
    over_time: list[ClickStepOut]
    step_seconds: int
    opt_outs: int = Field(description="By its opt-out link")


@router.get("/campaigns/{id}/clicks", response=ClicksOut, auth=Can("campaigns.view_campaign"))
def get_clicks(request: HttpRequest, id: Id) -> Any:
    """Above 2,000 clicks, the figures may be 20 seconds old."""
    found = results.of(campaign := get_object_or_404(Campaign, pk=id))
    spent = costs.in_one_currency(campaign)
    cost = None if spent is None else found.cost_per_click(spent)
    own = {name: getattr(found, name) for name in ("people", "links", "over_time", "step_seconds")}
    return own | {"cost_per_click": cost, "opt_outs": results.opt_outs(campaign)}


@router.get("/keywords/{id}/poster", auth=Can("campaigns.view_keyword"))
def get_poster(request: HttpRequest, id: Id, format: Format = "svg") -> Any:
    """The QR code of a join keyword. It is 409 if nobody could text the keyword."""
    return qr_code(Poster.of(get_object_or_404(Keyword, pk=id)), format)
