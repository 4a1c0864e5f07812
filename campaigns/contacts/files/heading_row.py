"""Finds the row that names the columns, among titles above it and people below it."""

import re
import statistics

from campaigns.contacts import headings
from campaigns.contacts.files import numbers
from campaigns.contacts.files.cells import Row, cell_at, phone_text
from providers.sms.phones import BadNumber

_WITHIN = 30
_FIGURES = re.compile(r"[\W\d]*\d{3}[\W\d]*(e\+?\d+)?", re.IGNORECASE)
# What people type where they have no number.
_NO_NUMBER = headings.pattern(
    r"|n a|na|x+|null|none|unknown|missing|puuttuu|mangler|ukjent|(no|ei|ingen|sin|нет|немає|нема)( \w+)?"
)


def find(sample: list[Row], region: str) -> int:
    """The widest row of words above the first number; 0 for none. A title is narrower, and higher up."""
    top = sample[:_WITHIN]
    valid = {line: {c for c, cell in enumerate(cells) if _is_phone(cell, region)} for line, cells in top}
    usual = statistics.median_high([sum(map(bool, cells)) for _line, cells in sample])
    above: list[tuple[bool, int, int, int]] = []
    for place, (line, cells) in enumerate(top):
        used, below = [cell for cell in cells if cell], top[place + 1 :]
        if valid[line]:
            title = not any(named for named, *_rest in above) and _is_letterhead(top[place], below, valid)
            if not title and (len(used) >= usual or len(used) == 1):
                break
            continue
        named = any(map(_names_phone, used))
        if len(used) >= min(2, usual) and (named or not _is_a_person(cells, below, valid)):
            above.append((named, len(used), line if named else -line, line))
    return max(above)[-1] if above else 0


def _names_phone(cell: str) -> bool:
    return headings.hint(cell) >= headings.Hint.SECONDARY and not _NO_NUMBER.fullmatch(headings.words(cell))


def _is_letterhead(row: Row, below: list[Row], valid: dict[int, set[int]]) -> bool:
    """A title with the firm's own number in it: a little lower down, a heading stands over other numbers."""
    for place, (line, cells) in enumerate(below[:5]):
        under = set().union(*(valid[later] for later, _cells in below[place + 1 :]))
        if not valid[line] and any(_names_phone(cell_at(cells, column)) for column in under):
            return any(map(headings.names_a_phone, row[1])) or any(map(headings.is_usual, cells)) or line > row[0] + 1
    return False


def _is_a_person(cells: list[str], below: list[Row], valid: dict[int, set[int]]) -> bool:
    """Whether a row with no valid number is like the rows below it all the same."""
    if any(_FIGURES.fullmatch(cell[:100]) for cell in cells):
        return True
    if any(map(headings.is_usual, cells)):
        return False
    over_numbers = [cell_at(cells, column) for column in set().union(*(valid[line] for line, _cells in below))]
    unnumbered = (_NO_NUMBER.fullmatch(headings.words(cell)) or re.search(r"\d{3}", cell) for cell in over_numbers)
    repeated = (cell and cell == cell_at(other, c) for c, cell in enumerate(cells) for _line, other in below)
    return any(re.search(r"\w@\w", cell) for cell in cells) or (bool(over_numbers) and all(unnumbered)) or any(repeated)


def _is_phone(cell: str, region: str) -> bool:
    try:
        return 6 <= len(text := phone_text(cell)) <= 100 and bool(numbers.read(text, region))
    except BadNumber:
        return False
