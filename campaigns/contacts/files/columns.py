"""Finds the heading row and the phone column in a table's first rows. Where it is unsure, it says so."""

import re
import statistics
from collections.abc import Sequence
from dataclasses import dataclass

from django.utils.translation import gettext as _

from campaigns.contacts.files.cells import Number, Row
from campaigns.contacts.headings import OPTED_OUT, Hint, hint
from campaigns.fields import BUILT_IN, field_key
from providers.sms import phones

_HEADING_WITHIN = 30


@dataclass(frozen=True, slots=True)
class Columns:
    heading_line: int  # 0 for none
    phone: int | None
    doubt: str = ""
    numbers: int = 0  # rows of the sample in which that column holds one


def phone_text(cell: str) -> str:
    return cell.digits if isinstance(cell, Number) else cell


def cell_at(cells: Sequence[str], column: int) -> str:
    return cells[column] if column < len(cells) else ""


def find(sample: list[Row], region: str, heading_line: int | None = None) -> Columns:
    valid = {line: {c for c, cell in enumerate(cells) if _is_phone(cell, region)} for line, cells in sample}
    if heading_line is None:
        heading_line = _heading_line(sample, valid)
    heading = next((cells for line, cells in sample if line == heading_line), [])
    data = [(line, cells) for line, cells in sample if line > heading_line]
    width = max((len(cells) for _line, cells in sample), default=0)
    hints = [hint(cell_at(heading, column)) for column in range(width)]
    numbers = [[cells[c] for line, cells in data if c in valid[line]] for c in range(width)]
    filled = [sum(bool(cell_at(cells, c)) for _line, cells in data) for c in range(width)]

    named = [c for c in range(width) if hints[c] >= Hint.PHONE]
    likely = [c for c in range(width) if numbers[c] and len(numbers[c]) >= filled[c] / 2 and hints[c] != Hint.OTHER]
    # Bare digits could be customer numbers. A plus, a zero or spacing is how people write phones.
    written = [c for c in likely if sum(not re.fullmatch(r"[1-9]\d*", n) for n in numbers[c]) > len(numbers[c]) / 2]
    if named:
        best = max((bool(numbers[c]), hints[c]) for c in named)
        candidates = [c for c in named if (bool(numbers[c]), hints[c]) == best]
    else:
        candidates = written or likely
    if not candidates:
        why = _("No column holds phone numbers of the chosen country. Head the right one “phone”, or choose it.")
        return Columns(heading_line, None, why)
    first, doubt = candidates[0], ""
    labels = ", ".join(f"“{cell_at(heading, c)}”" if cell_at(heading, c) else str(c + 1) for c in candidates)
    if len(candidates) > 1:
        doubt = _("Several columns could hold the phone numbers: %s. Choose one.") % labels
    elif (
        not named
        and not written
        and (hints[first] < Hint.NUMBER if heading else len(numbers[first]) < 0.8 * filled[first])
    ):
        doubt = _("Column %s may hold customer numbers rather than phones. Head it “phone”, or choose it.") % labels
    return Columns(heading_line, first, doubt, len(numbers[first]))


def _heading_line(sample: list[Row], valid: dict[int, set[int]]) -> int:
    """The widest row of words above the first number. A title is narrower, and higher up."""
    above = []
    for line, cells in sample[:_HEADING_WITHIN]:
        used = [cell for cell in cells if cell]
        numeric = any(re.fullmatch(r"[\W\d]*\d{3}[\W\d]*(e\+?\d+)?", cell, re.IGNORECASE) for cell in used)
        named = any(hint(cell) >= Hint.PHONE for cell in used)
        if valid[line] and (len(used) >= _usual_width(sample) or len(used) == 1):
            break
        if not valid[line] and (named or not numeric) and len(used) >= min(2, _usual_width(sample)):
            above.append((named, len(used), line if named else -line, line))
    return max(above)[-1] if above else 0


def _usual_width(sample: list[Row]) -> int:
    return statistics.median_high([sum(map(bool, cells)) for _line, cells in sample])


def _is_phone(cell: str, region: str) -> bool:
    try:
        return 6 <= len(text := phone_text(cell)) <= 60 and bool(phones.parse(text, region))
    except phones.BadNumber:
        return False


def field_names(heading: Sequence[str], width: int, phone: int | None) -> list[str]:
    """A placeholder name for every column but the phone's."""
    names: list[str] = []
    for column in range(width):
        base = field_key(cell_at(heading, column)) or f"column_{column + 1}"
        free = (
            name for n in range(1, width + 3) if (name := f"{base}_{n}" if n > 1 else base) not in (*names, BUILT_IN)
        )
        names.append("" if column == phone or base == OPTED_OUT else next(free))
    return names
