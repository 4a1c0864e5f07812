"""Keeps each person's turns as their list, their fields and the steps have them. Planning twice changes nothing."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any

from campaigns import sql
from campaigns.automations import holding, members, timing
from campaigns.automations.members import Member
from campaigns.contacts import dates, people
from campaigns.models import Automation, AutomationStep, ContactChange, Turn
from campaigns.models.messages import State as MessageState

CHUNK = 1000  # people in one transaction, which a keyword reply may have to wait for
GRACE = timedelta(minutes=2)  # so that a time in the present minute is still to come
_MOVED_WITHIN = timedelta(days=366)
_UNREADABLE = "?"  # as an occurrence
State = Turn.State


@dataclass
class Plan:
    """What is to change for some people."""

    new: list[dict[str, Any]] = field(default_factory=list)
    dropped: list[int] = field(default_factory=list)

    def add(self, step: AutomationStep, phone: str, at: datetime, **more: Any) -> None:
        usual = {"occurrence": "", "joined_at": None, "state": State.WAITING.value, "reason": ""}
        self.new.append({"step_id": step.pk, "phone": phone, "due_at": at} | usual | more)

    def store(self) -> None:
        if self.dropped:
            sql.run(f"DELETE FROM campaigns_turn WHERE id IN {sql.numbers(self.dropped)}")
        for row in self.new:
            row["due_at"] = sql.moment(row["due_at"])
            row["joined_at"] = row["joined_at"] and sql.moment(row["joined_at"])
        sql.insert("campaigns_turn", self.new, "ON CONFLICT DO NOTHING")


def for_changed(automation: Automation) -> bool:
    """The next of those who have joined, left or been edited. Returns whether there were any."""
    noted = list(ContactChange.objects.filter(automation=automation).order_by("pk").values_list()[:CHUNK])
    if noted:
        keys, _automations, numbers, times = zip(*noted, strict=True)
        for_people(automation, set(numbers), min(times))
        sql.run(f"DELETE FROM campaigns_contactchange WHERE id IN {sql.numbers(keys)}")
    return bool(noted)


def for_list(automation: Automation) -> bool:
    """The next part of the whole list, after a start or an edit. Returns whether there was one."""
    if automation.cursor is None:
        return False
    ids = people.ids_after([automation.contact_list_id], automation.cursor, CHUNK)
    found = members.with_ids(automation, ids)
    _plan(automation, found, found, automation.changed_at)
    automation.cursor = max(ids) if len(ids) == CHUNK else None
    return True


def for_people(automation: Automation, numbers: Collection[str], changed_at: datetime) -> None:
    _plan(automation, numbers, members.with_numbers(automation, numbers), changed_at)


def turns_of(steps: Collection[AutomationStep], numbers: Collection[str]) -> list[Turn]:
    """The step is compared as an expression, so that the index by number is the one used."""
    where = f"{sql.among('phone')} AND step_id + 0 IN {sql.numbers(step.pk for step in steps)}"
    return list(Turn.objects.raw(f"SELECT * FROM campaigns_turn WHERE {where}", [sql.packed(list(numbers))]))


def _plan(automation: Automation, numbers: Collection[str], found: dict[str, Member], changed_at: datetime) -> None:
    steps, plan = timing.steps_of(automation), Plan()
    turns = turns_of(steps, numbers)
    if automation.trigger == Automation.Trigger.JOIN:
        _series(plan, automation, steps, found, turns)
    else:
        _take_back_moved(automation, steps, found, turns)
        theirs = defaultdict(list)
        for turn in turns:
            theirs[turn.step_id, turn.phone].append(turn)
        for step in steps:
            # A time that has only just passed still goes, unless it is from before the start or before the step.
            first = max(automation.started_at or changed_at, step.created_at) - GRACE
            since = max(first, changed_at - automation.late_limit)
            for phone in numbers:
                around_date(plan, automation, step, found.get(phone), theirs.get((step.pk, phone), []), since)
    plan.store()


def _series(
    plan: Plan, automation: Automation, steps: list[AutomationStep], found: dict[str, Member], turns: list[Turn]
) -> None:
    joined = {phone: at for phone, member in found.items() if (at := members.enrolment(automation, member))}
    joined |= (earlier := members.began(turns))
    ended = members.endings(automation, found, joined)
    _end(turns, ended)
    existing = {(turn.step_id, turn.phone): turn for turn in turns}
    for phone, since in joined.items():
        for step in steps if phone in found else ():
            at, turn = timing.after_joining(step, since, found[phone].zone), existing.get((step.pk, phone))
            if turn and turn.state == State.WAITING and turn.due_at != at and phone not in ended:
                Turn.objects.filter(pk=turn.pk).update(due_at=at)
            elif not turn and at >= step.created_at and not (phone in ended and phone in earlier):
                fate = {"state": State.SKIPPED.value, "reason": ended[phone]} if phone in ended else {}
                plan.add(step, phone, at, joined_at=since, **fate)


def _end(turns: list[Turn], ended: dict[str, str]) -> None:
    for reason in set(ended.values()):
        over = [turn for turn in turns if ended.get(turn.phone or "") == reason]
        waiting = [turn.pk for turn in over if turn.state == State.WAITING]
        Turn.objects.filter(pk__in=waiting).update(state=State.SKIPPED, reason=reason)
        holding.withdraw([turn.message_id for turn in over if turn.message_id], MessageState.SKIPPED, reason)


def _take_back_moved(
    automation: Automation, steps: list[AutomationStep], found: dict[str, Member], turns: list[Turn]
) -> None:
    by_id = {step.pk: step for step in steps}
    moved = {
        turn.message_id: turn
        for turn in turns
        if turn.message_id and not members.slot_of(automation, by_id[turn.step_id], found.get(turn.phone or ""), turn)
    }
    for key in holding.take_back(automation, moved, holding.changed_reason()) if moved else ():
        moved[key].state = State.WAITING


def around_date(
    plan: Plan, automation: Automation, step: AutomationStep, member: Member | None, turns: list[Turn], since: datetime
) -> None:
    """One person has at most one turn of a step waiting: the next that they have not had."""
    had, moved = [], []
    for turn in turns:
        if turn.state in (State.WRITTEN, State.SKIPPED):
            had.append(turn.occurrence)
        elif turn.state == State.WAITING and members.slot_of(automation, step, member, turn):
            return
        else:
            plan.dropped.append(turn.pk)
            moved += [turn.occurrence] if turn.state == State.WAITING else []
    if not member or not member.fields.get(automation.field):
        return
    reading = dates.of(member, automation.field)
    if why := timing.unreadable(step, reading, automation.yearly):
        plan.add(step, member.phone, since, occurrence=_UNREADABLE, state=State.UNREADABLE.value, reason=why)
    elif reading:
        # A turn that an edit has moved into the past is skipped with the reason, and does not just vanish.
        for slot in timing.slots(
            step, reading, automation.yearly, member.zone, since - _MOVED_WITHIN if moved else since
        ):
            if slot.at < since:
                if slot.occurrence in moved:
                    fate = {"state": State.SKIPPED.value, "reason": timing.late_reason(automation)}
                    plan.add(step, member.phone, slot.at, occurrence=slot.occurrence, **fate)
            elif not any(timing.same_occurrence(slot.occurrence, earlier) for earlier in had):
                plan.add(step, member.phone, slot.at, occurrence=slot.occurrence)
                return
