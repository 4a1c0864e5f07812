"""XLSX, XLS and ODS. Each reader gives cells as the sheet shows them, which needs their number formats."""

import io
import warnings
import zipfile
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path

import openpyxl
import xlrd
from django.utils.translation import gettext as _
from lxml import etree
from openpyxl.utils.escape import unescape

from campaigns.contacts.files import formats
from campaigns.contacts.files.cells import MAX_COLUMNS, MAX_ROWS, BadFile, Row, too_many_rows

MAX_UNPACKED = 1536 * 1024 * 1024
MAX_STRINGS = 200 * 1024 * 1024  # an XLSX file's table of texts is held in memory
# Real workbooks unpack to about 10 to 50 times their size.
MAX_RATIO, _RATIO_FROM = 150, 20 * 1024 * 1024
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_TEXT = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}"

warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions that we do not read


class Workbook(ABC):
    def __init__(self, file: io.BufferedReader, region: str) -> None:
        self.file, self.region = file, region

    @abstractmethod
    def sheets(self) -> list[str]:
        """The visible ones."""

    @abstractmethod
    def rows(self, sheet: str) -> Iterator[Row]: ...


class Xlsx(Workbook):
    @cached_property
    def book(self) -> openpyxl.Workbook:
        return openpyxl.load_workbook(self.file, read_only=True, data_only=True, keep_links=False)

    def sheets(self) -> list[str]:
        return [sheet.title for sheet in self.book.worksheets if sheet.sheet_state == "visible"]

    def rows(self, sheet: str) -> Iterator[Row]:
        table = self.book[sheet]
        table.reset_dimensions()  # some programs declare a wrong size
        for line, cells in enumerate(table.iter_rows(), 1):
            if line > 2 * MAX_ROWS:
                raise too_many_rows()
            yield line, [self._show(cell.value, cell) for cell in cells]

    def _show(self, value: object, cell: openpyxl.cell.Cell | openpyxl.cell.MergedCell) -> str:
        if value is None or cell.data_type == "e":
            return ""
        return unescape(value) if isinstance(value, str) else formats.show(value, cell.number_format, self.region)


class Xls(Workbook):
    @cached_property
    def book(self) -> xlrd.Book:
        return xlrd.open_workbook(file_contents=self.file.read(), formatting_info=True, logfile=io.StringIO())

    def sheets(self) -> list[str]:
        return [sheet.name for sheet in self.book.sheets() if not sheet.visibility]

    def rows(self, sheet: str) -> Iterator[Row]:
        for line, cells in enumerate(self.book.sheet_by_name(sheet).get_rows(), 1):
            yield line, [self._show(cell) for cell in cells]

    def _show(self, cell: xlrd.sheet.Cell) -> str:
        if cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
            pattern = self.book.format_map[self.book.xf_list[cell.xf_index or 0].format_key].format_str or ""
            dated = cell.ctype == xlrd.XL_CELL_DATE
            value = xlrd.xldate_as_datetime(float(cell.value), self.book.datemode) if dated else cell.value
            return formats.show(value, pattern, self.region)
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return formats.show(bool(cell.value), "", self.region)
        return "" if cell.ctype == xlrd.XL_CELL_ERROR else str(cell.value)


class Ods(Workbook):
    """An ODS file stores each cell's shown text beside its value."""

    def sheets(self) -> list[str]:
        return [node.get(_TABLE + "name", "") for node in self._read() if node.tag == _TABLE + "table"]

    def rows(self, sheet: str) -> Iterator[Row]:
        line, current = 1, None
        for node in self._read():
            if node.tag == _TABLE + "table":
                if current == sheet:
                    return
                current = node.get(_TABLE + "name")
            elif current == sheet:
                repeats, cells = int(node.get(_TABLE + "number-rows-repeated", 1)), self._cells(node)
                if any(cells) and repeats > MAX_ROWS:
                    raise too_many_rows()
                yield from ((line + n, cells) for n in range(repeats if any(cells) else 0))
                line += repeats

    def _read(self) -> Iterator[etree._Element]:
        """Each table as it starts and each row as it ends, in constant memory."""
        with zipfile.ZipFile(self.file).open("content.xml") as content:
            tags = (_TABLE + "table", _TABLE + "table-row")
            for event, node in etree.iterparse(content, ("start", "end"), tag=tags, resolve_entities=False):
                if (event == "start") == (node.tag == tags[0]):
                    yield node
                if event == "end":
                    node.clear()
                    while node.getprevious() is not None:
                        del node.getparent()[0]

    def _cells(self, row: etree._Element) -> list[str]:
        cells: list[str] = []
        for node in row:
            for space in node.iter(_TEXT + "s", _TEXT + "tab", _TEXT + "line-break"):
                space.text = "\n" if space.tag.endswith("break") else " " * min(int(space.get(_TEXT + "c", 1)), 99)
            text = "\n".join("".join(map(str, line.itertext())) for line in node.iterfind(_TEXT + "p"))
            if value := node.get(_OFFICE + "value"):
                text = formats.number(text or formats.show(float(value), "", self.region), float(value))
            room = MAX_COLUMNS + 1 - len(cells)
            repeats = min(int(node.get(_TABLE + "number-columns-repeated", 1)), max(room, bool(text)))
            cells += [text or node.get(_OFFICE + "date-value", "")] * repeats
        return cells


@contextmanager
def opened(path: Path, region: str) -> Iterator[Workbook | None]:
    """None for a file that is not a workbook, whatever its name says."""
    with path.open("rb") as file:
        magic = file.peek(4)[:4]
        yield (
            Xls(file, region) if magic == b"\xd0\xcf\x11\xe0" else _zipped(file, region) if magic == b"PK\3\4" else None
        )


@contextmanager
def reading() -> Iterator[None]:
    """The libraries raise errors of many kinds on a damaged file."""
    try:
        yield
    except BadFile:
        raise
    except Exception as error:
        why = _("The workbook cannot be read. It may be damaged or protected by a password. Save a new copy.")
        raise BadFile(why) from error


def _zipped(file: io.BufferedReader, region: str) -> Workbook:
    with reading():
        parts = zipfile.ZipFile(file).infolist()
    # zipfile stops at a part's declared size, so the sizes cannot understate it.
    unpacked, packed = sum(part.file_size for part in parts), sum(part.compress_size for part in parts)
    strings = sum(part.file_size for part in parts if "worksheets/" not in part.filename and "xl/" in part.filename)
    if unpacked > min(MAX_UNPACKED, max(_RATIO_FROM, packed * MAX_RATIO)) or strings > MAX_STRINGS:
        raise BadFile(_("The workbook unpacks to %d MB, which is too large. Save it as CSV.") % (unpacked >> 20))
    names = {part.filename for part in parts}
    if "content.xml" in names:
        return Ods(file, region)
    if "xl/workbook.xml" in names:
        return Xlsx(file, region)
    raise BadFile(_("This is not a table. Save it as CSV, XLSX, XLS or ODS."))
