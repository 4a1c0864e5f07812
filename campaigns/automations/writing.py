"""Makes a message of each turn that is due, or skips it with the reason."""

from collections.abc import Callable, Collection, Mapping
from datetime import datetime, timedelta

from django.utils.translation import gettext as _

from campaigns import jobs
from campaigns.automations import members, planning, timing
from campaigns.automations.members import Member
from campaigns.contacts import consent, failing
from campaigns.errors import cause_of
from campaigns.links.wording import Wording, Written
from campaigns.models import Automation, AutomationStep, Message, Turn
from campaigns.models.messages import IN_TURN, Purpose
from campaigns.outbox import Change
from campaigns.sending import guards, individual, tallies
from campaigns.sending.pricing import PriceTable
from campaigns.texts.placeholders import OPT_OUT_LINK, Missing
from providers.vault import WrongKey

CHUNK = 100  # messages in one transaction
_LAST_IN_LINE = IN_TURN + timedelta(days=1)  # behind replies and single messages, for which someone is waiting
State = Turn.State
Write = Callable[[Mapping[str, str], str], Written]


class Skip(Exception):
    """Its text is the reason."""


def write_due(change: Change, automation: Automation) -> bool:
    """Some of the first step that has any due, so that a person's steps keep their order. Returns whether any were."""
    for step in timing.steps_of(automation):
        due = step.turns.filter(state=State.WAITING, due_at__lte=change.now).order_by("due_at")
        if turns := list(due[:CHUNK]):
            numbers, ids = {turn.phone or "" for turn in turns}, [turn.pk for turn in turns]
            planning.for_people(automation, numbers, turns[0].due_at)  # they may have changed a moment ago
            standing = [t for t in Turn.objects.filter(pk__in=ids) if t.state == State.WAITING]
            _write(change, automation, step, [turn for turn in standing if turn.due_at <= change.now])
            if automation.yearly:
                planning.for_people(automation, numbers, change.now)
            return True
    return False


def obstacles(automation: Automation, numbers: Collection[str]) -> dict[str, str]:
    """Those of the numbers to which nothing would go now, and why."""
    prices = PriceTable.of(automation.service)
    found = dict.fromkeys(failing.set_aside(numbers), failing.skip_reason())
    found |= {phone: why for phone in numbers if (why := prices.rate(phone).obstacle)}
    return found | dict.fromkeys(consent.opted_out(numbers), consent.skip_reason())


def wording_of(automation: Automation, step: AutomationStep) -> Wording:
    own_field = OPT_OUT_LINK in automation.contact_list.fields
    return Wording(step.text, automation.service, step.options, True, step.track_links, step.utm_campaign, own_field)


def link_source(step: AutomationStep) -> str:
    return f"step:{step.pk}"


def compose(automation: Automation, step: AutomationStep, member: Member, write: Write) -> Message:
    """Not saved, so it also says what the step would cost."""
    service = automation.service
    try:
        text, link_values = write(member.fields, member.phone)
        obstacle = service.protocol.obstacle(text, step.options, member.phone)
    except Missing as missing:
        raise Skip(str(missing)) from None
    except WrongKey:
        raise
    except Exception as error:  # one person's data must not hold up the others
        raise Skip(_("This message could not be made: %s") % cause_of(error)) from None
    if obstacle:
        raise Skip(obstacle)
    message = individual.build(service, member.phone, text, step.options, Purpose.AUTOMATION, None)
    message.link_values = link_values
    return message


def restored_reason() -> str:
    return _("Restored from a backup. It may have been sent before that.")


def stop_at_ceiling(automation: Automation, why: str) -> None:
    automation.state, automation.at_ceiling = Automation.State.PAUSED, True
    automation.reason = _(
        "It paused itself at its daily ceiling of %(ceiling)s messages. %(why)s Check its list, and then raise the"
        " ceiling or start it again tomorrow."
    ) % {"ceiling": f"{automation.daily_ceiling:,}", "why": why}


def _write(change: Change, automation: Automation, step: AutomationStep, turns: list[Turn]) -> None:
    service, numbers = automation.service, [turn.phone or "" for turn in turns]
    found, barred = members.with_numbers(automation, numbers), obstacles(automation, numbers)
    budget = guards.budget(service) - (0 if service.monthly_limit is None else tallies.promised(service))
    writer = wording_of(automation, step).writer(source=link_source(step))
    for phone, turn in zip(numbers, turns, strict=True):
        try:
            if why := barred.get(phone) or ("" if phone in found else members.left_reason()):
                raise Skip(why)
            expires_at = _deadline(automation, step, found[phone], turn, change.now)
            if (message := compose(automation, step, found[phone], writer.write)).cost > budget:
                raise Skip(_("The service's monthly limit is used up"))
        except Skip as skip:
            Turn.objects.filter(pk=turn.pk).update(state=State.SKIPPED, reason=str(skip))
            continue
        if automation.written_today >= automation.daily_ceiling:
            stop_at_ceiling(automation, _("More are due."))
            break
        message.due_at, message.expires_at, message.created_by = _LAST_IN_LINE, expires_at, automation.name
        Turn.objects.filter(pk=turn.pk).update(state=State.WRITTEN, message=change.add(message))
        automation.count_written(1)
        budget -= message.cost
    jobs.nudge(jobs.Job.DRAIN, service.account_id)


def _deadline(automation: Automation, step: AutomationStep, member: Member, turn: Turn, now: datetime) -> datetime:
    """When the message would be too late. A wait for the service's sending hours is not lateness."""
    if automation.restored_at and turn.due_at <= automation.restored_at:
        raise Skip(restored_reason())
    own_zone = guards.zone_in(member.fields)
    first, goes = (guards.opens_at(automation.service, at, member.phone, own_zone) for at in (turn.due_at, now))
    if goes >= (deadline := first + automation.late_limit):
        raise Skip(timing.late_reason(automation))
    slot = members.slot_of(automation, step, member, turn) if step.days < 0 or step.hours_before else None
    if slot and goes >= slot.event:
        raise Skip(_("It would have come after what it reminds of"))
    return min(deadline, slot.event) if slot else deadline
