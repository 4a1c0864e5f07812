from datetime import datetime

import pytest
from playwright.sync_api import expect

from tests.browser.conftest import look, menu, press, shows
from tests.harness.running import PASSWORD

pytestmark = pytest.mark.once
PEOPLE = "phone,name,city\n+4741200001,Sample A,Bergen\n+4741200002,Sample B,Oslo\n+4741200003,Sample C,Oslo\n"
PEOPLE += "+4762000004,Sample D,Oslo\n"
YEAR = datetime.now().year + 1


def test_a_campaign_survives_back_reload_an_ended_sign_in_and_a_second_tab(serve, visit):
    portal = serve()
    portal.line("front", name="Sample shop", time_zone="Europe/Oslo", approval_threshold=1, price="0.05")
    portal.imported(PEOPLE, into=portal.post("/lists", name="Sample people")["id"])
    first = visit(portal)
    page = first.context.new_page()  # unwatched, as an ended sign-in puts its 403 in the console
    errors = []
    page.on("pageerror", lambda error: errors.append(error))

    page.goto("/admin/campaigns/campaign/new/")
    page.fill("#id_text", "Hi {name}")
    page.reload()
    expect(page.locator("#id_text")).to_have_value("Hi {name}")
    shows(page, "write {{name}}", "#writing-aids")
    page.fill("#id_name", "Sample sale")
    page.get_by_label("Sample people").first.check()
    shows(page, "4 people", "#audience")
    page.click("#audience-fields summary")
    press(page, "Add a condition")
    page.keyboard.type("city")
    page.fill("[name=condition_value]", "Oslo")
    page.fill("#id_start_at", f"{YEAR}-06-01T23:30")
    shows(page, "3 people", "#audience")
    shows(page, "As Sample B gets it", "#preview")
    look(page, "composer-audience")

    page.context.clear_cookies(name="sessionid")
    page.fill("#id_text", "Hi {{name}}")
    press(page, "Sign in again")
    page.get_by_label("Username").fill("admin")
    page.get_by_label("Password").fill(PASSWORD)
    page.keyboard.press("Enter")
    expect(page.locator("#id_text")).to_have_value("Hi {{name}}")

    press(page, "Review before sending")
    shows(page, "Send to 3 people", "#confirmation")
    page.go_back()
    expect(page.locator("[name=condition_value]")).to_have_value("Oslo")
    first.goto(page.url)
    press(page, "Review before sending")
    shows(page, "Send to 3 people", "#confirmation")
    look(page, "review-landlines")
    press(page, "Leave landlines out")
    shows(page, "Send to 2 people", "#confirmation")
    press(page, "Ask for approval")
    shows(page, "Awaiting approval", "#state")

    first.fill("#id_name", "Sample summer sale")
    shows(first, "changed elsewhere", "#autosave")
    press(first, "Save draft")
    shows(first, "landline", "#conflict")
    look(first, "conflict")
    assert [campaign["state"] for campaign in portal.all("/campaigns")] == ["awaiting_approval"]

    portal.add_superuser("second")
    approver = visit(portal, "second", PASSWORD)
    approver.goto(page.url)
    shows(approver, "Sample people", "#audience")
    press(approver, "Send back with a comment")
    approver.get_by_label("What should change?").fill("Say that it is summer")
    approver.get_by_role("button", name="Send back").click()
    shows(page, "Say that it is summer", "#sent-back")
    first.reload()
    press(first, "Review before sending")
    press(first, "Ask for approval")
    shows(approver, "Awaiting approval", "#state")
    approver.click("#launch")
    shows(first, "Scheduled", "#state")
    press(first, "Move the time")
    first.get_by_label("New start").fill(f"{YEAR}-06-02T23:30")
    look(first, "move")
    first.get_by_role("button", name="Move the time").click()
    shows(first, "Approved by second")
    shows(first, f"2 Jun {YEAR}, 23:30 (Europe/Oslo)", "#reason")
    menu(first, "Campaigns")
    first.get_by_label("Goes from").fill(f"{YEAR}-06-02")
    first.get_by_role("button", name="Show", exact=True).click()
    shows(first, "Sample summer sale", "#result_list")
    look(first, "campaigns-by-date")

    first.goto("/admin/campaigns/message/new/")
    first.fill("#id_to", "412 00 009")
    first.fill("#id_text", "Only for you")
    first.reload()
    expect(first.locator("#id_text")).to_have_value("Only for you")
    first.get_by_role("button", name="Send", exact=True).click()
    shows(first, "Delivered", "#history")
    first.goto("/admin/campaigns/message/new/")
    expect(first.locator("#id_text")).to_have_value("")

    first.goto("/admin/providers/service/add/")
    first.select_option("#id_region", "SE")
    assert [first.input_value(name) for name in ("#id_time_zone", "#id_currency")] == ["Europe/Stockholm", "SEK"]
    first.fill("#id_currency", "USD")
    first.select_option("#id_region", "NO")
    assert [first.input_value(name) for name in ("#id_time_zone", "#id_currency")] == ["Europe/Oslo", "USD"]
    assert errors == []
