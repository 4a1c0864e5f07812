"""In the demo: a file becomes a campaign that skips someone who left, and their page accounts for them."""

import json
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from tests.browser.conftest import confirm, counter, look, press, shows

pytestmark = pytest.mark.once
STAYS, LEAVES, WAVERS = (f"+1303555010{n}" for n in range(3))


def text_the_portal(page, phone, said):
    page.goto(f"/admin/sandbox/?phone=%2B{phone[1:]}")
    page.get_by_label("Text to").select_option(label=next(o for o in options(page) if "Front" in o))
    page.get_by_label("Your text").fill(said)
    page.keyboard.press("Enter")
    shows(page, said, "#screen")


def options(page):
    return page.get_by_label("Text to").locator("option").all_inner_texts()


def test_leaving_a_possible_stop_and_a_persons_record(demo, visit):
    demo.env["SMSPORTAL_DATA_DIR"] += "/demo"
    demo.token = demo.run("create_token", "demo").strip()
    page = visit(demo, *demo.login)
    service = next(row["id"] for row in demo.all("/services") if "Front" in row["name"])
    rows = "".join(f"{phone},Sample\n" for phone in (STAYS, LEAVES, WAVERS))
    people = demo.imported("phone,first name\n" + rows, region="US", name="sample.csv")["list"]
    demo.post("/keywords", service=service, word="BYE", action="leave", contact_list=people, reply="You have left.")
    tomorrow = (datetime.now(UTC) + timedelta(days=1)).isoformat()
    key = demo.post("/campaigns", name="Sample", service=service, lists=[people], text="Hi", start_at=tomorrow)["id"]
    text_the_portal(page, WAVERS, "I might stop these one day")

    page.goto(path := f"/admin/campaigns/campaign/{key}/")
    press(page, "Review before sending")
    shows(page, "1 recipient has sent a message that may ask to stop")
    look(page, "review-possible-stop")
    press(page, "Read the messages that may ask to stop")
    press(page, "I might stop")
    look(page, "inbox-possible-stop")
    press(page, "Opt them out")
    shows(page, "will get no more messages")
    page.goto(path)
    page.locator("#launch").click()
    shows(page, "Scheduled", "#state")

    text_the_portal(page, LEAVES, "bye")
    demo.post(f"/campaigns/{key}/move", start_at=(datetime.now(UTC) + timedelta(seconds=2)).isoformat())
    page.goto(path)
    counter(page, "delivered", 1), counter(page, "skipped", 2)
    shows(page, "Left the campaign's lists")

    page.goto(f"/admin/campaigns/contact/{STAYS}/")
    shows(page, "The file “sample.csv”, imported by demo", "#lists")
    press(page, "Correct the number")
    page.get_by_label("Number").fill("303 555 0109")
    look(page, "correct-number")
    press(page, "Save the number")
    shows(page, f"{STAYS} until")
    look(page, "person")
    with page.expect_download() as download:
        press(page, "Download their data")
    assert [message["to"] for message in json.loads(Path(download.value.path()).read_text())["messages"]] == [STAYS]
    confirm(page, "Erase this person")
    press(page, "Add a contact")
    page.get_by_label("Number").fill("303 555 0110")
    page.get_by_label("Name of the new list").fill("Sample walk-ins")
    look(page, "add-contact")
    press(page, "Add the contact")
    shows(page, "Added by demo", "#lists")
