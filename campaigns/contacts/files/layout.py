"""How to read one file: detected, shown for correction, and then used for the import."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path

from django.utils.translation import gettext as _

from campaigns.contacts.files import columns, delimited, encodings, workbooks
from campaigns.contacts.files.cells import BadFile, Row, bounded
from campaigns.fields import field_key

SAMPLE_ROWS = 200
_SHEETS_READ = 30


@dataclass(frozen=True, slots=True)
class Layout:
    """Whatever is left empty is detected."""

    encoding: str = ""
    delimiter: str = ""
    sheet: str = ""
    heading_line: int | None = None
    phone_column: int | None = None
    heading: list[str] = field(default_factory=list)
    fields: list[str] = field(default_factory=list)  # a name per column; an empty one is not imported


@dataclass(frozen=True, slots=True)
class Detection:
    layout: Layout
    sample: list[Row]  # below the heading
    sheets: list[str]
    doubt: str  # what a person must decide before it can be imported


def detect(path: Path, region: str, chosen: Layout, phone_column: str = "") -> Detection:
    """`phone_column` is a heading, or a position counted from 1."""
    with workbooks.opened(path, region) as book:
        if book:
            with workbooks.reading():
                sheets = book.sheets()
                if chosen.sheet and chosen.sheet not in sheets:
                    raise BadFile(_("There is no such sheet. The sheets are: %s.") % ", ".join(sheets))
                names = [chosen.sheet] if chosen.sheet else sheets[:_SHEETS_READ]
                tables = [(replace(chosen, sheet=name, delimiter=""), _sample(book.rows(name))) for name in names]
        else:
            sheets, tables = [], _readings(path, region, chosen)
    found = [(layout, rows, columns.find(rows, region, chosen.heading_line)) for layout, rows in tables if rows]
    if not found:
        raise BadFile(_("The file is empty."))
    usable = [entry for entry in found if entry[2].phone is not None]
    if sheets:
        usable = [entry for entry in usable if entry[2].numbers] or usable
        layout, rows, guess = (usable or found)[0]
    else:
        layout, rows, guess = max(usable or found, key=lambda entry: (entry[2].numbers, _regularity(entry[1])))
    heading = next((cells for line, cells in rows if line == guess.heading_line), [])
    data = [row for row in rows if row[0] > guess.heading_line]
    width = max([len(heading), *(len(cells) for _line, cells in data)])
    phone = _column(phone_column, heading, width) if phone_column else guess.phone
    doubt = "" if phone_column else guess.doubt
    if sheets and len(usable) > 1:
        doubt = _("Several sheets hold phone numbers: %s. Choose one.") % ", ".join(e[0].sheet for e in usable)
    if not data:
        doubt = _("The file has a heading but no rows.") if guess.phone is not None else guess.doubt
    fields = columns.field_names(heading, width, phone)
    layout = replace(layout, heading_line=guess.heading_line, phone_column=phone, heading=heading, fields=fields)
    return Detection(layout, data, sheets, doubt)


def rows(path: Path, region: str, layout: Layout) -> Iterator[Row]:
    """Every row below the heading that holds anything."""
    with workbooks.opened(path, region) as book:
        if book:
            with workbooks.reading():
                yield from _below(book.rows(layout.sheet), layout)
        else:
            yield from _below(delimited.rows(path, layout.encoding, layout.delimiter), layout)


def _below(source: Iterator[Row], layout: Layout) -> Iterator[Row]:
    return (row for row in bounded(source) if row[0] > (layout.heading_line or 0))


def _sample(source: Iterator[Row]) -> list[Row]:
    return list(islice(bounded(source), SAMPLE_ROWS))


def _readings(path: Path, region: str, chosen: Layout) -> list[tuple[Layout, list[Row]]]:
    """The file's first rows with each separator that it might use."""
    encoding = chosen.encoding or encodings.detect(path, region)
    given = chosen.delimiter or delimited.declared_delimiter(path, encoding)
    readings, errors = [], []
    for delimiter in [given] if given else delimited.DELIMITERS:
        try:
            sample = _sample(delimited.rows(path, encoding, delimiter))
            readings.append((replace(chosen, encoding=encoding, delimiter=delimiter, sheet=""), sample))
        except BadFile as error:
            errors.append(error)
    # A stray quote shows only under the true separator, which another reading must not hide.
    if errors and not any(_regularity(sample) for _layout, sample in readings):
        raise errors[0]
    with suppress(IndexError):
        if re.match(
            r"<(!doctype|html|table|\?xml)|begin:vcard|[\[{]($|\s*[{\"])", readings[0][1][0][1][0], re.IGNORECASE
        ):
            raise BadFile(_("This is not a table. Save it as CSV, XLSX, XLS or ODS."))
    return readings


def _regularity(sample: list[Row]) -> int:
    return sum(len(cells) > 1 for _line, cells in sample)


def _column(wanted: str, heading: list[str], width: int) -> int:
    if re.fullmatch("[0-9]{1,3}", wanted) and 1 <= int(wanted) <= width:
        return int(wanted) - 1
    if field_key(wanted) in (keys := [field_key(cell) for cell in heading]):
        return keys.index(field_key(wanted))
    raise BadFile(_("There is no column “%s”.") % wanted)
