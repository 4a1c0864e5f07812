from datetime import datetime

import pytest
from playwright.sync_api import expect

from providers.sandbox.twin import Fault, Reports
from tests.browser.conftest import confirm, counter, look, menu, press, shows
from tests.harness.client import numbers
from tests.harness.running import PASSWORD

pytestmark = pytest.mark.once
TEXT = (
    "Hi {{first_name}}! It’s our “late Friday” – the Sample Shop in {{city}} is open until 22. Reply STOP to opt out."
)


def test_composing_reviewing_approving_and_scheduling(serve, visit):
    portal = serve()
    line = portal.line("steam", name="Sample shop", sender="SampleShop", price="0.05", time_zone="Europe/Helsinki")
    portal.call("PATCH", f"/services/{line.service}", approval_threshold=10)
    portal.line("twilio", name="Sample abroad", price="0.08")
    rows = [
        f"{phone},{f'Sample{n}' * (n < 38)},{['Turku', 'Oulu'][n % 10 == 9]}" for n, phone in enumerate(numbers(40))
    ]
    portal.imported("\n".join(["phone,First name,City", *rows]), into=portal.post("/lists", name="Sample people")["id"])
    portal.post("/opt-outs", phone=numbers(5)[-1])
    page = visit(portal)

    press(page, "New campaign")
    page.fill("#id_name", "Sample: late Friday")
    page.select_option("#id_service", label="Sample shop")
    page.get_by_label("Sample people").first.check()
    page.fill("#id_text", "Hi {{frist_name}}")
    shows(page, "frist_name", "#writing-aids .sp-failed")
    page.fill("#id_text", TEXT)
    expect(page.locator("#preview mark")).to_have_text(["’", "“", "”", "–"])
    shows(page, "segment 2", "#preview")
    shows(page, "Europe/Helsinki")
    look(page, "composer")
    press(page, "saves 1 segment each")
    shows(page, "GSM-7", "#counter")
    assert """It's our "late Friday" - the""" in page.input_value("#id_text")
    press(page, "Next person")
    shows(page, "Hi Sample1!", "#preview")

    page.get_by_label("Your own number").fill("040 999 0001")
    page.keyboard.press("Enter")
    shows(page, "on its way to +358409990001", "#tested")
    assert portal.wait(line.received)[0].startswith("Hi Sample1! It's")
    page.get_by_label("Template name").fill("Sample template")
    press(page, "Save as a template")
    shows(page, "The template was saved.")

    page.click("#audience-fields summary")
    press(page, "Add a condition")
    page.keyboard.type("city")
    page.fill("[name=condition_value]", "turku")
    page.fill("#id_start_at", f"{datetime.now().year + 1}-06-01T09:00")
    press(page, "Review before sending")
    shows(page, "Send to 34 people from SampleShop?", "#confirmation")
    expect(page.locator("#left-out td.sp-number")).to_have_text(["4", "1", "1"])
    page.click("#quotes summary")
    for figure in ("1.70 EUR", "2.72 EUR", "09:00 (Europe/Helsinki)"):
        shows(page, figure)
    look(page, "review")
    press(page, "Ask for approval")
    shows(page, "Awaiting approval", "#state")
    page.click("#launch")
    shows(page, "Someone other than its author")

    portal.add_superuser("second")
    second = visit(portal, "second", PASSWORD)
    shows(second, "is waiting for approval")
    press(second, "Open")
    second.click("#launch")
    shows(page, "Scheduled", "#state")
    page.click("#edit")
    page.fill("#id_text", "Seven!!")
    menu(page, "Dashboard")
    page.go_back()
    shows(page, "7 characters", "#counter")
    page.get_by_label("Use a template").select_option(label="Sample template")
    press(page, "Save draft")
    shows(page, "Draft", "#state")
    expect(page.locator("#campaign")).not_to_contain_text("Approved by")
    assert len(line.received()) == 1


def test_pausing_cancelling_mending_and_sending_again(serve, visit):
    portal = serve()
    line, page = portal.line("front", name="Sample shop", price="0.05"), visit(portal)

    page.goto(f"/admin/campaigns/campaign/{portal.launch(line, 500, throttle=300)}/")
    shows(page, "a minute ·")
    press(page, "Pause")
    shows(page, "Paused by admin.", "#reason")
    counter(page, "sending", 0)
    paused = len(line.twin.accepted)
    page.wait_for_timeout(1500)
    assert len(line.twin.accepted) == paused
    press(page, "Resume")
    portal.wait(lambda: len(line.twin.accepted) > paused)
    confirm(page, "Cancel campaign")
    counter(page, "queued", 0)
    counter(page, "sending", 0)
    counter(page, "cancelled", 500 - len(line.twin.accepted))

    line = portal.line("front", name="Sample second", account={"connections": 1})
    line.twin.credit, line.twin.reports, line.twin.invalid = 6, Reports.NEVER, set(numbers(2, "front"))
    line.twin.faults.extend([None, None, Fault.DROP])
    page.goto(f"/admin/campaigns/campaign/{portal.launch(line, 12)}/")
    shows(page, "The account is halted", "#reason")
    shows(page, "Halted", "#state")
    look(page, "halted")
    line.twin.credit, line.twin.invalid = None, set()
    press(page, "Try again")
    shows(page, "Finished", "#state")
    press(page, "Send again to the unknown")
    shows(page, "get the message twice", "#confirm")
    press(page, "Go back")
    press(page, "Send again to those who failed")
    page.select_option("#id_service", label="Sample shop")
    press(page, "Review before sending")
    shows(page, "Send to 2 people", "#confirmation")
    page.click("#launch")
    counter(page, "delivered", 2)

    silent = portal.line("front", {"bulk": True})
    page.goto(f"/admin/campaigns/campaign/{portal.launch(silent, 3)}/")
    shows(page, "This account gives no delivery reports.")


def test_a_campaign_can_be_launched_by_keyboard_alone(serve, visit):
    portal = serve()
    line, page = portal.line("front"), visit(portal)
    portal.audience(numbers(2, "front"))

    def tab_to(selector):
        target = page.locator(selector).first
        target.wait_for()
        for _press in range(80):
            page.keyboard.press("Tab")
            if target.evaluate("element => element === document.activeElement"):
                return page.keyboard
        raise AssertionError(f"Tab never reaches {selector}")

    tab_to("a:text('New campaign')").press("Enter")
    tab_to("#id_name").type("By keyboard")
    tab_to("[name=lists]").press("Space")
    tab_to("#id_text").type("No mouse")
    tab_to("[name=review]").press("Enter")
    tab_to("#launch").press("Enter")
    counter(page, "delivered", 2)
    assert line.received() == ["No mouse"] * 2
    menu(page, "Dashboard")
    shows(page, "2 of 2 delivered")
