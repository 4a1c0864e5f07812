import pytest

from campaigns.models import Automation, AutomationStep
from tests.campaigns.automations.conftest import A, B

pytestmark = pytest.mark.once
NEW = "/admin/campaigns/automation/new/"


@pytest.mark.parametrize(
    ("trigger", "own", "timing", "when"),
    [
        ("join", {}, {"after_minutes": "2", "after_minutes_unit": "60"}, "2 hours after joining"),
        ("date", {"field": "Birthday", "yearly": "on"}, {"days": "-1", "at": "10:00"}, "1 day before, at 10:00"),
        ("repeat", {"every": "week", "weekdays": ["tue", "fri"]}, {"at": "10:00"}, "Every Tuesday and Friday"),
    ],
)
def test_each_kind_is_set_up_started_and_looked_into_on_its_pages(shop, trigger, own, timing, when):
    browser = shop.portal.browser
    shop.join(A, birthday="3.3.1990", name="Sample")
    settings = {
        "name": "Sample",
        "service": shop.line.service,
        "list": shop.list,
        "daily_ceiling": 9,
        "late_minutes": 9,
    }
    step_page = browser.post(f"{NEW}?trigger={trigger}", settings | own).url
    assert "unfinished" in browser.post(step_page, timing | {"text": "Hi {{name"}).text
    page = browser.post(step_page, timing | {"text": "Hi {{name}}"}).url
    shown = browser.post(f"{page}start/", follow=True).text
    assert when in shown and "Running" in shown
    assert "Hi Sample" in browser.get(f"{page}person/", {"phone": A}).text
    assert "not in the list" in browser.get(f"{page}person/", {"phone": B}).text or trigger == "date"
    assert "not a phone number" in browser.get(f"{page}person/", {"phone": "12"}).text


def test_a_stale_page_is_told_and_loses_nothing(shop):
    shop.draft("join", {"text": "First"})
    address = f"{shop.page}step/{AutomationStep.objects.get().pk}/"
    shop.edit(steps=[{"text": "Theirs"}])
    typed = {"after_minutes": 0, "text": "Mine", "revision": 1}
    shown = shop.portal.browser.post(address, typed).text
    assert "Save again" in shown and "Mine" in shown and 'name="revision" value="2"' in shown
    shop.portal.browser.post(f"{shop.page}start/?revision=1")
    assert (AutomationStep.objects.get().text, Automation.objects.get().state) == ("Theirs", "draft")
    shop.portal.call("DELETE", shop.path)
    assert "Mine" in shop.portal.browser.post(address, typed).text
