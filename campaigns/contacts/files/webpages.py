"""The tables of an HTML page, which many systems send under the name .xls. Each table is a sheet."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import IO

from django.utils.translation import gettext as _
from lxml import etree

from campaigns.contacts.files import encodings, formats
from campaigns.contacts.files.cells import MAX_COLUMNS, BadFile, Hidden, Row, not_a_table
from campaigns.contacts.files.workbooks import Workbook, place

_HIDDEN = re.compile(r"display\s*:\s*none", re.IGNORECASE)


class WebPage(Workbook):
    def __init__(self, file: IO[bytes], region: str, encoding: str) -> None:
        super().__init__(file, region)
        self.encoding = encoding

    def sheets(self) -> dict[str, bool]:
        if not (names := {table.name: True for table, _row in self._read()}):
            raise not_a_table(_("a web page with no table in it"))
        return names

    def rows(self, sheet: str) -> Iterator[Row]:
        for table, row in self._read():
            if table.name == sheet:
                self.hidden_columns[sheet] = table.hidden_columns
                yield row

    def _read(self) -> Iterator[tuple["_Table", Row]]:
        parser = etree.HTMLParser(target=(reader := _Reader()))  # type: ignore[arg-type]
        ending = ""
        with encodings.decoded(self.file, self.encoding) as text:
            while block := text.read(1 << 16):
                parser.feed(block)
                ending = ending[-10:] + block
                reader.closed |= "</table" in ending.lower()
                yield from reader.take()
        parser.close()
        if reader.count and not reader.closed:
            raise BadFile(_("This is not a table, but the start of one. The download may have been cut off."))
        yield from reader.take()


@dataclass(slots=True)
class _Table:
    name: str
    line: int = 0
    column: int = 0
    cells: list[str] = field(default_factory=list)
    text: list[str] | None = None  # of the cell that is open
    cell: Mapping[str, str] = field(default_factory=dict)  # and its attributes
    covered: dict[int, int] = field(default_factory=dict)  # the last line that a cell above reaches, by column
    hidden_columns: set[int] = field(default_factory=set)

    def open_cell(self, attributes: Mapping[str, str]) -> None:
        while self.covered.get(self.column, 0) >= self.line > 0:
            self.column += 1
        self.text, self.cell = [], attributes

    def close_cell(self) -> None:
        text = "\n".join(" ".join(line.split()) for line in "".join(self.text or ()).split("\0")).strip()
        if re.fullmatch(r"\d{1,20}", stored := self.cell.get("x:num", "")):
            text = formats.number(text, float(stored))  # Excel keeps here the digits that it does not show
        place(self.cells, self.column, text)
        end = min(self.column + _span(self.cell, "colspan"), MAX_COLUMNS + 1)
        if (down := _span(self.cell, "rowspan")) > 1:
            self.covered |= dict.fromkeys(range(self.column, end), self.line + down - 1)
        if self.line == 1 and _is_hidden(self.cell) and not isinstance(self.cells, Hidden):
            self.hidden_columns.update(range(self.column, end))
        self.column, self.text = end, None


class _Reader:
    """A target for lxml's parser, so that no tree is built."""

    def __init__(self) -> None:
        self.open: list[_Table] = []  # a page's layout may put one table inside another
        self.rows: list[tuple[_Table, Row]] = []
        self.count, self.closed, self.in_code = 0, False, False

    def take(self) -> list[tuple[_Table, Row]]:
        rows, self.rows = self.rows, []
        return rows

    def start(self, tag: str, attributes: Mapping[str, str]) -> None:
        self.in_code = tag in ("script", "style")
        if tag == "table":
            self.count += 1
            self.open.append(_Table(f"Table {self.count}"))  # not translated, as a worker finds it by this name
        elif table := self.open[-1] if self.open else None:
            if tag == "tr":
                table.line, table.column, table.cells = table.line + 1, 0, Hidden() if _is_hidden(attributes) else []
            elif tag in ("td", "th"):
                table.open_cell(attributes)
            elif tag in ("br", "p", "div") and table.text:
                table.text.append("\0")

    def data(self, text: str) -> None:
        if self.open and self.open[-1].text is not None and not self.in_code:
            self.open[-1].text.append(text)

    def end(self, tag: str) -> None:
        self.in_code = False
        if table := self.open[-1] if self.open else None:
            if tag in ("td", "th"):
                table.close_cell()
            elif tag == "tr":
                self.rows.append((table, (table.line, table.cells)))
            elif tag == "table":
                self.open.pop()

    def close(self) -> None:
        pass


def _span(attributes: Mapping[str, str], name: str) -> int:
    return int(given) if re.fullmatch("[1-9][0-9]{0,6}", given := attributes.get(name, "")) else 1


def _is_hidden(attributes: Mapping[str, str]) -> bool:
    return "hidden" in attributes or bool(_HIDDEN.search(attributes.get("style", "")))
