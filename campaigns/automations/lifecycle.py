"""What people do to an automation. The pages and the API both go through here."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction
from django.forms.models import model_to_dict
from django.utils import timezone
from django.utils.translation import gettext as _

from campaigns import jobs
from campaigns.automations import holding, outlook, planning, repeats, timing, writing
from campaigns.automations.holding import locked
from campaigns.errors import Conflict, refuse
from campaigns.models import AuditEntry, Automation, AutomationStep, ContactList, Turn
from campaigns.models.access import user_id
from campaigns.texts import checks
from campaigns.texts.placeholders import footer_for
from providers.gateways.content import Problem

State, Trigger, Action = Automation.State, Automation.Trigger, AuditEntry.Action
MOST_STEPS = 20


@transaction.atomic
def create(values: Mapping[str, Any], steps: Sequence[AutomationStep], by: str) -> Automation:
    automation = Automation(**values)
    _add_author(automation, by)
    automation.save()
    _store_steps(automation, steps)
    return automation


def edit(
    automation: Automation,
    values: Mapping[str, Any],
    steps: Sequence[AutomationStep] | None,
    by: str,
    revision: int | None = None,
) -> None:
    """Store values that have been checked. `steps` are all that it is to have; None leaves them as they are."""
    with locked(automation) as change:
        _check_revision(automation, revision)
        before = _what_it_sends(automation)
        if automation.started_at and values.get("contact_list", automation.contact_list) != automation.contact_list:
            raise Conflict(_("Its list cannot change once it has started. Make a new automation."), "list")
        if steps is not None and not steps and automation.state != State.DRAFT:
            raise Conflict(_("It needs at least one step. Pause it to stop it."), "steps")
        waiting = holding.queued(automation)
        for name, value in values.items():
            setattr(automation, name, value)
        if steps is not None:
            _store_steps(automation, steps)
        automation.revision += 1
        if _what_it_sends(automation) == before:
            return
        holding.take_back(automation, waiting, _("The automation was edited. It writes the message anew."))
        AuditEntry.record(by, Action.AUTOMATION, automation)
        _changed(automation, by, change.now)


def start(automation: Automation, by: str, revision: int | None = None) -> None:
    """Also resumes. Starting twice starts once."""
    with locked(automation) as change:
        if automation.state in (State.RUNNING, State.APPROVAL):
            return
        _check_revision(automation, revision)
        refuse(problems(automation, change.now))
        if automation.at_ceiling and automation.written_today >= automation.daily_ceiling:
            raise Conflict(_("It has reached its ceiling for today. Raise that, or start it again tomorrow."))
        automation.started_by = by
        AuditEntry.record(by, Action.RESUMED if automation.started_at else Action.LAUNCHED, automation)
        if automation.needs_approval:
            _add_author(automation, by)
            _await_approval(automation)
        else:
            _run(automation, by, change.now)


def approve(automation: Automation, by: str, revision: int | None = None) -> None:
    with locked(automation) as change:
        if automation.state != State.APPROVAL or revision not in (None, automation.revision):
            raise Conflict(_("This automation is not waiting for approval, or has changed since you opened it."))
        if (user_id(by) or by) in automation.authors:
            raise Conflict(_("Someone other than its last editor and whoever started it must approve it."), "approver")
        automation.approved_by, automation.approved_sender, automation.authors = by, automation.service.sender, []
        AuditEntry.record(by, Action.APPROVED, automation)
        _run(automation, by, change.now)


def pause(automation: Automation, by: str) -> None:
    """Also withdraws a request for approval."""
    with locked(automation):
        if automation.state == State.DRAFT:
            raise Conflict(_("This automation has not been started."))
        if automation.state == State.PAUSED and not automation.at_ceiling:
            return
        if automation.enrolment_pending:
            automation.enrol_until = None
        if automation.state != State.FINISHED:
            automation.state = State.PAUSED if automation.started_at else State.DRAFT
            automation.reason = _("Paused by %s.") % by
        _stop_sending(automation, by)
        AuditEntry.record(by, Action.PAUSED, automation)


def enrol(automation: Automation, people: int, by: str) -> None:
    """Start the series for everyone in the list who is not in it. `people` is the count that was agreed to."""
    counted_at = timezone.now()
    others = outlook.not_enrolled(automation)
    with locked(automation) as change:
        if automation.trigger != Trigger.JOIN or automation.state not in (State.RUNNING, State.APPROVAL):
            raise Conflict(_("People can be enrolled only in a series that has been started."))
        if people != others:
            raise Conflict(_("It would now enrol %s people. Look at the cost again.") % f"{others:,}", "people")
        if others > automation.daily_ceiling - automation.written_today:
            raise Conflict(_("That is more than is left of its daily ceiling. Raise the ceiling first."), "people")
        automation.enrol_until, automation.enrolled_at = counted_at, None
        automation.revision += 1
        AuditEntry.record(by, Action.AUTOMATION, automation, _("Enrolled %s people") % f"{others:,}")
        _changed(automation, by, change.now)


def delete(automation: Automation, by: str) -> None:
    """Its messages and campaigns stay."""
    with locked(automation):
        if automation.state in (State.RUNNING, State.APPROVAL):
            raise Conflict(_("Pause this automation before you delete it."))
        holding.take_back(automation, holding.queued(automation), _("The automation was deleted."))
        AuditEntry.record(by, Action.DELETED, automation)
        automation.delete()


def follow_service(automation: Automation, now: datetime) -> None:
    """Under its lock: do what an edit of its service calls for."""
    if automation.zone != automation.service.time_zone:
        _plan_again(automation, now)
    if automation.state == State.RUNNING and automation.needs_approval:
        automation.revision += 1
        _await_approval(automation)


def hold_after_restore() -> None:
    """The backup does not know what has gone since it was made, so nothing that was due until now may go."""
    for automation in Automation.objects.exclude(state=State.FINISHED):
        with locked(automation) as change:
            automation.restored_at, automation.at_ceiling = change.now, False
            if automation.state in (State.RUNNING, State.APPROVAL):
                automation.state = State.PAUSED if automation.started_at else State.DRAFT
            if automation.enrolment_pending:
                automation.enrol_until = None
            automation.reason = _(
                "Restored from a backup. What was due until then is skipped, as it may have been sent. Add the"
                " opt-outs that came after the backup before you start it."
            )
            due = Turn.objects.filter(step__automation=automation, state=Turn.State.WAITING, due_at__lte=change.now)
            due.update(state=Turn.State.SKIPPED, reason=writing.restored_reason())
            if automation.started_at:
                _plan_again(automation, change.now)


def problems(automation: Automation, now: datetime) -> Iterator[Problem]:
    """What keeps it from starting."""
    if not (steps := timing.steps_of(automation)):
        yield Problem(_("Add a step first."), "steps")
    elif automation.trigger == Trigger.REPEAT and not any(repeats.coming(automation, now - planning.GRACE)):
        yield Problem(_("It has no run left before its last day."), "until")
    yield from checks.of_service(automation.service)
    for step in steps:
        yield from text_problems(automation, step)


def text_problems(automation: Automation, step: AutomationStep) -> Iterator[Problem]:
    service, text, target = automation.service, step.text, automation.contact_list
    known = target.fields if automation.trigger == Trigger.REPEAT else checks.fields_to_come([target], text)
    return checks.of_text(text + footer_for(text, service, step.options), step.options, service, known)


def _check_revision(automation: Automation, revision: int | None) -> None:
    if revision not in (None, automation.revision):
        raise Conflict(_("Someone has changed this automation since you opened it. Look at it again."), "revision")


def _what_it_sends(automation: Automation) -> tuple[object, ...]:
    return model_to_dict(automation, exclude=["name", "revision"]), list(automation.steps.order_by("pk").values())


def _store_steps(automation: Automation, steps: Sequence[AutomationStep]) -> None:
    if automation.trigger == Trigger.REPEAT and len(steps) > 1:
        raise ValidationError({"steps": _("A campaign that repeats has one step.")})
    if len(steps) > MOST_STEPS:
        raise ValidationError({"steps": _("An automation has at most %d steps.") % MOST_STEPS})
    for step in steps:
        step.automation = automation
        step.save()
    automation.steps.exclude(pk__in=[step.pk for step in steps]).delete()


def _add_author(automation: Automation, by: str) -> None:
    """By name only where no user has that name, so that a change of name is no way round an approval."""
    automation.authors = list(dict.fromkeys([*automation.authors, user_id(by) or by]))


def _changed(automation: Automation, by: str, now: datetime) -> None:
    automation.approved_by, automation.approved_sender, automation.authors = "", "", []
    _add_author(automation, by)
    if automation.state == State.FINISHED:
        automation.state, automation.reason = State.PAUSED, _("It was edited after its last run. Start it to go on.")
    if automation.started_at:
        _plan_again(automation, now)
    if automation.state == State.RUNNING:
        _await_approval(automation) if automation.needs_approval else _run(automation, by, now)


def _await_approval(automation: Automation) -> None:
    automation.state, automation.approved_by = State.APPROVAL, ""
    automation.reason = _("Its service asks for approval, so it sends nothing until a second person approves it.")
    automation.at_ceiling = False
    holding.take_back(automation, holding.queued(automation), _("The automation awaits approval."))
    repeats.pause(automation, str(automation))


def _stop_sending(automation: Automation, by: str) -> None:
    automation.at_ceiling = False
    holding.take_back(automation, holding.queued(automation), _("The automation was paused."))
    repeats.pause(automation, by)


def _run(automation: Automation, by: str, now: datetime) -> None:
    automation.state, automation.reason, automation.at_ceiling = State.RUNNING, "", False
    if not automation.started_at:
        # Whoever joins holds the list, so each join is either seen by the first planning or noted for the next.
        ContactList.objects.select_for_update(no_key=True).get(pk=automation.contact_list_id)
        automation.started_at = now
        _plan_again(automation, now)
    if automation.enrolment_pending:
        automation.enrolled_at = now
        _plan_again(automation, now)
    repeats.resume(automation, by, now)
    jobs.retry_now(jobs.Job.AUTOMATION, automation.pk)


def _plan_again(automation: Automation, now: datetime) -> None:
    automation.zone, automation.changed_at = automation.service.time_zone, now
    if automation.trigger == Trigger.REPEAT:
        # From a run that is overdue, so that it goes or is recorded as skipped.
        repeats.schedule(automation, min(automation.next_run_at or now, now - planning.GRACE))
    else:
        automation.cursor = 0
