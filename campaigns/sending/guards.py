"""A service's guards: its window, its frequency cap and its spending limit. All are off until set."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from datetime import datetime, timedelta
from decimal import Decimal
from functools import cache
from zoneinfo import ZoneInfo

from django.utils import timezone
from django.utils.translation import gettext as _

from campaigns import sql
from campaigns.models import Campaign, Message
from campaigns.models.ab_tests import AFTER_CHOICE
from campaigns.models.messages import IN_TURN, MICROS, State
from campaigns.sending import tallies
from providers import windows
from providers.gateways.fields import time_zone_choices
from providers.models import Service
from providers.sms import phones

_ZONE_FIELDS = ("time_zone", "timezone", "tz")
# A number whose zones lie further apart than this says too little of where its owner is.
_WIDEST_SPREAD = timedelta(hours=2)


def opens_at(service: Service, now: datetime, phone: str | None = None, own_zone: str = "") -> datetime:
    """When the window next lets a message go. A number that may be in a few neighbouring zones waits for all."""
    if not service.window:
        return now
    zones = ([own_zone] if own_zone else _zones_of(phone, now)) if phone and service.window_follows_recipient else ()
    shared = windows.opens_at(service.window, zones, now) if zones else None
    return shared or windows.opens_at(service.window, [service.time_zone], now) or now


def openings(service: Service, now: datetime, numbers: Collection[str]) -> dict[str, datetime]:
    """Those of the numbers for which the window is shut, and when it opens."""
    if not (service.window and service.window_follows_recipient):
        return dict.fromkeys(numbers, opens) if (opens := closed_until(service, now)) else {}
    found = sql.run(
        f"SELECT phone, fields FROM campaigns_contact WHERE {sql.among('phone')}", sql.packed(list(numbers))
    )
    own = {phone: zone_in(sql.json_value(fields)) for phone, fields in found}
    return {phone: at for phone in numbers if (at := opens_at(service, now, phone, own.get(phone, ""))) > now}


def zone_in(fields: Mapping[str, str]) -> str:
    """The contact's own time zone, if a field names one."""
    names = (fields[key].strip().replace(" ", "_").lower() for key in _ZONE_FIELDS if key in fields)
    return next(filter(None, map(_zone_names().get, names)), "")


@cache
def _zone_names() -> dict[str, str]:
    return {zone.lower(): zone for zone, _label in time_zone_choices()}


def _zones_of(phone: str, now: datetime) -> Sequence[str]:
    zones = phones.time_zones(phone)
    offsets = [now.astimezone(ZoneInfo(zone)).utcoffset() or timedelta() for zone in zones]
    return zones if zones and max(offsets) - min(offsets) <= _WIDEST_SPREAD else ()


def window_reason() -> str:
    return _("Waiting for the sending window.")


def closed_until(service: Service, now: datetime) -> datetime | None:
    """When a window that is shut for everyone opens again."""
    opens = now if service.window_follows_recipient else opens_at(service, now)
    return opens if opens > now else None


def reconsider(service: Service) -> None:
    """After its guards change, look again at the messages that they postponed."""
    now = timezone.now()
    Message.objects.filter(state=State.QUEUED, service=service, due_at__gt=now, due_at__lt=AFTER_CHOICE).update(
        due_at=IN_TURN, reason=""
    )


def capped(service: Service, numbers: Collection[str], at: datetime) -> set[str]:
    if not service.cap_messages or not numbers:
        return set()
    spellings = [variant for phone in numbers for variant in phones.variants(phone)]
    rows = sql.run(
        f"SELECT phone FROM campaigns_message WHERE {sql.among('phone')}"
        " AND purpose IN ('campaign', 'automation') AND sent_at > %s",
        *(sql.packed(spellings), sql.moment(at - timedelta(days=service.cap_days))),
    )
    had = Counter(phones.identity(phone) for (phone,) in rows)
    return {phone for phone, count in had.items() if count >= service.cap_messages}


def cap_reason() -> str:
    return _("Reached the frequency cap")


def budget(service: Service) -> float:
    """What the service may still spend this month, in millionths."""
    if service.monthly_limit is None:
        return float("inf")
    return int(service.monthly_limit * MICROS) - tallies.spent_this_month(service)


def over_limit(service: Service, micros: int, campaign: Campaign | None = None) -> str:
    """Why this cost does not fit beside what is spent and queued; empty if it does."""
    if service.monthly_limit is None or micros <= (left := budget(service) - tallies.promised(service, campaign)):
        return ""
    return _("This costs %(cost)s, and %(left)s is left of the service's monthly limit.") % {
        "cost": money(Decimal(micros) / MICROS, service.currency),
        "left": money(Decimal(max(left, 0)) / MICROS, service.currency),
    }


def money(amount: Decimal, currency: str) -> str:
    return f"{amount:,.{3 if 0 < amount < 1 and amount * 100 % 1 else 2}f} {currency}"
