"""A run of whole days in one time zone."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

from django.utils.translation import gettext as _

_DAY = 86_400


@dataclass(frozen=True, slots=True)
class Period:
    first: date
    last: date  # included
    zone: ZoneInfo

    @property
    def days(self) -> list[date]:
        return [self.first + timedelta(days=number) for number in range((self.last - self.first).days + 1)]

    def midnights(self) -> list[int]:
        """The Unix time at which each day begins, and that at which the last one ends."""
        days = [*self.days, self.last + timedelta(days=1)]
        return [int(datetime.combine(day, time(), self.zone).timestamp()) for day in days]

    def sql(self) -> tuple[str, str]:
        """The number of the day that a row's `slot` is in, and the condition that it is in the period at all."""
        midnights, cases = self.midnights(), []
        origin = midnights[0]
        for number, (start, end) in enumerate(pairwise(midnights)):
            if end - start != _DAY:  # the clocks change
                cases.append(f"WHEN slot < {start} THEN (slot - ({origin})) / {_DAY} WHEN slot < {end} THEN {number}")
                origin = end - (number + 1) * _DAY
        day = f"(slot - ({origin})) / {_DAY}"
        day = f"CASE {' '.join(cases)} ELSE {day} END" if cases else day
        return day, f"slot >= {midnights[0]} AND slot < {midnights[-1]}"


def usual(today: date) -> dict[str, tuple[date, date]]:
    """The periods that are one click away."""
    end_of_last_month = today.replace(day=1) - timedelta(days=1)
    return {
        _("Last 7 days"): (today - timedelta(days=6), today),
        _("Last 30 days"): (today - timedelta(days=29), today),
        _("This month"): (today.replace(day=1), today),
        _("Last month"): (end_of_last_month.replace(day=1), end_of_last_month),
        _("This year"): (today.replace(month=1, day=1), today),
    }
