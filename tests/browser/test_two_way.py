import pytest
from playwright.sync_api import expect

from tests.browser.conftest import counter, look, menu, press, shows

pytestmark = pytest.mark.once


def test_the_sandbox_phone_joins_gets_a_campaign_asks_stops_and_starts(demo, visit):
    staff, phone = visit(demo, *demo.login), visit(demo, *demo.login)
    staff.goto("/admin/campaigns/automation/1/")
    press(staff, "Pause")  # or the welcome series would talk in between
    menu(phone, "Sandbox phone")
    phone.get_by_label("Text to").select_option(label="16101 (Sample: Front)")

    def text(words, answer=None):
        phone.get_by_label("Your text").fill(words)
        phone.keyboard.press("Enter")
        expect(phone.locator("#screen .sp-bubble").first).to_contain_text(answer or words)

    def campaign(words, people):
        menu(staff, "Campaigns")
        press(staff, "New campaign")
        staff.fill("#id_name", f"Sample: {words}")
        staff.select_option("#id_service", label="Sample: Front")
        staff.get_by_label("Sample club").first.check()
        staff.fill("#id_text", words)
        press(staff, "Review before sending")
        shows(staff, f"Send to {people} people", "#confirmation")
        staff.click("#launch")
        shows(staff, "Finished", "#state")

    text("join", "Welcome to the sample club, Sample1!")
    campaign("Club night on Friday", 30)
    shows(phone, "Club night on Friday", "#screen")

    menu(staff, "Saved replies")
    press(staff, "Add saved reply")
    staff.fill("#id_name", "Directions")
    staff.fill("#id_text", "the market square.")
    staff.click("[name=_save]")
    menu(staff, "Inbox")
    text("Which bus stop is nearest?")
    shows(staff, "Which bus stop is nearest?", "#conversations")
    shows(staff, "1 unread message", "#unread")
    shows(staff, "1", "#menu-unread")
    press(staff, "Sample1")
    shows(staff, "answers Sample: Club night on Friday", "#conversation")
    shows(staff, "This mentions stopping", "#conversation")
    staff.fill("#reply", "The one at ")
    staff.get_by_label("Who answers").select_option(demo.login[0])
    press(staff, "Assign")
    shows(staff, f"Assigned to {demo.login[0]}", "#conversation")
    expect(staff.locator("#reply")).to_have_value("The one at ")
    press(staff, "Directions")
    shows(staff, "1 segment", "#reply-count")
    press(staff, "Send reply")
    shows(phone, "The one at the market square.", "#screen")
    shows(staff, "The one at the market square.", "#conversation")
    shows(staff, "0 unread messages", "#unread")
    expect(staff.locator("#menu-unread")).to_be_hidden()
    look(staff, "inbox")
    press(staff, "Mark unread")
    shows(staff, "1 unread message", "#unread")
    press(staff, "Sample1")
    expect(staff.locator("#reply")).to_be_empty()
    staff.click("#close")
    shows(staff, "No conversation is open", "#conversations")

    text("STOP", "You will get no more messages")
    campaign("Not for those who left", 29)
    counter(staff, "skipped", 1)
    text("start", "You will get our messages again")
    campaign("Welcome back", 30)
    shows(phone, "Welcome back", "#screen")
    expect(phone.locator("#screen")).not_to_contain_text("Not for those who left")
    look(phone, "sandbox-phone")

    menu(staff, "Contacts")
    staff.get_by_placeholder("Search by name or number").fill("(202) 555-0100")
    staff.keyboard.press("Enter")
    press(staff, "+12025550100")
    expect(staff.locator("#consent .sp-badge")).to_have_text(["Opted in", "Opted out"])
    look(staff, "person")
