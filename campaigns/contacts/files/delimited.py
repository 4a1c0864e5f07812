"""CSV, TSV and plain text, with the lines and guards that spreadsheets add."""

import csv
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from django.utils.translation import gettext as _

from campaigns.contacts.files import encodings
from campaigns.contacts.files.cells import BadFile, Row

DELIMITERS = (",", ";", "\t", "|")
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[,;\t]*\s*', re.IGNORECASE)
# What a spreadsheet would run as a formula, or turn into a number that loses its zero.
_RISKY = r"'*(?:[=+\-@\t\r]|0\d)"
_FIGURES = r"'*\d[\d .,:/-]*\Z"  # shops put an apostrophe before ids and postcodes too
_NEEDS_GUARD = re.compile(rf"{_RISKY}|'{_FIGURES}")
_GUARDED = re.compile(rf"'(?={_RISKY}|{_FIGURES})|=\"([^\"]*)\"$")
_PLAIN_NUMBER = re.compile(r"\d.*|[+-]\d[\d ]*([.,]\d+)?", re.DOTALL)
_PHONE_LIKE = re.compile(r"[\s'+]*\d[\d\s()-]{6,}")
_LONGEST_LINE = 1 << 20


def guard(cell: str) -> str:
    return "'" + cell if _NEEDS_GUARD.match(cell) else cell


def guard_formula(cell: str) -> str:
    return cell if _PLAIN_NUMBER.fullmatch(cell) else guard(cell)


def unguard(cell: str) -> str:
    match = _GUARDED.match(cell)
    return cell if not match else cell[1:] if match[1] is None else match[1]


def declared_delimiter(path: Path, encoding: str) -> str:
    with path.open(encoding=encoding, errors="replace") as file:
        match = _SEPARATOR_LINE.fullmatch(file.readline(100))
    return match[1] if match else ""


def rows(path: Path, encoding: str, delimiter: str) -> Iterator[Row]:
    record: list[str] = []  # the lines of the row being read

    def lines(source: Iterable[str]) -> Iterator[str]:
        for text in source:
            record.append(text)
            yield text

    line = 1
    with path.open(encoding=encoding, newline="") as file:
        source = iter(lambda: file.readline(_LONGEST_LINE), "")
        try:
            for cells in csv.reader(lines(source), delimiter=delimiter, skipinitialspace=True):
                if len(record) > 1 and _swallowed_rows(record, delimiter):
                    raise csv.Error
                if line > 1 or not _SEPARATOR_LINE.fullmatch(record[0]):
                    yield (line, [unguard(cell) for cell in cells] if "'" in record[0] or '"' in record[0] else cells)
                line += len(record)
                record.clear()
        except csv.Error:
            why = _("A quotation mark on line %d is never closed, so the lines after it would be lost.")
            raise BadFile((why if len(record) > 1 else _("Line %d is too long to be a row.")) % line) from None
        except UnicodeError:
            why = _("The file is not in this encoding: %s. Choose another, or save it as “CSV UTF-8”.")
            raise BadFile(why % encodings.NAMES[encoding]) from None


def _swallowed_rows(record: list[str], delimiter: str) -> bool:
    """Whether a row of several lines comes from a stray quote rather than a line break in a cell."""
    try:
        (cells,) = csv.reader(record, delimiter=delimiter, skipinitialspace=True, strict=True)
    except (csv.Error, ValueError):
        return True
    alone = [text.replace('"', "").split(delimiter) for text in record]
    return sum(len(row) >= len(cells) and any(map(_PHONE_LIKE.fullmatch, row)) for row in alone) > 1
