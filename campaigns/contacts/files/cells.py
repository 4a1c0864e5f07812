"""What the readers share: the row type, the limits, and the one error."""

import re
import unicodedata
from collections.abc import Iterable, Iterator

from django.utils.translation import gettext as _

from providers.sms.alphabet import unify_breaks

MAX_BYTES = 300 * 1024 * 1024
MAX_ROWS = 3_000_000
MAX_COLUMNS = 200

Row = tuple[int, list[str]]  # the line number that the user sees, and the cells
_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f\ud800-\udfff\ufeff\ufffe\uffff]")


class BadFile(ValueError):
    """Its text names the cause and the remedy."""


class Number(str):
    """A numeric cell as its sheet shows it. `digits` is what a phone column should read instead."""

    digits: str


def tidy(cell: str) -> str:
    if isinstance(cell, Number) or (cell.isascii() and cell.isprintable()):
        return cell if isinstance(cell, Number) else cell.strip()
    return unicodedata.normalize("NFC", _CONTROL.sub("", unify_breaks(cell))).strip().strip("\u200b")


def bounded(rows: Iterable[Row]) -> Iterator[Row]:
    """The rows that hold anything, trimmed and within the limits."""
    count = 0
    for line, raw in rows:
        cells = [tidy(cell) for cell in raw]
        while cells and not cells[-1]:
            cells.pop()
        if not cells:
            continue
        if len(cells) > MAX_COLUMNS:
            raise BadFile(_("Row %(line)d has more than %(most)d columns.") % {"line": line, "most": MAX_COLUMNS})
        if (count := count + 1) > MAX_ROWS:
            raise too_many_rows()
        yield line, cells


def too_many_rows() -> BadFile:
    return BadFile(_("The file has more than %s rows. Split it into smaller files.") % f"{MAX_ROWS:,}")
