"""The composer's pages, driven as a browser would post them."""

from datetime import timedelta

import pytest
import time_machine
from lxml import html

from campaigns.compose import review
from campaigns.models import Campaign, WorkingCopy

PEOPLE = "phone,name,city\n+4741200001,Ada,Bergen\n+4741200002,,Oslo\n+4741200003,Cy,Oslo\n+4762000004,Di,Oslo\n"
OSLO = {"condition_field": "city", "condition_test": "is", "condition_value": "Oslo"}
LATER = "2035-01-01T10:00"


class Tab:
    def __init__(self, person, where):
        self.browser = person.browser
        address = f"/admin/campaigns/campaign/{where}/edit/" if isinstance(where, int) else where
        self.show(self.browser.get(address, follow=True))

    def show(self, response):
        assert response.status_code == 200
        page = html.fromstring(response.text)
        self.words, self.fields = " ".join(page.text_content().split()), {}
        for template in page.xpath("//template"):
            template.drop_tree()
        for form in page.xpath("//form[@data-autosave]"):
            self.address = form.action
            for name, value in form.form_values():
                self.fields.setdefault(name, []).append(value.removeprefix("\n"))
        return self

    def type(self, **typed):
        self.fields |= typed
        return self.browser.post(self.address, self.fields | {"autosave": 1}).json()

    def press(self, button="save", **typed):
        return self.show(self.browser.post(self.address, self.fields | typed | {button: ""}, follow=True))


@pytest.fixture
def shop(portal):
    line = portal.line("front", time_zone="Europe/Oslo")
    line.people = portal.imported(PEOPLE)["list"]
    return line


def new(person):
    return Tab(person, "/admin/campaigns/campaign/new/")


def test_typing_makes_one_draft_and_back_from_the_review_finds_it_intact(portal, shop):
    tab = new(portal)
    tab.type(text="Half a {{")
    assert Campaign.objects.get().text == "Half a {{" and "Untitled" in Tab(portal, "/admin/campaigns/campaign/").words
    address = tab.address
    tab.press("review", name="Sale", text="Hi\r\nthere", lists=shop.people, **OSLO)
    assert "Send to 3 people" in tab.words and "where city is" in tab.words
    back = Tab(portal, address)
    assert back.fields["condition_value"] == ["Oslo"]
    assert "Send to 3 people" in back.press("review").words and Campaign.objects.count() == 1


@pytest.mark.parametrize(
    "unfinished", [{"service": ""}, {"start_at": "2001-01-01T10:00"}, OSLO | {"condition_value": ""}, {"name": "a\0"}]
)
def test_what_cannot_be_a_campaign_yet_is_kept_for_its_author_alone(portal, shop, unfinished):
    tab = new(portal)
    tab.type(text="Mine", **unfinished)
    assert not Campaign.objects.exists()
    assert Tab(portal, tab.address).fields["text"] == ["Mine"]
    assert "unsaved work" in Tab(portal, "/admin/campaigns/campaign/").words
    assert Tab(portal.colleague("Marketer"), tab.address).fields["text"] == [""]
    with time_machine.travel(timedelta(days=31)):
        portal.settle()
    assert not WorkingCopy.objects.exists()


@pytest.mark.parametrize("step", ["review", "launch"])
def test_typing_never_undoes_a_review_or_a_launch(portal, shop, step):
    key = portal.draft(shop, {"lists": [shop.people]}, start_at=LATER)
    early = Tab(portal, key)
    before = portal.colleague("Marketer").post(f"/campaigns/{key}/{step}")
    early.type(text="Early")
    Tab(portal, key).type(text="Late")
    assert portal.campaign(key) == before
    again = Tab(portal, key)
    assert again.fields["text"] == ["Late"]
    assert again.press("discard").fields["text"] == ["Sale today"]
    assert Tab(portal, key).press().fields == {} and portal.campaign(key)["state"] == "draft"


def test_saving_an_untouched_page_does_not_undo_a_launch_that_it_never_showed(portal, shop):
    tab = Tab(portal, key := portal.draft(shop, {"lists": [shop.people]}, start_at=LATER))
    before = portal.post(f"/campaigns/{key}/launch")
    tab.press()
    assert portal.campaign(key) == before


def test_a_stale_save_shows_the_conflict_and_loses_neither_side(portal, shop):
    key, other = portal.draft(shop, {"lists": [shop.people]}, start_at=LATER), portal.colleague("Marketer")
    tab = Tab(other, key)
    portal.call("PATCH", f"/campaigns/{key}", text="Newer")
    before = portal.post(f"/campaigns/{key}/launch")
    assert tab.type(name="Renamed")["warning"]
    assert "changed while you were editing" in tab.press().words and "has launched it" in tab.words
    assert (tab.fields["name"], tab.fields["text"], portal.campaign(key)) == (["Renamed"], ["Newer"], before)
    tab.type(throttle="5")
    assert portal.campaign(key) == before
    tab.press()
    assert Campaign.objects.values_list("name", "text", "state").get() == ("Renamed", "Newer", "draft")


def test_a_second_tab_does_not_type_over_the_first_and_a_repeated_save_does_nothing(portal, shop):
    key = portal.draft(shop, {"lists": [shop.people]})
    first, second = Tab(portal, key), Tab(portal, key)
    first.type(text="One")
    first.type(text="One more")
    assert second.type(text="Two")["warning"] and portal.campaign(key)["text"] == "One more"
    assert "One more" in second.press().words and "would replace it" in second.words
    second.press()
    first.type()
    assert portal.campaign(key)["text"] == "Two" and not WorkingCopy.objects.filter(unsaved=True)


@pytest.mark.parametrize(("method", "path"), [("POST", "/launch"), ("POST", "/cancel"), ("DELETE", "")])
def test_work_on_a_campaign_that_is_gone_goes_on_as_a_new_one(portal, shop, method, path):
    tab = Tab(portal, key := portal.draft(shop, {"lists": [shop.people]}))
    portal.call(method, f"/campaigns/{key}{path}")
    assert "as a new campaign" in tab.press(text="Mine").words
    tab.press()
    assert Campaign.objects.get(text="Mine").pk != key and not WorkingCopy.objects.filter(unsaved=True)


def test_saving_only_a_new_start_moves_it(portal, shop):
    key = portal.launch(shop, {"lists": [shop.people]}, start_at=LATER)
    Tab(portal, key).press(start_at="2035-01-02T23:30")
    assert (portal.campaign(key)["state"], portal.campaign(key)["start_at"]) == ("scheduled", "2035-01-02T22:30:00Z")
    for page in ("", "campaigns/campaign/", f"campaigns/campaign/{key}/"):
        words = Tab(portal, f"/admin/{page}").words
        assert "23:30" in words and "22:30" not in words.partition("Launched by")[0] and "are in Europe/Oslo" in words


def test_the_count_the_preview_and_the_test_keep_to_the_audience(portal, shop):
    given = {"service": shop.service, "lists": shop.people, "text": "Hi {{name}}", "test_to": "41299999", **OSLO}
    counted = portal.browser.post("/admin/compose/audience/", given).text
    assert "3 people" in counted and "Landlines: 1" in counted and "Ada" not in counted
    assert "Hi Cy" in portal.browser.post("/admin/compose/preview/", given).text
    portal.browser.post("/admin/compose/test/", given)
    assert portal.wait(shop.received) == ["Hi Cy"]
    assert "Ada" not in portal.browser.post("/admin/compose/preview/", given | {"condition_value": ""}).text


def test_landlines_are_counted_and_can_be_left_out(portal, shop):
    key = portal.draft(shop, {"lists": [shop.people]})
    revision = portal.post(f"/campaigns/{key}/review")["revision"]
    assert portal.get(f"/campaigns/{key}/review")["landlines"] == 1
    portal.browser.post(f"/admin/campaigns/campaign/{key}/without-landlines/", {"revision": revision})
    assert portal.get(f"/campaigns/{key}/review")["landlines"] == 0 and portal.counts(key) == {"queued": 3}
    assert "landline" in portal.campaign(key)["audience_in_words"]


def test_a_large_audience_is_searched_after_its_page_has_come(portal, shop, monkeypatch):
    monkeypatch.setattr(review, "_SEARCHED_AT_ONCE", 2)
    key = portal.post(f"/campaigns/{portal.draft(shop, {'lists': [shop.people]})}/review")["id"]
    assert "Still looking" in Tab(portal, f"/admin/campaigns/campaign/{key}/").words
    assert "1 recipient has a landline" in Tab(portal, f"/admin/campaigns/campaign/{key}/live/").words


def test_a_reason_for_leaving_people_out_opens_those_people(portal, shop):
    narrowed = [{"field": "city", "test": "is", "value": "Oslo"}]
    key = portal.post(f"/campaigns/{portal.draft(shop, {'lists': [shop.people]}, conditions=narrowed)}/review")["id"]
    page = html.fromstring(portal.browser.get(f"/admin/campaigns/campaign/{key}/").text)
    (link,) = page.xpath("//*[@id='left-out']//a/@href")
    assert "Ada" in (words := Tab(portal, link).words) and "+4741200003" not in words


def test_sending_again_previews_someone_who_failed(portal, shop):
    shop.twin.invalid = {"+4741200003"}
    portal.finish(first := portal.launch(shop, {"lists": [shop.people]}, "Hi {{name|you}}"))
    tab = Tab(portal, portal.post(f"/campaigns/{first}/follow-up")["id"])
    assert "Hi Cy" in portal.browser.post("/admin/compose/preview/", tab.fields).text
    assert "1 person" in portal.browser.post("/admin/compose/audience/", tab.fields).text


def test_the_same_text_to_the_same_numbers_in_a_new_list_is_warned_of(portal, shop):
    portal.finish(portal.launch(shop, ["+4741200009"], "Sale"))
    portal.finish(portal.launch(shop, {"lists": [portal.imported("phone\n+4741200001")["list"]]}, "Sale "))
    key = portal.post(f"/campaigns/{portal.draft(shop, {'lists': [shop.people]}, 'Sale')}/review")["id"]
    (warning,) = portal.get(f"/campaigns/{key}/review")["warnings"]
    assert "to 1 of these people. They would get it twice" in warning


def test_before_any_report_no_page_says_that_nothing_was_delivered(portal, shop):
    shop.twin.reports = "never"
    shop.twin.report_calls = lambda _sms: []
    portal.finish(key := portal.launch(shop, ["+4741200011"]))
    for page in ("", "campaigns/campaign/", f"campaigns/campaign/{key}/"):
        assert "Waiting for reports" in (words := Tab(portal, f"/admin/{page}").words)
    assert "1 of 1 sent" in words and "127.0.0.1, which a gateway on another machine cannot reach" in words
