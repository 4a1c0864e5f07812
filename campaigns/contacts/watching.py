"""Tells automations whose fields or lists have changed. Call these in the transaction that changes them."""

from collections.abc import Collection
from datetime import datetime
from typing import Any

from django.db.models import Exists, OuterRef, QuerySet
from django.utils import timezone

from campaigns import sql
from campaigns.models import Automation, Contact, ContactChange, ContactList, Origin, Turn

_OPEN = (Turn.State.WAITING, Turn.State.UNREADABLE)


def note_members(target: ContactList, contact_ids: Collection[int], origin: Origin | None = None) -> None:
    """After they have joined, or before they leave. A file starts no series."""
    watchers = Automation.objects.watching().filter(contact_list=target)
    by_file = origin and origin.kind == Origin.Kind.FILE
    _note(watchers.filter(trigger=Automation.Trigger.DATE) if by_file else watchers, contact_ids)


def note_fields(contact_ids: Collection[int]) -> None:
    """Fields are the same in every list, so this concerns the automations of all their lists."""
    _note(Automation.objects.watching().filter(trigger=Automation.Trigger.DATE), contact_ids)


def note_reply(phone: str) -> None:
    """A series that ends on a reply ends now, as the reply may be past its retention by the next step."""
    if (watchers := Automation.objects.watching().filter(end_on_reply=True)).exists():
        _note(watchers, list(Contact.objects.filter(phone=phone).values_list("pk", flat=True)))


def note_number(contact: Contact, former: str) -> None:
    """What they have had, and what they are to get, follows them to their corrected number."""
    had = set(Turn.objects.filter(phone=contact.phone).values_list("step", "occurrence"))
    for turn in Turn.objects.filter(phone=former):
        if (turn.step_id, turn.occurrence) not in had:
            Turn.objects.filter(pk=turn.pk).update(phone=contact.phone)
    Turn.objects.filter(phone=former, state__in=_OPEN).delete()
    _note(Automation.objects.watching(), [contact.pk])


def held_on(numbers: Collection[str]) -> list[dict[str, Any]]:
    turns = Turn.objects.filter(phone__in=numbers).select_related("step__automation").order_by("pk")
    return [
        {"automation": turn.step.automation.name}
        | {name: getattr(turn, name) for name in ("occurrence", "joined_at", "due_at", "state", "reason")}
        for turn in turns
    ]


def forget(numbers: Collection[str]) -> None:
    ContactChange.objects.filter(phone__in=numbers).delete()
    Turn.objects.filter(phone__in=numbers, state__in=_OPEN).delete()
    clear(Turn.objects.filter(phone__in=numbers))


def forgettable(before: datetime) -> QuerySet[Turn]:
    """A contact's turns are kept however old they are, or a second join would send its steps again."""
    old = Turn.objects.filter(due_at__lt=before, phone__isnull=False).exclude(state__in=_OPEN)
    return old.filter(~Exists(Contact.objects.filter(phone=OuterRef("phone"))))


def clear(turns: QuerySet[Turn]) -> None:
    """They stay in the counts."""
    turns.update(phone=None, occurrence="", joined_at=None)


def _note(watchers: QuerySet[Automation], contact_ids: Collection[int]) -> None:
    for key, list_id in watchers.values_list("pk", "contact_list") if contact_ids else ():
        sql.run(
            f"INSERT INTO campaigns_contactchange (automation_id, phone, at) SELECT {key:d}, c.phone, %s"
            " FROM campaigns_membership m JOIN campaigns_contact c ON c.id = m.contact_id"
            f" WHERE m.list_id = {list_id:d} AND m.contact_id IN {sql.numbers(contact_ids)}",
            sql.moment(timezone.now()),
        )
