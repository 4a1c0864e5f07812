"""A service's guards: its window, its frequency cap and its spending limit. All are off until set."""

from collections.abc import Collection
from datetime import datetime, timedelta
from decimal import Decimal

from django.utils import timezone
from django.utils.translation import gettext as _

from campaigns import sql
from campaigns.models import Campaign, Message
from campaigns.models.messages import MICROS, State
from campaigns.sending import tallies
from providers import windows
from providers.models import Service
from providers.sms import phones


def opens_at(service: Service, now: datetime, phone: str | None = None) -> datetime:
    """When the window next lets a message go. A number that may be in several zones waits for all of them,
    and follows the service's zone if they are never open together."""
    if not service.window:
        return now
    zones = phones.time_zones(phone) if phone and service.window_follows_recipient else ()
    shared = windows.opens_at(service.window, zones, now) if zones else None
    return shared or windows.opens_at(service.window, [service.time_zone], now) or now


def closed_until(service: Service, now: datetime) -> datetime | None:
    """When a window that is shut for everyone opens again."""
    opens = now if service.window_follows_recipient else opens_at(service, now)
    return opens if opens > now else None


def reconsider(service: Service) -> None:
    """After its guards change, look again at the messages that they postponed."""
    now = timezone.now()
    Message.objects.filter(state=State.QUEUED, service=service, due_at__gt=now).update(due_at=now, reason="")


def capped(service: Service, numbers: Collection[str], at: datetime) -> set[str]:
    if not service.cap_messages or not numbers:
        return set()
    rows = sql.run(
        f"SELECT phone FROM campaigns_message WHERE {sql.among('phone')} AND purpose = 'campaign'"
        " AND sent_at > %s GROUP BY phone HAVING count(*) >= %s",
        *(sql.packed(list(numbers)), sql.moment(at - timedelta(days=service.cap_days)), service.cap_messages),
    )
    return {phone for (phone,) in rows}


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


def unit_cost(service: Service) -> int:
    return int(service.price * MICROS)
