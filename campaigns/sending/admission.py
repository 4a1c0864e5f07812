"""What a launched campaign must pass before it sends: the limit, an approval, and its start time."""

from datetime import timedelta

from django.utils.translation import gettext as _

from campaigns import jobs
from campaigns.errors import Conflict
from campaigns.models import Campaign
from campaigns.outbox import Change
from campaigns.sending import audience, guards, tallies
from campaigns.sending.transitions import move
from campaigns.texts import checks

State, Audience = Campaign.State, Campaign.Audience
OVERDUE = timedelta(hours=1)


def reopen(campaign: Campaign, reason: str = "") -> None:
    """Back to a draft. Its review, launch and approval are void."""
    if not campaign.editable:
        raise Conflict(_("A campaign cannot be changed once it has started. Copy it instead."))
    move(campaign, State.DRAFT, reason)
    campaign.launched_at, campaign.launched_by, campaign.launcher, campaign.however_late = None, "", None, False
    campaign.fresh_audience = False
    withdraw_approval(campaign)
    audience.discard(campaign)


def withdraw_approval(campaign: Campaign) -> None:
    campaign.approved_by, campaign.approved_messages, campaign.approved_cost = "", None, None


def admit(change: Change, campaign: Campaign) -> None:
    """Put it past the guards. Without any that need its total, it starts while its messages are being written."""
    service = campaign.service
    if campaign.audience != Audience.READY:
        guarded = service.monthly_limit is not None or service.approval_threshold is not None
        if guarded or campaign.audience != Audience.WRITING:
            move(campaign, State.PREPARING)
            return
    elif problem := refusal(campaign, tallies.of_campaign(campaign).queued):
        if _taken_afresh(campaign):
            move(campaign, State.HELD, _("Its audience was taken afresh at its start. %s") % problem)
        else:
            reopen(campaign, problem)
        return
    schedule(change, campaign)


def schedule(change: Change, campaign: Campaign) -> None:
    """Start it, or have it wait for whatever comes first."""
    start = campaign.start_at or change.now
    if why := _awaited_approval(campaign):
        withdraw_approval(campaign)
        move(campaign, State.APPROVAL, why)
    elif start > change.now and not campaign.hold_at_gateway:
        move(campaign, State.SCHEDULED)
    elif change.now - start > OVERDUE and not campaign.however_late:
        move(campaign, State.HELD, _("Its start time passed more than an hour ago. Send it now, or cancel it."))
    elif campaign.fresh_audience and campaign.reviewed_at and campaign.reviewed_at < start:
        _take_afresh(campaign)
    else:
        campaign.next_send_at = start.timestamp() if campaign.hold_at_gateway else 0
        begin_sending(change, campaign)


def begin_sending(change: Change, campaign: Campaign) -> None:
    move(campaign, State.SENDING)
    campaign.started_at = campaign.started_at or change.now
    jobs.nudge(jobs.Job.DRAIN, campaign.service.account_id)


def refusal(campaign: Campaign, queued: tallies.Amount) -> str:
    """Why a written campaign cannot be launched; empty if it can."""
    return guards.over_limit(campaign.service, queued.micros, campaign) or (
        "" if tallies.of_campaign(campaign).total else _("There is nobody to send this campaign to.")
    )


def needs_approval(campaign: Campaign, queued: tallies.Amount) -> bool:
    threshold = campaign.service.approval_threshold
    return threshold is not None and queued.messages > threshold


def _awaited_approval(campaign: Campaign) -> str:
    queued = tallies.of_campaign(campaign).queued
    if not needs_approval(campaign, queued):
        return ""
    if not campaign.approved_by:
        return _("It is above the service's approval threshold, so a second person must approve it on this page.")
    if campaign.approved_messages is None or campaign.approved_cost is None:
        return ""  # approved in release 1, which did not keep the figures
    if queued.messages <= campaign.approved_messages and queued.micros <= campaign.approved_cost:
        return ""
    why = _("It now goes to %(people)s people for %(cost)s, and %(approved)s for %(allowed)s were approved.")
    approved, currency = (
        tallies.Amount(campaign.approved_messages, 0, campaign.approved_cost),
        campaign.service.currency,
    )
    figures = {"people": f"{queued.messages:,}", "cost": guards.money(queued.cost, currency)}
    figures |= {"approved": f"{approved.messages:,}", "allowed": guards.money(approved.cost, currency)}
    return why % figures + " " + _("A second person must approve it again.")


def _take_afresh(campaign: Campaign) -> None:
    if waiting := next(checks.of_imports(campaign), None):
        move(campaign, State.SCHEDULED, waiting.message)
        return
    move(campaign, State.PREPARING)
    audience.discard(campaign, then_write=True)


def _taken_afresh(campaign: Campaign) -> bool:
    start, launched, written = campaign.start_at, campaign.launched_at, campaign.reviewed_at
    return bool(campaign.fresh_audience and start and launched and written and launched < start <= written)
