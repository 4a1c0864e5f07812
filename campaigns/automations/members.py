"""The people in an automation's list, and whether a turn that was planned for one of them still stands."""

from collections.abc import Collection, Iterable
from datetime import UTC, datetime
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from django.db.models import Max
from django.utils.translation import gettext as _

from campaigns import sql
from campaigns.automations import timing
from campaigns.contacts import consent, dates
from campaigns.models import Automation, AutomationStep, ConsentEvent, Inbound, Origin, Turn
from campaigns.sending import guards

_JOINING = (Inbound.Outcome.JOINED, Inbound.Outcome.CONFIRMING)


class Member(NamedTuple):
    phone: str
    fields: dict[str, str]
    date_countries: dict[str, str] | None
    zone: ZoneInfo
    joined_at: datetime | None = None
    by_file: bool = False


def with_ids(automation: Automation, contact_ids: Collection[int]) -> dict[str, Member]:
    """By number. Those who are not in the list are left out."""
    found = sql.run(
        "SELECT c.phone, c.fields, c.date_countries, m.joined_at,"
        " (SELECT kind FROM campaigns_origin WHERE id = m.origin_id)"
        " FROM campaigns_membership m JOIN campaigns_contact c ON c.id = m.contact_id"
        f" WHERE m.list_id = {automation.contact_list_id:d} AND m.contact_id IN {sql.numbers(contact_ids)}"
    )
    members = {}
    for phone, stored, countries, joined_at, kind in found:
        fields, by_file = sql.json_value(stored), kind == Origin.Kind.FILE
        zone = zone_of(automation, fields)
        members[phone] = Member(phone, fields, sql.json_value(countries), zone, _moment(joined_at), by_file)
    return members


def with_numbers(automation: Automation, numbers: Iterable[str | None]) -> dict[str, Member]:
    found = sql.run(f"SELECT id FROM campaigns_contact WHERE {sql.among('phone')}", sql.packed(list(numbers)))
    return with_ids(automation, [key for (key,) in found])


def zone_of(automation: Automation, fields: dict[str, str]) -> ZoneInfo:
    return ZoneInfo(guards.zone_in(fields) or automation.service.time_zone)


def enrolment(automation: Automation, member: Member) -> datetime | None:
    """From when their delays would count. None if the series is not for them."""
    joined, started = member.joined_at, automation.started_at
    if joined and started and joined >= started and not member.by_file:
        return joined
    chosen = automation.enrol_until
    return automation.enrolled_at if chosen and (not joined or joined <= chosen) else None


def slot_of(automation: Automation, step: AutomationStep, member: Member | None, turn: Turn) -> timing.Slot | None:
    """The turn's time as their date gives it now. None if it gives another."""
    reading = dates.of(member, automation.field) if member else None
    if not member or not reading or timing.unreadable(step, reading, automation.yearly):
        return None
    slot = next(timing.slots(step, reading, automation.yearly, member.zone, turn.due_at), None)
    return slot if slot and (slot.occurrence, slot.at) == (turn.occurrence, turn.due_at) else None


def endings(automation: Automation, members: dict[str, Member], joined: dict[str, datetime]) -> dict[str, str]:
    """Of people who began a series at these times, those for whom it has ended, and why. Coming back to the list, or
    opting back in, does not take it up again."""
    if not joined:
        return {}
    stopped = consent.opted_out(joined)
    stops = _latest(ConsentEvent.objects.filter(phone__in=joined, opted_out=True), "at")
    replies = Inbound.objects.filter(phone__in=joined).exclude(outcome__in=_JOINING)
    replied = _latest(replies, "received_at") if automation.end_on_reply else {}

    def reason(phone: str, since: datetime) -> str:
        if phone in stopped or stops.get(phone, since) > since:
            return consent.skip_reason()
        if phone not in members or (members[phone].joined_at or since) > since:
            return left_reason()
        return _("Replied") if replied.get(phone, since) > since else ""

    return {phone: why for phone, since in joined.items() if (why := reason(phone, since))}


def left_reason() -> str:
    return _("Left the list")


def began(turns: Iterable[Turn]) -> dict[str, datetime]:
    return {turn.phone: turn.joined_at for turn in turns if turn.phone and turn.joined_at}


def _latest(rows: Any, column: str) -> dict[str, datetime]:
    return dict(rows.values_list("phone").annotate(Max(column)))


def _moment(stored: datetime | None) -> datetime | None:
    """SQLite's driver gives it without its zone."""
    return stored.replace(tzinfo=UTC) if stored and not stored.tzinfo else stored
