"""Spaces requests so that they keep to a rate."""

import math
from dataclasses import dataclass

_LATE = 0.02  # seconds by which a sender may wake late and still make up for it


@dataclass(slots=True)
class Pace:
    """Its state is one Unix time, which the account or the campaign stores."""

    per_second: float | None
    next_at: float
    saved: float = 0  # seconds of unused rate that may be made up at once, for a gateway that comes to collect

    def allowance(self, now: float) -> float:
        """Units for the next request: a fifth of a second's worth, so that no second runs far over."""
        if not self.per_second:
            return math.inf
        if self.next_at > now:
            return 0
        return max(1, self.per_second * max(0.2, min(self.saved, now - self.next_at)))

    def spend(self, now: float, units: int) -> None:
        if self.per_second:
            self.next_at = max(self.next_at, now - max(self.saved, _LATE)) + units / self.per_second
