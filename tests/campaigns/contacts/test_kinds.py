"""Each kind of file gives what its owner saw in it, or is refused by its name."""

import gzip
import io
import tarfile
import zipfile
from datetime import datetime, time, timedelta

import pytest
import xlsxwriter
import xlwt

from campaigns.contacts.files import cells, formats, search
from campaigns.contacts.files.cells import BadFile

pytestmark = pytest.mark.once
A, B = "+358401234567", "+358501234567"
ROWS = [["name", "note", "phone"], ["Päivi", "secret", "040 1234567"], ["Eino", "secret", "050 1234567"]]
CSV = "\n".join(map(",".join, ROWS))
EVERYONE = {A: {"name": "Päivi", "note": "secret"}, B: {"name": "Eino", "note": "secret"}}


def zipped(files):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return file.getvalue()


def rewritten(book, *changes):
    """With each change made in its parts' names and contents."""
    archive = zipfile.ZipFile(io.BytesIO(book))
    parts = {name: archive.read(name).decode() for name in archive.namelist()}
    for old, new in changes:
        parts = {name.replace(old, new): content.replace(old, new) for name, content in parts.items()}
    return zipped(parts)


# Each of these hides the last row and the column "note".
def xlsx(rows=ROWS):
    with xlsxwriter.Workbook(file := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        for line, row in enumerate(rows):
            sheet.write_row(line, 0, row)
            sheet.write_blank(line, 16383, None, book.add_format({"bold": True}))
        sheet.set_row(2, options={"hidden": True})
        sheet.set_column(1, 1, options={"hidden": True})
        (unseen := book.add_worksheet()).write(0, 0, "044 7654321")
        unseen.hide()
    return file.getvalue()


def strict():
    old, new = "http://schemas.openxmlformats.org/", "http://purl.oclc.org/ooxml/"
    spaces = [("spreadsheetml/2006/", "spreadsheetml/"), ("officeDocument/2006/", "officeDocument/")]
    return rewritten(xlsx(), *((old + before, new + after) for before, after in spaces))


def odd_parts():
    book = zipfile.ZipFile(io.BytesIO(rewritten(xlsx(), ("workbook.xml", "book2.xml"), ("sheet1.xml", "first.xml"))))
    return zipped({name.upper().replace("/", "\\"): book.read(name) for name in book.namelist()})


def xls():
    sheet = (book := xlwt.Workbook()).add_sheet("Sheet")
    for line, row in enumerate(ROWS):
        for column, cell in enumerate(row):
            sheet.write(line, column, cell)
    sheet.row(2).hidden = sheet.col(1).hidden = True
    book.save(file := io.BytesIO())
    return file.getvalue()


def marked_up(row, hiding, cell):
    return "".join(row.format(hiding * (n == 2), "".join(map(cell.format, each))) for n, each in enumerate(ROWS))


def flat_ods(cell="<table:table-cell><text:p>{}</text:p></table:table-cell>"):
    spaces = (f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text"))
    rows = marked_up("<table:table-row {}>{}</table:table-row>", 'table:visibility="filter"', cell)
    columns = '<table:table-column/><table:table-column table:visibility="collapse"/>'
    calc = 'xmlns:calc="urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0"'
    table = f'<table:table table:name="S">{columns}{rows}</table:table>'
    return f"<office:document {' '.join(spaces)} {calc}>{table}</office:document>"


def ods():
    return zipped({"content.xml": flat_ods()})


def xml2003(rows=None, styles=""):
    rows = rows or marked_up("<Row {}>{}</Row>", 'ss:Hidden="1"', '<Cell><Data ss:Type="String">{}</Data></Cell>')
    space = '"urn:schemas-microsoft-com:office:spreadsheet"'
    sheet = f'<Worksheet ss:Name="S"><Table><Column ss:Index="2" ss:Hidden="1"/>{rows}</Table></Worksheet>'
    return f'<?xml version="1.0"?><Workbook xmlns={space} xmlns:ss={space}><Styles>{styles}</Styles>{sheet}</Workbook>'


def html():
    rows = marked_up("<tr {}>{}", 'style="display: none"', "<td>\n {}").replace("<td>\n note", "<td hidden>note")
    return f"<html><table><tr><td>Report<table>{rows}</table></table>".encode("cp1252")


def zipped_xlsx():
    return zipped({"export/people.xlsx": xlsx(), "__MACOSX/._people.xlsx": "x"})


SHEETS = [xlsx, strict, odd_parts, xls, ods, flat_ods, xml2003, html, zipped_xlsx]


@pytest.mark.parametrize("save", SHEETS)
def test_what_a_sheet_hides_is_left_out_unless_asked_for(understood, save):
    assert understood(save()) == ({A: {"name": "Päivi"}}, {3: "The row is hidden in the sheet."})
    assert understood(save(), take_hidden=True) == (EVERYONE, {})


def test_a_hidden_column_still_says_no_and_may_hold_the_only_numbers(understood):
    assert not understood(xlsx([["phone", "SMS consent"], [A, "no"]]))[0]
    assert list(understood(xlsx([["name", "phone"], ["Aino", A]]))[0]) == [A]


@pytest.mark.parametrize(
    "content",
    [gzip.compress(CSV.encode("utf-16"), mtime=0), zipped({"a.csv": CSV.encode("cp1252"), "readme.txt": "Hello"})],
    ids=["gzip", "zip"],
)
def test_an_archive_with_one_table(understood, content):
    assert understood(content) == (EVERYONE, {})


CARDS = """BEGIN:VCARD
VERSION:2.1
N;CHARSET=UTF-8;ENCODING=QUOTED-PRINTABLE:=C3=96hman;P=C3=A4=
ivi;;;
TEL;HOME:09 1234567
TEL;CELL:040 123 4567
PHOTO;ENCODING=BASE64;JPEG:not
 base64

END:VCARD
BEGIN:VCARD
VERSION:4.0
FN:Sample\\, Eino
TEL;TYPE=fax:044 1234567
item1.TEL;VALUE=uri;TYPE="voice,home":tel:+358-50-
 1234567
NOTE:Spouse 044 765
 4321
END:VCARD
BEGIN:VCARD
VERSION:3.0
FN:Nobody
END:VCARD
"""


@pytest.mark.parametrize("end", ["\n", "\r\n"])
def test_a_phones_address_book(understood, end):
    people, left_out = understood(CARDS.replace("\n", end))
    assert (people[A]["first_name"], people[A]["last_name"], people[B]["name"]) == ("Päivi", "Öhman", "Sample, Eino")
    assert len(people) == 2 and left_out == {4: "There is no phone number."}


def test_merged_cells_of_a_web_page_keep_their_columns(understood):
    page = """<meta charset="windows-1251"><table><tr><th>city<th>name<th>phone
        <tr><td rowspan=2>Київ<td>A<br>&amp; B<td x:num="358401234567">3,58E+11<tr><td>C<td>050&nbsp;1234567</table>"""
    assert understood(page.encode("cp1251"))[0] == {A: {"city": "Київ", "name": "A\n& B"}, B: {"name": "C"}}


def test_xml_2003_skips_cells_and_formats_values(understood):
    rows = """<Row><Cell><Data ss:Type="String">phone</Data></Cell>
        <Cell ss:Index="3"><Data ss:Type="String">due</Data></Cell></Row>
        <Row><Cell ss:MergeAcross="1"><Data ss:Type="Number">401234567</Data></Cell>
        <Cell ss:StyleID="d"><Data ss:Type="DateTime">2027-03-05T00:00:00.000</Data></Cell></Row>"""
    style = '<Style ss:ID="d"><NumberFormat ss:Format="Short Date"/></Style>'
    assert understood(xml2003(rows, style))[0] == {A: {"due": "5.3.2027"}}


def test_an_error_in_a_cell_is_no_value(understood):
    error = flat_ods().replace("><text:p>Päivi", ' calc:value-type="error"><text:p>#N/A')
    assert understood(zipped({"content.xml": error}))[0] == {A: {}}


def tarred():
    with tarfile.open(fileobj=(file := io.BytesIO()), mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("people.csv"))
    return file.getvalue()


REFUSED = {
    "Apple Numbers.*XLSX or CSV": zipped({"Index/Document.iwa": "x"}),
    "XLSB.*XLSX or CSV": zipped({"[Content_Types].xml": "<a/>", "xl/workbook.bin": "x"}),
    "Word": rewritten(xlsx(), ("<workbook ", "<document "), ("</workbook>", "</document>")),
    "PDF": b"%PDF-1.7",
    "JSON": '[{"phone": "0401234567"}]',
    "no table": "<!DOCTYPE html><p>Sign in",
    "not a spreadsheet": '<?xml version="1.0"?><people/>',
    "several files: in.csv, out.csv": zipped({"in.csv": CSV, "out.csv": CSV}),
    "another archive": zipped({"inner.zip": zipped({"a.csv": CSV})}),
    "archive is empty": zipped({}),
    "tar": tarred(),
    "damaged": gzip.compress(CSV.encode())[:-12],
    "Card 3": CARDS.removesuffix("END:VCARD\n"),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_anything_else_is_refused_by_its_name(understood, cause):
    with pytest.raises(BadFile, match=cause):
        understood(REFUSED[cause])


@pytest.mark.parametrize("pack", [gzip.compress, lambda content: zipped({"a.csv": content})])
def test_an_archive_is_held_to_the_size_limits(understood, monkeypatch, pack):
    with pytest.raises(BadFile, match="more than 20 MB"):
        understood(pack(b"\n" * 22_000_000))
    monkeypatch.setattr(cells, "MAX_BYTES", 20)
    with pytest.raises(BadFile, match="too large"):
        understood(pack(CSV.encode()))


@pytest.mark.parametrize("save", [*SHEETS, lambda: CARDS])
def test_every_kind_is_held_to_the_row_limit(understood, monkeypatch, save):
    monkeypatch.setattr(cells, "MAX_ROWS", 1)
    with pytest.raises(BadFile, match="Split it"):
        understood(save())


def test_large_utf8_with_carriage_returns_alone(understood, monkeypatch):
    monkeypatch.setattr("campaigns.contacts.files.encodings._BLOCK", 7)
    assert understood(f"phone,name\r{A},{'ä' * 30}\r{B},€€€€€€€")[0] == {A: {"name": "ä" * 30}, B: {"name": "€" * 7}}
    with pytest.raises(BadFile, match="line 3 is not"):
        understood(f"phone,name\r{A},ää\r{B},".encode() + b"\xe4")


@pytest.mark.parametrize(
    ("save", "digits"),
    [
        *((save, "501234567") for save in SHEETS),
        (xlsx, "447654321"),
        (lambda: CARDS, "447654321"),
        (lambda: gzip.compress(f"Ask 044 7654321\n{CSV}".encode()), "447654321"),
    ],
)
def test_erasure_finds_a_number_that_an_import_would_not_read(tmp_path, save, digits):
    (path := tmp_path / "upload").write_bytes(content.encode() if isinstance(content := save(), str) else content)
    assert search.may_hold(path, "FI", digits) and not search.may_hold(path, "FI", "409999999")


def test_erasure_assumes_the_worst_of_what_it_cannot_read(tmp_path):
    for content in (zipped({"a.csv": CSV, "notes.pdf": "x"}), b"PK\3\4 damaged"):
        (path := tmp_path / "upload").write_bytes(content)
        assert search.may_hold(path, "FI", "409999999")


DAY = datetime(2027, 3, 5)


@pytest.mark.parametrize(
    ("value", "pattern", "region", "shown"),
    [
        (DAY, "[$-F800]dddd\\,\\ mmmm\\ dd\\,\\ yyyy", "UA", "5 березня 2027 р."),
        (DAY, "[$-x-sysdate]dddd, mmmm dd, yyyy", "ES", "viernes, 5 de marzo de 2027"),
        (DAY, '[$-FC19]d mmmm yyyy "г."', "FI", "5 марта 2027 г."),
        (DAY, "mmmm yyyy", "RU", "март 2027"),
        (DAY, "d. mmmm yyyy", "FI", "5. maaliskuuta 2027"),
        (DAY, "dddd d. mmmm", "NO", "fredag 5. mars"),
        (DAY, "[$-409]d-mmm-yy", "FI", "5-Mar-27"),
        (DAY, "mm-dd-yy", "PL", "5.03.2027"),
        (time(14, 30), "[$-F400]h:mm:ss\\ AM/PM", "NO", "14:30:00"),
        (time(14, 30), "[$-F400]h:mm:ss\\ AM/PM", "US", "2:30:00 PM"),
        (timedelta(days=1.5), "[h]:mm", "FI", "36:00"),
        (timedelta(hours=1.5), "[mm]:ss", "FI", "90:00"),
    ],
)
def test_dates_and_times_in_the_countrys_words(value, pattern, region, shown):
    assert formats.show(value, pattern, region) == shown
