"""A campaign from draft to finished. The pages, the API and the sweep all go through here."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta

from django.utils import timezone
from django.utils.translation import gettext as _

from campaigns import jobs, outbox
from campaigns.errors import Conflict, refuse
from campaigns.models import AuditEntry, Campaign
from campaigns.models.messages import State as MessageState
from campaigns.outbox import Change
from campaigns.sending import audience, follow_ups, guards, status, tallies
from campaigns.texts import checks
from providers.gateways.contract import Command

State, Audience, Action = Campaign.State, Campaign.Audience, AuditEntry.Action
OVERDUE = timedelta(hours=1)
UNWRITTEN = (Audience.STALE, Audience.WANTED, Audience.WRITING)


@contextmanager
def locked(campaign: Campaign) -> Iterator[Change]:
    """Reload the campaign under its account's lock, and save it afterwards."""
    with outbox.change(campaign.service.account_id) as change:
        campaign.refresh_from_db(from_queryset=Campaign.objects.select_for_update())
        yield change
        campaign.save()


def reopen(campaign: Campaign) -> None:
    """Back to a draft, inside `locked`. Its review, launch and approval are void."""
    if not campaign.editable:
        raise Conflict(_("A campaign cannot be changed once it has started. Copy it instead."))
    campaign.state, campaign.reason, campaign.revision = State.DRAFT, "", campaign.revision + 1
    campaign.launched_at, campaign.launched_by, campaign.approved_by = None, "", ""
    campaign.cursor, campaign.scanned, campaign.left_out = 0, 0, {}
    campaign.longest_text, campaign.reviewed_at = "", None
    if campaign.audience != Audience.NONE:
        campaign.audience = Audience.STALE
        jobs.nudge(jobs.Job.AUDIENCE, campaign.pk)


def review(campaign: Campaign) -> None:
    """Work out, afresh, who gets what. A small audience is done on return."""
    with locked(campaign):
        if campaign.state != State.DRAFT:
            raise Conflict(_("This campaign has been launched already."))
        refuse(checks.of_saved(campaign))
        reopen(campaign)
        campaign.audience = Audience.WANTED
    _begin(campaign)


def launch(campaign: Campaign, by: str, revision: int | None = None) -> None:
    """Launching twice launches once. With `revision`, only what was reviewed then is launched."""
    with locked(campaign) as change:
        if campaign.state == State.CANCELLED:
            raise Conflict(_("This campaign is cancelled."))
        if campaign.state != State.DRAFT:
            return
        if revision not in (None, campaign.revision):
            raise Conflict(_("The campaign changed after you reviewed it. Look at it again."), "revision")
        refuse(checks.of_saved(campaign))
        if campaign.audience in (Audience.NONE, Audience.STALE):
            campaign.audience = Audience.WANTED
        campaign.state, campaign.reason = State.PREPARING, ""
        campaign.launched_at, campaign.launched_by = change.now, by
        AuditEntry.record(by, Action.LAUNCHED, campaign)
        if campaign.audience == Audience.READY:
            _admit(change, campaign)
    _begin(campaign)
    if campaign.state == State.DRAFT:
        raise Conflict(campaign.reason, "campaign")


def approve(campaign: Campaign, by: str, revision: int | None = None) -> None:
    with locked(campaign) as change:
        if campaign.state != State.APPROVAL or revision not in (None, campaign.revision):
            raise Conflict(_("This campaign is not waiting for approval, or has changed since you opened it."))
        if by in (campaign.launched_by, campaign.edited_by):
            raise Conflict(_("Someone other than its author and its launcher must approve a campaign."), "approver")
        campaign.approved_by = by
        AuditEntry.record(by, Action.APPROVED, campaign)
        _admit(change, campaign)


def pause(campaign: Campaign, by: str) -> None:
    with locked(campaign) as change:
        if campaign.state == State.PAUSED:
            return
        _require(campaign, State.SENDING, State.SCHEDULED, State.PREPARING)
        campaign.state, campaign.reason = State.PAUSED, _("Paused by %s.") % by
        _pass_on(change, campaign, Command.PAUSE)
        AuditEntry.record(by, Action.PAUSED, campaign)


def resume(campaign: Campaign, by: str) -> None:
    """Also tries a halted account again: if nothing is mended, it halts at the first request."""
    with locked(campaign) as change:
        _require(campaign, State.PAUSED, State.HELD, State.SENDING, State.SCHEDULED)
        campaign.service.account.resume()
        if campaign.state in (State.PAUSED, State.HELD):
            _pass_on(change, campaign, Command.RESUME)
            AuditEntry.record(by, Action.RESUMED, campaign)
            if campaign.started_at:
                _start(change, campaign)
            else:
                _admit(change, campaign, however_late=True)
        jobs.nudge(jobs.Job.DRAIN, campaign.service.account_id)


def cancel(campaign: Campaign, by: str) -> None:
    with locked(campaign) as change:
        if campaign.state == State.CANCELLED:
            return
        _require(campaign, *set(State) - {State.FINISHED})
        campaign.state, campaign.reason = State.CANCELLED, _("Cancelled by %s.") % by
        _pass_on(change, campaign, Command.CANCEL)
        AuditEntry.record(by, Action.CANCELLED, campaign)
    _begin(campaign)


def start_if_due(campaign: Campaign) -> None:
    with locked(campaign) as change:
        if campaign.state == State.SCHEDULED:
            _schedule(change, campaign)


def finish_completed(account_id: int | None = None) -> None:
    """Finish the campaigns that have nothing left to write, send, repeat or wait for at the gateway."""
    sending = Campaign.objects.filter(state=State.SENDING, audience=Audience.READY).select_related("service")
    for campaign in sending.filter(service__account=account_id) if account_id else sending:
        if _complete(campaign):
            with locked(campaign) as change:
                if campaign.state == State.SENDING and _complete(campaign):
                    campaign.state, campaign.finished_at = State.FINISHED, change.now


def _complete(campaign: Campaign) -> bool:
    held = campaign.hold_at_gateway and campaign.next_send_at > timezone.now().timestamp()
    return not (held or tallies.of_campaign(campaign).open or campaign.open_batches.filter(repeat=True).exists())


def advance(campaign_id: int, hold: jobs.Hold) -> bool:
    """The background job: write, clear or cancel a large campaign's rows."""
    campaign = Campaign.objects.filter(pk=campaign_id).select_related("service__account").first()
    while campaign and hold.keep() and _step(campaign):
        if not hold.time_left():
            return True
    return False


def _begin(campaign: Campaign) -> None:
    """Two steps now, which complete a small campaign, and the rest in the background."""
    if _step(campaign) and _step(campaign):
        jobs.nudge(jobs.Job.AUDIENCE, campaign.pk)


def _step(campaign: Campaign) -> bool:
    """One short transaction's worth. Returns whether there is more."""
    seen = (campaign.revision, campaign.audience, campaign.cursor)
    chunk = audience.prepare(campaign) if campaign.audience == Audience.WRITING else None
    with locked(campaign) as change:
        if seen != (campaign.revision, campaign.audience, campaign.cursor):
            return True
        if chunk:
            audience.write(change, campaign, chunk)
        elif campaign.audience in UNWRITTEN:
            audience.clear(campaign)
        change.flush()
        if campaign.state == State.CANCELLED and _cancel_queued(change, campaign):
            return True
        if campaign.state == State.PREPARING and (chunk or campaign.audience == Audience.READY):
            _admit(change, campaign)
        elif campaign.state == State.SENDING:
            jobs.nudge(jobs.Job.DRAIN, campaign.service.account_id)
    return campaign.audience in UNWRITTEN


def _cancel_queued(change: Change, campaign: Campaign) -> bool:
    ids = list(status.queue(campaign).values_list("pk", flat=True)[: audience.CHUNK])
    change.withdraw(ids, MessageState.CANCELLED, _("The campaign was cancelled."))
    change.flush()
    if campaign.audience not in UNWRITTEN and not tallies.of_campaign(campaign).open:
        campaign.finished_at = campaign.finished_at or change.now
    return len(ids) == audience.CHUNK


def _admit(change: Change, campaign: Campaign, however_late: bool = False) -> None:
    """Put a launched campaign past the guards. Without any that need its total, it starts while being written."""
    service, campaign.reason = campaign.service, ""
    if campaign.audience != Audience.READY:
        guarded = service.monthly_limit is not None or service.approval_threshold is not None
        if guarded or campaign.audience != Audience.WRITING:
            campaign.state = State.PREPARING
            return
    elif problem := refusal(campaign, queued := tallies.of_campaign(campaign).queued):
        reopen(campaign)
        campaign.reason = problem
        return
    elif needs_approval(campaign, queued) and not campaign.approved_by:
        campaign.state = State.APPROVAL
        return
    _schedule(change, campaign, however_late)


def refusal(campaign: Campaign, queued: tallies.Amount) -> str:
    """Why a written campaign cannot be launched; empty if it can."""
    return guards.over_limit(campaign.service, queued.micros, campaign) or (
        "" if tallies.of_campaign(campaign).total else _("There is nobody to send this campaign to.")
    )


def needs_approval(campaign: Campaign, queued: tallies.Amount) -> bool:
    threshold = campaign.service.approval_threshold
    return threshold is not None and queued.messages > threshold


def _schedule(change: Change, campaign: Campaign, however_late: bool = False) -> None:
    start = campaign.start_at or change.now
    if start > change.now and not campaign.hold_at_gateway:
        campaign.state = State.SCHEDULED
    elif change.now - start > OVERDUE and not however_late:
        campaign.state = State.HELD
        campaign.reason = _("Its start time passed more than an hour ago. Send it now, or cancel it.")
    else:
        campaign.next_send_at = start.timestamp() if campaign.hold_at_gateway else 0
        _start(change, campaign)


def _start(change: Change, campaign: Campaign) -> None:
    campaign.state, campaign.reason, campaign.started_at = (State.SENDING, "", campaign.started_at or change.now)
    jobs.nudge(jobs.Job.DRAIN, campaign.service.account_id)


def _pass_on(change: Change, campaign: Campaign, command: Command) -> None:
    if campaign.hold_at_gateway and campaign.started_at:
        follow_ups.pass_on(change, campaign, command)
        jobs.nudge(jobs.Job.DRAIN, campaign.service.account_id)


def _require(campaign: Campaign, *states: Campaign.State) -> None:
    if campaign.state not in states:
        raise Conflict(_("That cannot be done to a campaign in this state: %s.") % campaign.get_state_display())
