"""A campaign that repeats. Each run is launched as an ordinary campaign, in the transaction that records the run."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date, datetime, time

from django.db import transaction
from django.utils import formats
from django.utils.translation import gettext as _

from campaigns.automations import timing, writing
from campaigns.automations.writing import Skip
from campaigns.compose import drafts
from campaigns.contacts import smart
from campaigns.contacts.selection import Selection
from campaigns.errors import Conflict
from campaigns.models import Automation, Campaign, Run
from campaigns.sending import guards, lifecycle
from campaigns.texts import checks

_MOVING = (Campaign.State.PREPARING, Campaign.State.SCHEDULED, Campaign.State.SENDING)


def coming(automation: Automation, since: datetime) -> Iterator[tuple[date, datetime]]:
    """Without the days that have had their run."""
    if step := automation.steps.first():
        had = set(automation.runs.filter(day__gte=since.date() - 2 * timing.DAY).values_list("day", flat=True))
        yield from (run for run in timing.runs(automation, step.at or time(), since) if run[0] not in had)


def schedule(automation: Automation, since: datetime) -> None:
    automation.next_run_at = next((at for _day, at in coming(automation, since)), None)
    if not automation.next_run_at and automation.state == Automation.State.RUNNING:
        automation.state, automation.reason = Automation.State.FINISHED, _("Its last day has passed.")


def audience_size(automation: Automation) -> int:
    count = Selection([automation.contact_list]).count()
    return count.people - count.opted_out


def run_due(automation: Automation, now: datetime) -> bool:
    """Returns whether a run was launched or skipped."""
    if not (due_at := automation.next_run_at) or due_at > now:
        return False
    day, _at = next(coming(automation, due_at))
    run = Run(automation=automation, day=day, due_at=due_at)
    try:
        _check(automation, due_at, now)
        if smart.imports_into(smart.beneath([automation.contact_list_id])).exists():
            return False  # it waits, so that nobody is left out
        if (size := audience_size(automation)) > automation.daily_ceiling:
            writing.stop_at_ceiling(automation, _("This run would go to %s people.") % f"{size:,}")
            return False
        if not size:
            raise Skip(_("There was nobody to send it to"))
        run.campaign = _launch(automation, run.day)
    except Skip as skip:
        run.reason = str(skip)
    run.save()
    schedule(automation, due_at)
    return True


def pause(automation: Automation, by: str) -> None:
    for run in automation.runs.filter(campaign__state__in=_MOVING):
        if run.campaign:
            lifecycle.pause(run.campaign, by)
            automation.runs.filter(pk=run.pk).update(paused=True)


def resume(automation: Automation, by: str, now: datetime) -> None:
    """The rest of a run that was paused with its automation goes only if it is not too late. If the text has been
    changed since, it stays paused for a person to resume or cancel."""
    for run in automation.runs.filter(paused=True, campaign__state=Campaign.State.PAUSED):
        if run.campaign and _late(automation, run.due_at, now):
            lifecycle.cancel(run.campaign, by)
            automation.runs.filter(pk=run.pk).update(reason=timing.late_reason(automation))
        elif run.campaign and automation.steps.filter(text=run.campaign.text).exists():
            lifecycle.resume(run.campaign, by)
    automation.runs.filter(paused=True).update(paused=False)


def _late(automation: Automation, due_at: datetime, now: datetime) -> bool:
    first, goes = (guards.opens_at(automation.service, at) for at in (due_at, now))
    return goes - first >= automation.late_limit


def _check(automation: Automation, due_at: datetime, now: datetime) -> None:
    if automation.restored_at and due_at <= automation.restored_at:
        raise Skip(writing.restored_reason())
    if _late(automation, due_at, now):
        raise Skip(timing.late_reason(automation))
    if automation.runs.filter(campaign__state__in=_MOVING).exists():
        raise Skip(_("The run before it was still sending"))


@transaction.atomic
def _launch(automation: Automation, day: date) -> Campaign:
    step, by = automation.steps.get(), automation.started_by
    values = {"name": f"{automation.name}, {formats.date_format(day, 'j M Y')}", "service": automation.service}
    values |= {name: getattr(step, name) for name in ("text", "stored_options", "track_links", "utm_campaign")}
    values["approved_by"] = automation.approved_by
    campaign = drafts.save(None, values, [automation.contact_list], [], by)
    if problem := next((found for found in checks.of_saved(campaign) if found.blocks), None):
        raise Skip(problem.message)
    with suppress(Conflict):  # over the monthly limit: it stays a draft, and says so
        lifecycle.launch(campaign, by)
    return campaign
