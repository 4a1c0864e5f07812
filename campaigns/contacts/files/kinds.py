"""Tells what a file is from its content, whatever its name says, and unpacks it if it is an archive."""

import gzip
import re
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from campaigns.contacts.files import cells, encodings, xml2003
from campaigns.contacts.files.cells import BadFile, not_a_table
from campaigns.contacts.files.ods import FlatOds, Ods
from campaigns.contacts.files.vcards import VCards
from campaigns.contacts.files.webpages import WebPage
from campaigns.contacts.files.workbooks import Workbook, Xls, reading
from campaigns.contacts.files.xlsx import Xlsx, too_large

MAX_UNPACKED = 1536 * 1024 * 1024  # of a workbook
# Real tables unpack to about 10 to 50 times their size.
MAX_RATIO, _RATIO_FROM = 150, 20 * 1024 * 1024
_ZIP, _GZIP, _OLE = (b"PK\3\4", b"PK\5\6"), b"\x1f\x8b", b"\xd0\xcf\x11\xe0"
_TABLES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods", ".vcf")
_OTHER_KINDS = {
    rb"%PDF": gettext_lazy("a PDF document"),
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|.{4}ftyphei": gettext_lazy("a picture"),
    rb"\{\\rtf": gettext_lazy("an RTF document"),
    rb"(\xef\xbb\xbf)?\s*[\[{]\s*[\[{\"]": gettext_lazy("JSON"),
    rb"MIME-Version:": gettext_lazy("a single-file web page (MHTML)"),
    rb"SQLite format 3|.{4}Standard (Jet|ACE) DB": gettext_lazy("a database"),
}
_OTHER_ARCHIVES = re.compile(rb"Rar!\x1a|7z\xbc\xaf|BZh\d1AY|\xfd7zXZ|.{257}ustar(\x00|  \x00)", re.DOTALL)
_HTML = re.compile(r"<(!doctype html|html|head|meta|body|table|style|div)\b", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class Opened:
    file: IO[bytes]
    book: Workbook | None  # None for delimited text
    encoding: str = ""  # of a kind that is text
    head: str = ""  # and how that text starts
    alone: bool = True  # False if its archive holds other files too


@contextmanager
def opened(path: Path, region: str, encoding: str = "") -> Iterator[Opened]:
    with ExitStack() as stack:
        # Unbuffered, because readers of text share the file's position.
        file: IO[bytes] = stack.enter_context(path.open("rb", buffering=0))
        with reading():
            packed, alone = _packed(file)
            if packed:
                # It has no name, so that a crash leaves nothing behind for an erasure to miss.
                file = stack.enter_context(tempfile.TemporaryFile(buffering=0, dir=path.parent))
                _unpack(packed, file, path.stat().st_size)
                if _packed(file)[0]:
                    raise BadFile(_("This archive holds another archive. Unpack it, and import the table."))
            if book := _binary(file, region, path.stat().st_size):
                found = Opened(file, book, alone=alone)
            else:
                found = _text(file, region, encoding, alone)
        yield found


def _head(file: IO[bytes]) -> bytes:
    file.seek(0)
    head = file.read(4096)
    file.seek(0)
    return head


def _packed(file: IO[bytes]) -> tuple[IO[bytes] | None, bool]:
    """The one table in an archive, and whether it is all that the archive holds."""
    if (head := _head(file)).startswith(_GZIP):
        return gzip.GzipFile(fileobj=file, mode="rb"), True  # type: ignore[return-value]
    if not head.startswith(_ZIP) or _document(archive := zipfile.ZipFile(file)):
        return None, True
    names = [name for name in archive.namelist() if not re.search(r"(^|/)(__MACOSX/|\.|Thumbs\.db$)|/$", name)]
    tables = [name for name in names if name.lower().endswith(_TABLES)] or names
    if not tables:
        raise BadFile(_("The archive is empty."))
    if len(tables) > 1:
        listed = ", ".join(PurePosixPath(name).name for name in tables[:5]) + ", …" * (len(tables) > 5)
        raise BadFile(_("The archive holds several files: %s. Unzip it, and import one at a time.") % listed)
    return archive.open(tables[0]), len(names) == 1


def _document(archive: zipfile.ZipFile) -> type[Workbook] | None:
    """The reader of a zip file that is one document."""
    names = {name.replace("\\", "/").lstrip("/").lower() for name in archive.namelist()}
    if any(name.endswith(".iwa") or name.rpartition("/")[2] == "index.zip" for name in names):
        raise not_a_table(_("an Apple Numbers or Pages document"))
    if "xl/workbook.bin" in names:
        raise not_a_table(_("an Excel binary workbook (XLSB)"))
    if "content.xml" in names:
        return Ods
    return Xlsx if names & {"[content_types].xml", "xl/workbook.xml"} else None


def _unpack(packed: IO[bytes], into: IO[bytes], size: int) -> None:
    most = _most_unpacked(size, cells.MAX_BYTES)
    while block := packed.read(1 << 20):
        if into.tell() + len(block) > most:
            raise BadFile(_("The archive unpacks to more than %d MB, which is too large. Split it.") % (most >> 20))
        into.write(block)


def _most_unpacked(size: int, limit: int) -> int:
    return min(limit, max(_RATIO_FROM, size * MAX_RATIO))


def _binary(file: IO[bytes], region: str, uploaded: int) -> Workbook | None:
    if (head := _head(file)).startswith(_OLE):
        return Xls(file, region)
    if head.startswith(_ZIP) and (reader := _document(archive := zipfile.ZipFile(file))):
        # zipfile stops at a part's declared size, so the sizes cannot understate it.
        if (size := sum(part.file_size for part in archive.infolist())) > _most_unpacked(uploaded, MAX_UNPACKED):
            raise too_large(size)
        return reader(file, region)
    if _OTHER_ARCHIVES.match(head):
        raise BadFile(_("This is a RAR, 7z, tar, bzip2 or xz archive. Unpack it, and import the table."))
    for start, kind in _OTHER_KINDS.items():
        if re.match(start, head, re.DOTALL):
            raise not_a_table(str(kind))
    return None


def _text(file: IO[bytes], region: str, encoding: str, alone: bool) -> Opened:
    encoding = encoding or _declared(_head(file)) or encodings.detect(file, region)
    with encodings.decoded(file, encoding, "replace") as text:
        head = text.read(1 << 16)
    book: Workbook | None = None
    start = head.lstrip("\ufeff \t\r\n")[:4096]
    if start.upper().startswith("BEGIN:VCARD"):
        book = VCards(file, region, encoding)
    elif start.startswith("<") and re.search(r"<(\w+:)?Workbook\b", start) and xml2003.NAMESPACE in start:
        book = xml2003.Xml2003(file, region)
    elif start.startswith("<") and "<office:document" in start:
        book = FlatOds(file, region)
    elif start.startswith("<") and _HTML.search(start):
        book = WebPage(file, region, encoding)
    elif start.startswith("<?xml"):
        raise not_a_table(_("XML that is not a spreadsheet"))
    return Opened(file, book, encoding, head, alone)


def _declared(head: bytes) -> str:
    """The code page that a web page names. One that says UTF-8 or Latin-1 is too often wrong to be believed."""
    match = re.match(rb"\s*<.*?charset=[\"']?(?:windows-|cp)(125[0-8])", head, re.IGNORECASE | re.DOTALL)
    return f"cp{match[1].decode()}" if match else ""
