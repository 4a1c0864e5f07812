import pytest

from tests.browser.conftest import look, press, shows

pytestmark = pytest.mark.once


def test_the_demo_breaks_one_gateway_and_the_rest_goes_with_another(demo, visit):
    page = visit(demo, *demo.login)
    page.goto("/admin/sandbox/")
    look(page, "sandbox-backup")
    press(page, "Break a gateway in mid-campaign")
    shows(page, "the backup “Sample: Front” is tried from", "#reason")
    look(page, "backup-waiting")
    shows(page, "Moved from “Sample: Twilio” to its backup “Sample: Front”.", "#moves")
    shows(page, "200 of 200 sent.", "#summary")
    look(page, "backup-done")

    page.goto("/admin/sandbox/")
    press(page, "Break a gateway in mid-campaign")
    press(page, "Pause")
    press(page, "Send the rest with another service")
    page.select_option("#service", label="Sample: Altiria Premium (16100)")
    press(page, "Show what it would mean")
    shows(page, "can only answer", "#refusal")
    look(page, "send-rest-refused")
    page.select_option("#service", label="Sample: Front (16101)")
    press(page, "Show what it would mean")
    shows(page, "16101", "#sender")
    look(page, "send-rest")
    press(page, "Send the rest with “Sample: Front”")
    shows(page, "200 of 200 sent.", "#summary")
    shows(page, "by demo.", "#moves")
