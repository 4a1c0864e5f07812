"""Files as people really save them give the same result as a clean one, or a message that names the cause."""

import io
import zipfile
from datetime import date, datetime

import openpyxl
import pytest
import xlwt
from odf import opendocument, table, text

from campaigns.contacts import importing
from campaigns.contacts.files import cells, formats, layout
from campaigns.contacts.files.cells import BadFile

pytestmark = pytest.mark.once
CLEAN = 'phone,name\n040 123 4567,Äijä Öhman\n+358501234567,"Virtanen, Päivi"\n'
PEOPLE = {"+358401234567": {"name": "Äijä Öhman"}, "+358501234567": {"name": "Virtanen, Päivi"}}
SEMICOLONS = "phone;name\n040 123 4567;Äijä Öhman\n+358501234567;Virtanen, Päivi\n"


@pytest.fixture
def read(tmp_path):
    """People by number, and the reasons for rejected rows."""

    def read(content, region="FI", phone_column="", **chosen):
        (path := tmp_path / "upload").write_bytes(content.encode() if isinstance(content, str) else content)
        found = layout.detect(path, region, layout.Layout(**chosen), phone_column)
        if found.doubt:
            raise BadFile(found.doubt)
        people, rejected = importing.read_rows(list(layout.rows(path, region, found.layout)), found.layout, region)
        return {person.phone.e164: person.fields for person in people}, [why for _row, why in rejected]

    return read


@pytest.mark.parametrize(
    "content",
    [
        *(
            CLEAN.encode(name)
            for name in (
                "utf-8",
                "utf-8-sig",
                "utf-16",
                "utf-16-le",
                "utf-16-be",
                "utf-32",
                "cp1252",
                "mac-roman",
                "cp850",
            )
        ),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", "\n\n", ",,\n")),
        *(SEMICOLONS.replace(";", separator) for separator in (";", "\t", "|", " ; ")),
        "sep=;\r\n" + SEMICOLONS,
        "Phone list, spring\n\n" + CLEAN,
        "Customers;\nExported 2024-01-15;\n;\n" + SEMICOLONS + ";\n\x1a",
        CLEAN.replace("phone,name", " Matkapuhelin , NAME "),
        CLEAN.replace("040 123 4567", '"=""0401234567"""').replace("+358", "'+358"),
        CLEAN.replace("Ä", "A\u0308"),
        CLEAN.replace(" ", "\xa0"),
        'name,Телефон\nÄijä Öhman,0401234567\n"Virtanen, Päivi",00358501234567',
    ],
)
def test_the_same_table_saved_in_other_ways(read, content):
    assert read(content) == (PEOPLE, [])


@pytest.mark.parametrize(
    ("region", "number", "names", "pages"),
    [
        ("NO", "99123456", ["Bjørn", "Åse", "SÆTHER"], ["cp1252", "mac-roman", "cp850"]),
        ("ES", "612345678", ["Muñoz", "José", "María"], ["cp1252", "mac-roman", "cp850"]),
        ("UA", "0671234567", ["Ірина", "Євген", "Ґудзь"], ["cp1251", "koi8-u"]),
        ("RU", "89161234567", ["Иван", "Ольга", "ПЕТРОВ"], ["cp1251", "koi8-r", "cp866"]),
        ("FI", "0401234567", ["Иван Петров"], ["cp1251"]),
    ],
)
def test_legacy_code_pages_even_with_one_word_to_go_by(read, region, number, names, pages):
    for name in names:
        for page in pages:
            assert list(read(f"phone;name\n{number};{name}".encode(page), region)[0].values()) == [{"name": name}], page


@pytest.mark.parametrize(
    "heading", ["Mobile number", "PUHELINNUMERO", "Tlf.", "Móvil", "Teléfono", "Номер телефону", "Мобильный", "MSISDN"]
)
def test_headings_win_over_a_column_of_customer_numbers(read, heading):
    people, _rejected = read(f"Kundenr;{heading}\n91234567;99123456", "NO")
    assert people == {"+4799123456": {"kundenr": "91234567"}}


def test_without_a_heading(read):
    assert read("0401234567\n0501234567\n")[0] == {"+358401234567": {}, "+358501234567": {}}
    assert read("401234568,Aino,040 123 4567")[0] == {"+358401234567": {"column_1": "401234568", "column_2": "Aino"}}
    people, rejected = read("3.58401E+11,Aino\n0401234567,Eino")
    assert len(people) == len(rejected) == 1


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("phone,name\n", "no rows"),
        ("customer number,name\n401234567,Aino", "No column"),
        ("value,name\n401234567,Aino", "customer numbers"),
        ("phone 1,phone 2\n0401234567,0501234567", "Several columns"),
        ('phone,name\n0401234567,"Aino\n0501234567,Eino\n', "line 2 is never closed"),
        ('phone,name\n0401234567,"Aino\n0501234567,Eino"\n', "line 2 is never closed"),
        ("phone,name\n0401234567,Päivi Öh\n".encode() + b"0501234567,P\xe4ivi", "line 3"),
        (b"%PDF-1.7 ...", "not a table"),
        ("<html><table><tr><td>0401234567", "not a table"),
        (b"PK\3\4 damaged", "damaged"),
        (b"\xd0\xcf\x11\xe0 damaged", "damaged"),
    ],
)
def test_what_is_ambiguous_or_broken_names_its_cause(read, content, cause):
    with pytest.raises(BadFile, match=cause):
        read(content)


def test_each_guess_can_be_overridden(read):
    assert list(read("a,b\n0401234567,0501234567", phone_column="B")[0]) == ["+358501234567"]
    assert read(b"phone;n\n0401234567;\xe4", encoding="cp1251")[0] == {"+358401234567": {"n": "д"}}
    assert read("0401234567;x\n0501234567;y", heading_line=1)[0] == {"+358501234567": {"x": "y"}}


def test_rows_that_would_be_misread_are_rejected(read):
    people, rejected = read('name,phone\nA,3.58401E+11\nVirtanen, Aino,0401234567\n"Two\nlines",0501234567\nB,')
    assert people == {"+358501234567": {"name": "Two\nlines"}}
    assert [why.split(".")[0] for why in rejected] == [
        "The spreadsheet cut the digits of this number",
        "The row has more cells than the heading",
        "There is no phone number",
    ]


def xlsx(*sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for place, rows in enumerate(sheets):
        sheet = book.create_sheet(f"Sheet {place + 1}")
        for line, row in enumerate(rows, 1):
            for column, (value, pattern) in enumerate((c if isinstance(c, tuple) else (c, "General") for c in row), 1):
                sheet.cell(line, column, value).number_format = pattern
    book.save(file := io.BytesIO())
    return file.getvalue()


def xls(rows):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Sheet")
    for line, row in enumerate(rows):
        for column, (value, pattern) in enumerate(c if isinstance(c, tuple) else (c, "General") for c in row):
            sheet.write(line, column, value, xlwt.easyxf(num_format_str=pattern))
    book.save(file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize("save", [xlsx, xls])
def test_workbooks_give_dates_and_amounts_as_the_sheet_shows_them(read, save):
    rows = [["Spring list"], [], ["Puhelin", "Due", "Sum", "Zip"]]
    rows += [[(401234567, "#,##0"), (date(2027, 3, 5), "d.m.yyyy"), (1234.5, '#,##0.00 "€"'), (100, "00000")]]
    people, rejected = read(save([*rows, [358501234567.0], [358401000000]]))
    assert people == {"+358401234567": {"due": "5.3.2027", "sum": "1 234,50 €", "zip": "00100"}, "+358501234567": {}}
    assert "cut the digits" in rejected[0]


def test_ods(read):
    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="People")
    for row in ([("phone", {}), ("sum", {})], [("4,01E+08", {"value": 401234567}), ("12,50 €", {"value": 12.5})]):
        sheet.addElement(line := table.TableRow())
        for shown, value in row:
            line.addElement(cell := table.TableCell(valuetype="float" if value else "string", **value))
            cell.addElement(text.P(text=shown))
        line.addElement(table.TableCell(numbercolumnsrepeated=16000))
    sheet.addElement(table.TableRow(numberrowsrepeated=1_000_000))
    book.spreadsheet.addElement(sheet)
    book.save(file := io.BytesIO())
    assert read(file.getvalue()) == ({"+358401234567": {"sum": "12,50 €"}}, [])


def test_the_one_sheet_with_numbers_is_found_and_two_need_a_choice(read):
    notes, first, second = [["Read me"]], [["phone"], ["0401234567"]], [["phone"], ["0501234567"]]
    assert list(read(xlsx(notes, first))[0]) == ["+358401234567"]
    with pytest.raises(BadFile, match="Sheet 1, Sheet 2"):
        read(xlsx(first, second))
    assert list(read(xlsx(first, second), sheet="Sheet 2")[0]) == ["+358501234567"]


@pytest.mark.parametrize(
    ("value", "pattern", "region", "shown"),
    [
        (0.1 + 0.2, "General", "US", "0.3"),
        (12.0, "General", "FI", "12"),
        (0.256, "0.0%", "NO", "25,6%"),
        (-1234.5, "[$$-409]#,##0.00;[Red]\\([$$-409]#,##0.00\\)", "US", "($1,234.50)"),
        (2.675, '_-* #,##0.00\\ "kr"_-', "NO", "2,68 kr"),
        (1234567, "#,##0", "ES", "1.234.567"),
        (datetime(2027, 3, 5), "mm-dd-yy", "ES", "05/03/2027"),
        (datetime(2027, 3, 5, 14, 7), "yyyy-mm-dd hh:mm", "FI", "2027-03-05 14:07"),
        (datetime(2027, 3, 5, 14, 7), "mmm d, yyyy h:mm AM/PM", "US", "Mar 5, 2027 2:07 PM"),
    ],
)
def test_number_formats(value, pattern, region, shown):
    assert formats.show(value, pattern, region) == shown


def test_limits(read, monkeypatch):
    with zipfile.ZipFile(file := io.BytesIO(xlsx([["phone"]])), "a", zipfile.ZIP_DEFLATED) as bomb:
        bomb.writestr("xl/worksheets/sheet9.xml", b" " * 60_000_000)
    with pytest.raises(BadFile, match="unpacks to 57 MB"):
        read(file.getvalue())
    with pytest.raises(BadFile, match="200 columns"):
        read("phone" + ",x" * 300)
    monkeypatch.setattr(cells, "MAX_ROWS", 3)
    assert read("Title\n\nphone\n" + "0401234567\n" * 3)[0]
    with pytest.raises(BadFile, match="rows"):
        read("phone\n" + "0401234567\n" * 4)


def test_pasted_numbers(read):
    pasted = importing.pasted("040 123 4567, 0501234567;+4799123456 +34612345678\n").read()
    assert set(read(pasted)[0]) == {"+358401234567", "+358501234567", "+4799123456", "+34612345678"}
