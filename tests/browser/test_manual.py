"""Follows the guide with a sample bakery's customers, and takes the manual's pictures on the way."""

import pytest

from tests.browser.conftest import counter, look, menu, press, shows

pytestmark = pytest.mark.once
NAMES = ["Aino", "Kari", "Lucia", "Olena", "Eero", "Ingrid", "Mateo", "Sofia"]
TEXT = "Hi {{first_name|there}}! Cinnamon buns are 2 for 1 at our {{shop}} bakery until Sunday. Reply STOP to opt out."


def customers():
    """In the ranges that North America keeps for fiction."""
    phones = [f"({area}) 555-01{line:02}" for area in (303, 415, 617) for line in range(100)]
    rows = [
        f"{NAMES[n % 8]},{phone},{('Harbour', 'Old Town', 'Station')[n % 3]},{'yes' if n % 20 != 3 else 'no'}"
        for n, phone in enumerate(phones)
    ]
    return "First name,Mobile,Shop,Accepts SMS marketing\n" + "\n".join(rows)


def test_the_guides_first_campaign(demo, visit):
    demo.env["SMSPORTAL_DATA_DIR"] += "/demo"
    demo.token = demo.run("create_token", "demo").strip()
    service = next(row for row in demo.all("/services") if "Twilio" in row["name"])
    demo.call("PATCH", f"/services/{service['id']}", name="Sample Bakery")
    page = visit(demo, *demo.login)

    menu(page, "Lists")
    press(page, "Import contacts")
    page.get_by_label("File").set_input_files(
        {"name": "Sample bakery club.csv", "mimeType": "text/csv", "buffer": customers().encode()}
    )
    press(page, "Preview")
    shows(page, "285")
    look(page, "manual-import")
    press(page, "Import into")
    press(page, "Write a campaign")
    page.locator("#id_name").fill("Cinnamon bun weekend")
    page.locator("#id_service").select_option(label="Sample Bakery")
    page.locator("#id_text").fill(TEXT)
    shows(page, "Cinnamon buns are 2 for 1", "#preview")
    page.evaluate("document.querySelector('#id_name').scrollIntoView({block: 'end'})")
    look(page, "manual-composer")
    press(page, "Review before sending")
    shows(page, "285", "#recipients")
    look(page, "manual-review")
    page.locator("#launch").click()
    counter(page, "delivered", 285)
    campaign = page.url

    for phone, said in (("13035550101", "STOP"), ("13035550104", "Do you have gluten-free ones?")):
        page.goto(f"/admin/sandbox/?phone=%2B{phone}")
        page.get_by_label("Text to").select_option(value=str(service["id"]))
        page.get_by_label("Your text").fill(said)
        page.keyboard.press("Enter")
        shows(page, said, "#screen")
    menu(page, "Inbox")
    press(page, "gluten-free")
    shows(page, "Cinnamon buns", "#conversation")
    look(page, "manual-inbox")
    page.goto(campaign)
    shows(page, "1", "#opt-outs")
    look(page, "manual-campaign")
