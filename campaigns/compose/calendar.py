"""When campaigns go, for the pages that show those of several services together."""

from datetime import date, datetime, time, timedelta, tzinfo
from zoneinfo import ZoneInfo

from django.db.models import Case, QuerySet, When
from django.db.models.functions import Coalesce
from django.utils import timezone

from campaigns.models import Campaign
from providers.models import Service

# `Campaign.goes_at`, for the database.
GOES = Case(When(hold_at_gateway=True, then="start_at"), default=Coalesce("started_at", "start_at"))


def shared_zone() -> tzinfo:
    """The zone that every service has, so that a time reads as it was typed; failing that, the portal's."""
    zones = set(Service.objects.values_list("time_zone", flat=True))
    return ZoneInfo(zones.pop()) if len(zones) == 1 else timezone.get_default_timezone()


def between(campaigns: QuerySet[Campaign], first: date | None, last: date | None) -> QuerySet[Campaign]:
    """Those that go, or went, on these days or between them."""
    if not (first or last):
        return campaigns
    zone, margin = shared_zone(), timedelta(days=2)  # a day at the calendar's very end has no time in UTC
    first, last = (min(max(day, date.min + margin), date.max - margin) for day in (first or date.min, last or date.max))
    span = (datetime.combine(first, time.min, zone), datetime.combine(last, time.max, zone))
    return campaigns.annotate(goes=GOES).filter(goes__range=span)
