"""Whether one text really did better than the others, or may only have been lucky."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

RISK = 0.05  # of naming a winner that is not the best text


class Score(NamedTuple):
    responded: int
    sent: int

    @property
    def rate(self) -> Fraction:
        return Fraction(self.responded, self.sent or 1)


def clear_winner(scores: Sequence[Score]) -> int | None:
    """The text that beats every other. Any of them might have come first by luck, so they share the risk."""
    best = max(range(len(scores)), key=lambda place: scores[place].rate)
    others = (score for place, score in enumerate(scores) if place != best)
    return best if all(by_luck(scores[best], other) <= RISK / len(scores) for other in others) else None


def by_luck(one: Score, other: Score) -> float:
    """The chance that `one` does at least this well if the two are alike: Fisher's exact test, good for any count."""
    responded = one.responded + other.responded
    ways = _log_choose(one.sent + other.sent, responded)
    return math.fsum(
        math.exp(_log_choose(one.sent, own) + _log_choose(other.sent, responded - own) - ways)
        for own in range(one.responded, min(one.sent, responded) + 1)
    )


def rate_to_win(people: int, texts: int, usual: float) -> float | None:
    """What a text must reach, when each goes to so many people and the others do as usual. None if nothing would do."""
    other = Score(round(people * usual), people)
    counts = range(other.responded, people + 1)
    place = bisect_left(counts, True, key=lambda count: by_luck(Score(count, people), other) <= RISK / texts)
    return counts[place] / people if place < len(counts) else None


def _log_choose(among: int, taken: int) -> float:
    return math.lgamma(among + 1) - math.lgamma(taken + 1) - math.lgamma(among - taken + 1)
