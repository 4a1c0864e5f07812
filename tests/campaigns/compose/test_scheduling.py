from datetime import timedelta

import pytest
import time_machine
from django.utils import timezone

from campaigns.texts import slips
from providers import countries
from providers.gateways.content import Options


def after(hours):
    return (timezone.now() + timedelta(hours=hours)).isoformat()


def move(portal, key, hours):
    return portal.post(f"/campaigns/{key}/move", start_at=after(hours))["state"]


def test_moving_keeps_the_review_and_the_approval(portal):
    line, approver = portal.line("steam", approval_threshold=1), portal.colleague("Approver")
    key = portal.launch(line, 2, start_at=after(1))
    seen = portal.campaign(key)["revision"]
    assert move(portal, key, 2) == "awaiting_approval"
    approver.refusal(f"/campaigns/{key}/approve?revision={seen}", 409)
    approver.post(f"/campaigns/{key}/approve")
    assert move(portal, key, 5) == "scheduled"
    assert "passed" in portal.refusal(f"/campaigns/{key}/move", start_at=after(-1))["start_at"]
    with time_machine.travel(timedelta(hours=2.1)):
        portal.settle()
        assert not line.received()
    assert move(portal, key, 0) == "sending"
    portal.reach(key, delivered=2)
    assert "started" in portal.refusal(f"/campaigns/{key}/move", 409, start_at=after(1))["state"]


def test_a_paused_campaign_stays_paused_and_a_held_one_is_scheduled_again(portal):
    line = portal.line("steam")
    key = portal.launch(line, 2, start_at=after(1))
    portal.post(f"/campaigns/{key}/pause")
    assert move(portal, key, 2) == "paused"
    assert portal.post(f"/campaigns/{key}/resume")["state"] == "scheduled"
    with time_machine.travel(timedelta(hours=4)):
        portal.settle()
        assert portal.campaign(key)["state"] == "held" and move(portal, key, 1) == "scheduled"
    assert not line.received()


def test_an_audience_is_taken_afresh_at_the_new_start_and_still_meets_the_limit(portal):
    line = portal.line("steam", price="1", monthly_limit="2")
    people = portal.audience(["+358401000001"])
    key = portal.draft(line, {"lists": [people]}, start_at=after(1))
    portal.post(f"/campaigns/{key}/launch?fresh_audience=true")
    portal.imported("phone\n+358401000002\n+358401000003", into=people)
    for _again in range(2):
        move(portal, key, -0.01)
        portal.settle()
        assert portal.campaign(key)["state"] == "held" and not line.received()
    portal.call("PATCH", f"/services/{line.service}", monthly_limit="3")
    move(portal, key, 0)
    portal.reach(key, delivered=3)


def test_one_that_the_gateway_holds_cannot_be_moved(portal):
    key = portal.launch(portal.line("ip2sms"), 2, start_at=after(1), hold_at_gateway=True)
    assert "gateway has" in portal.refusal(f"/campaigns/{key}/move", 409, start_at=after(2))["state"]


def test_a_comment_stays_with_a_campaign_that_was_sent_back_until_it_is_launched_again(portal):
    key, approver = portal.launch(portal.line("steam", approval_threshold=1), 2), portal.colleague("Approver")
    assert "comment" in approver.refusal(f"/campaigns/{key}/send-back", comment=" ")
    assert approver.post(f"/campaigns/{key}/send-back", comment="Name the shop")["state"] == "draft"
    approver.refusal(f"/campaigns/{key}/send-back", 409, comment="Again")
    portal.call("PATCH", f"/campaigns/{key}", text="Shop sale")
    for page in ("", f"campaigns/campaign/{key}/", f"campaigns/campaign/{key}/edit/"):
        assert "Name the shop" in portal.browser.get(f"/admin/{page}").text
    assert portal.post(f"/campaigns/{key}/launch")["sent_back_comment"] == ""


def test_an_edit_with_an_old_revision_is_refused(portal):
    key = portal.draft(portal.line("steam"), 1)
    seen = portal.campaign(key)["revision"]
    portal.call("PATCH", f"/campaigns/{key}", text="First", revision=seen)
    assert "revision" in portal.refusal(f"/campaigns/{key}", 409, "PATCH", text="Second", revision=seen)
    assert portal.campaign(key)["text"] == "First"


def test_campaigns_are_found_by_the_day_on_which_they_go_in_their_zone(portal):
    line = portal.line("steam", time_zone="Europe/Helsinki")
    people = {"lists": [portal.audience([line.phone])]}
    early, late = (portal.launch(line, people, start_at=at) for at in ("2035-01-01T23:30", "2035-01-02T00:30"))
    for first, last, found in [("2035-01-02", "9999-12-31", late), ("0001-01-01", "2035-01-01", early)]:
        assert [c["id"] for c in portal.all(f"/campaigns?goes_from={first}&goes_until={last}")] == [found]
        page = portal.browser.get("/admin/campaigns/campaign/", {"from": first, "until": last})
        assert [campaign.pk for campaign in page.context["cl"].result_list] == [found]
    for query, found in [
        ("from=&until=", 2),
        ("from=soon", 2),
        ("o=-3&from=2035-01-01&until=2036-01-01", 2),
        ("goes=next_7", 0),
    ]:
        assert (
            portal.browser.get(f"/admin/campaigns/campaign/?{query}", follow=True).context["cl"].result_count == found
        )


@pytest.mark.once
def test_a_country_proposes_its_zone_and_currency():
    found = countries.proposals()
    assert [tuple(found[country].values()) for country in ("NO", "US", "IN", "UA")] == [
        ("Europe/Oslo", "NOK"),
        ("America/New_York", "USD"),
        ("Asia/Kolkata", "INR"),
        ("Europe/Kyiv", "UAH"),
    ]


@pytest.mark.once
@pytest.mark.parametrize(
    ("text", "words"),
    [
        *(
            (f"Hi {slip}", "{{first_name}}")
            for slip in ("{first_name}", "{First name}}", "[first_name]", "%FIRST_NAME%")
        ),
        ("a" * 160 + "\n", "add a segment"),
        (" " + "a" * 160, "add a segment"),
        ("Hi\n\n", "blank line"),
        *((fine, "") for fine in ("Hi {{name|you}} ", "${rcode}", "10% or 20%", "[SALE] a.example/%C3%A5b%20", "{}")),
    ],
)
def test_slips_are_warned_of(text, words):
    found = list(slips.of(text, Options(), text))
    assert [words in slip.message and not slip.blocks for slip in found] == [True] * bool(words)
