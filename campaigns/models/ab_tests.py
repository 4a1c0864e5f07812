"""What a campaign stores of its A/B test."""

from dataclasses import dataclass
from datetime import UTC, datetime

LETTERS = "ABCD"
# Puts those who wait for the choice last in the queue. What holds them back is their `alternatives`.
AFTER_CHOICE = datetime(9000, 1, 1, tzinfo=UTC)


@dataclass(frozen=True, slots=True)
class AbTest:
    texts: list[str]  # besides the campaign's own
    share: int  # per cent of the audience, for all texts together
    wait_minutes: int | None  # None if a person chooses

    def size(self, audience: int) -> int:
        """How many of so many people are in the test share. Each text gets at least one."""
        return min(audience, max((audience * self.share + 50) // 100, len(self.texts) + 1))


@dataclass(frozen=True, slots=True)
class Choice:
    variant: int
    by: str  # empty if the portal chose
    significant: bool
    measure: str
    scores: list[list[int]]  # for each text at that moment: those who responded, and those who were sent it

    @property
    def letter(self) -> str:
        return LETTERS[self.variant]
