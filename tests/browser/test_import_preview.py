"""The preview says what will happen, and each of its choices changes that."""

import pytest
from playwright.sync_api import expect

from tests.browser.conftest import look, press, shows
from tests.campaigns.contacts.test_kinds import xlsx

pytestmark = pytest.mark.once
ROWS = [
    ["Name", "Note", "Mobile", "Phone", "Country", "Accepts SMS", "Code"],
    ["Sample Aino", "", "040 1234567", "", "Finland", "yes", ""],
    ["Sample Hidden", "", "050 1234567", "", "Finland", "yes", "NEW20"],
    ["Sample Kari", "", "", "406 12 345", "Norway", "yes", "NEW20"],
    ["Sample Eero", "", "044 1234567", "", "Finland", "no", "NEW20"],
    ["Sample Olena", "", "067 123 4567", "", "Atlantis", "yes", "NEW20"],
    ["Sample Ilma", "", "045 1234567", "", "Finland", "", "NEW20"],
]


def totals(page, added, updated, rejected):
    for name, number in {"add": added, "update": updated, "reject": rejected}.items():
        expect(page.locator(f"#will-{name} b")).to_have_text(str(number))


def test_the_previews_choices(serve, visit):
    portal = serve()
    target = portal.imported("phone,code\n0401234567,OLD10\n0441234567,OLD10")["list"]
    page = visit(portal)

    def change(act, *given):
        with page.expect_navigation():
            act(*given)

    def at_both_widths(name):
        for suffix, width, height in (("-phone", 390, 2300), ("", 1360, 1400)):
            page.set_viewport_size({"width": width, "height": height})
            look(page, name + suffix)

    def upload(name, content):
        page.goto(f"/admin/campaigns/import/new/?list={target}")
        at_both_widths("import-upload")
        page.set_input_files("#id_file", {"name": name, "mimeType": "application/octet-stream", "buffer": content})
        press(page, "Preview")

    upload("sample.pdf", b"%PDF-1.7")
    shows(page, "it is a PDF document")
    at_both_widths("import-refused")
    press(page, "Upload another file")
    expect(page.locator("#id_list")).to_have_value(str(target))

    upload("sample.xlsx", xlsx(ROWS))
    totals(page, 2, 1, 3)
    shows(page, "+4740612345", "#rows")
    shows(page, "The country “Atlantis” is not known", "#reasons")
    at_both_widths("import-choices")
    page.set_viewport_size({"width": 390, "height": 800})
    assert page.locator(".sp-import-reason").first.bounding_box()["width"] > 200

    page.fill("[name=field_0]", "first name")
    change(page.get_by_label("“Yes” there means").select_option, "refused")
    totals(page, 1, 1, 4)
    change(page.get_by_label("“Yes” there means").select_option, "")
    change(page.get_by_label("Country column").select_option, "none")
    shows(page, "+35840612345", "#rows")
    change(page.get_by_label("Country column").select_option, "5")
    change(page.get_by_label("Import hidden rows").click)
    totals(page, 3, 1, 2)
    change(page.get_by_label("Import only those who said yes").click)
    totals(page, 2, 1, 3)
    page.get_by_label("Record those who said no").check()
    page.get_by_label("Clear a field").check()
    press(page, "Import into")
    shows(page, "Done: 6 rows were read.")
    shows(page, "1 person was removed from the list.", "#declined")
    at_both_widths("import-left-out")

    people = {contact["phone"]: contact["fields"] for contact in portal.all(f"/lists/{target}/contacts")}
    assert set(people) == {"+358401234567", "+358501234567", "+4740612345"}
    assert people["+358401234567"] == {"first_name": "Sample Aino", "country": "Finland", "accepts_sms": "yes"}
    assert [row["phone"] for row in portal.all("/opt-outs")] == ["+358441234567"]
