"""Why a campaign is not moving, and what to do about it."""

from datetime import UTC, datetime

from django.db.models import QuerySet
from django.utils import formats, timezone
from django.utils.translation import gettext as _

from campaigns import jobs
from campaigns.models import Campaign, Message
from campaigns.models.messages import State as MessageState
from campaigns.sending import guards

State = Campaign.State


def reason(campaign: Campaign) -> str:
    if campaign.state == State.APPROVAL:
        return _("It is above the service's approval threshold, so a second person must approve it on this page.")
    if campaign.state not in (State.SENDING, State.SCHEDULED, State.PREPARING):
        return campaign.reason
    if campaign.state == State.SENDING and (found := obstacle(campaign, timezone.now()) or _delay(campaign)):
        return found
    if not jobs.workers_alive():
        return _("The background workers are not running. Ask an administrator to start them.")
    if campaign.state == State.SCHEDULED and campaign.start_at:
        return _("It starts on %s.") % local(campaign, campaign.start_at)
    if campaign.state == State.PREPARING:
        return _("Its messages are being counted against the service's limits. It goes on by itself.")
    return campaign.reason


def obstacle(campaign: Campaign, now: datetime) -> str:
    """What stops a sending campaign from claiming anything now; empty if nothing does."""
    service = campaign.service
    if service.account.halted:
        return _("The account is halted: %s Once that is mended, choose “Try again”.") % service.account.trouble
    if not (first := next_message(campaign)):
        return ""
    if opens := guards.closed_until(service, now):
        return _("The service's sending window is closed. It goes on by itself on %s.") % local(campaign, opens)
    if first.cost > guards.budget(service):
        return _("The service's monthly limit is used up. Raise it, or wait for next month.")
    if (first.due_at - now).total_seconds() > 5:
        return _("The rest wait for the sending window in their time zones, from %s.") % local(campaign, first.due_at)
    return ""


def _delay(campaign: Campaign) -> str:
    account = campaign.service.account
    if account.strikes:
        return _("%s The portal keeps trying, with one small request at a time.") % account.trouble
    if campaign.hold_at_gateway and not campaign.reason and not next_message(campaign):
        until = datetime.fromtimestamp(campaign.next_send_at, UTC)
        return _("The gateway holds the messages, and sends the last on %s.") % local(campaign, until)
    if account.protocol.capabilities.collects and next_message(campaign):
        return _("The gateway collects the messages at its own pace. If none leave, check its polling with the vendor.")
    return ""


def queue(campaign: Campaign) -> QuerySet[Message]:
    """In sending order, which is that of an index."""
    return Message.objects.filter(state=MessageState.QUEUED, campaign=campaign).order_by("due_at", "pk")


def next_message(campaign: Campaign) -> Message | None:
    return queue(campaign).first()


def local(campaign: Campaign, moment: datetime) -> str:
    shown = formats.date_format(moment.astimezone(campaign.service.zone), "D j M Y, H:i")
    return f"{shown} ({campaign.service.time_zone})"
