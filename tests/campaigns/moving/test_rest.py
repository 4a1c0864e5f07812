"""A person sends the rest of a campaign with another service."""

from datetime import timedelta
from decimal import Decimal

import pytest
import time_machine

from campaigns import outbox
from campaigns.models import AuditEntry, Campaign, Message
from campaigns.models.messages import State
from campaigns.moving import carrying, offers, rest
from campaigns.sending import audience, health, outcomes
from campaigns.sending.claiming import Claimer
from providers.gateways.contract import Outcome, Result
from providers.models import Account, Service
from providers.sandbox.twin import Fault, Reports
from tests.campaigns.moving.conftest import halted, most_times, pair
from tests.campaigns.sending.test_delivery import after
from tests.campaigns.sending.test_follow_ups import soon
from tests.harness.client import numbers

PHONE = "Mozilla/5.0 (iPhone; CPU iPhone OS 17_4 like Mac OS X) AppleWebKit/605.1.15 Version/17.4 Mobile Safari/604.1"
SWEDES = ["+46701740605", "+46701740606"]


def offer(portal, key, line):
    return portal.get(f"/campaigns/{key}/send-rest?service={line.service}")


def move(portal, key, line, **more):
    return portal.post(f"/campaigns/{key}/send-rest", service=line.service, **more)


def refusal(portal, key, line, **more):
    return " ".join(portal.refusal(f"/campaigns/{key}/send-rest", 409, service=line.service, **more).values())


def paused(portal, line, people=10, **more):
    key = portal.launch(line, people, **more)
    portal.post(f"/campaigns/{key}/pause")
    return key


def step(key):
    return rest._step(Campaign.objects.get(pk=key))


def test_the_rest_goes_with_the_other_service_as_one_campaign(portal):
    first, second = pair(portal)
    key = halted(portal, first)
    shown = offer(portal, key, second)
    assert (shown["sender"], shown["messages"], Decimal(shown["cost"]), shown["currency"]) == ("16200", 7, 3.5, "SEK")
    assert "being moved to “Second”" in move(portal, key, second)["reason"]
    move(portal, key, second)
    assert portal.finish(key) == {"sent": 10} and most_times(first, second) == 1
    assert [sms.sender for sms in second.twin.ledger] == ["16200"] * 7
    campaign = move(portal, key, second)
    assert [(c["currency"], c["messages"], c["cost"]) for c in campaign["costs"]] == [
        ("EUR", 3, "0.3"),
        ("SEK", 7, "3.5"),
    ]
    assert (campaign["service"], campaign["cost"], len(campaign["moves"])) == (second.service, "3.5", 1)
    last = portal.all(f"/messages?campaign={key}")[-1]
    assert ("queued", "Moved from “First” to “Second” by admin.") in [(s["state"], s["note"]) for s in last["history"]]
    assert AuditEntry.objects.filter(action="service_move", by="admin").count() == 1
    for page in (f"/admin/campaigns/campaign/{key}/", "/admin/campaigns/campaign/"):
        assert "0.30 EUR + 3.50 SEK" in portal.browser.get(page).text
    assert portal.get(f"/accounts/{first.account}")["halted"]


@pytest.mark.once
def test_the_page_shows_the_offer_and_moves_only_at_the_cost_shown(portal):
    first, second = pair(portal)
    key = paused(portal, first)
    url = f"/admin/campaigns/campaign/{key}/send-rest/"
    assert url in portal.browser.get(f"/admin/campaigns/campaign/{key}/").text
    page = portal.browser.get(url, {"service": second.service}).text
    assert "Send to 10 people from 16200?" in page and 'name="max_cost" value="5"' in page
    portal.call("PATCH", f"/services/{second.service}", price="0.6")
    assert "now costs 6.00 SEK" in portal.browser.post(url, {"service": second.service, "max_cost": "5"}).text
    assert "no such service" in portal.browser.post(url, {"service": "999"}).text
    assert portal.browser.post(url, {"service": second.service, "max_cost": "6"}).status_code == 302
    assert portal.finish(key) == {"sent": 10} and not first.received()


@pytest.mark.parametrize("tried", [100, 2])
def test_those_whom_it_cannot_take_are_shown_and_then_skipped(portal, monkeypatch, tried):
    monkeypatch.setattr(offers, "TRIED", tried)
    first, second = pair(portal, {"gateway": "twilio"}, {"countries": ["FI", "NO"], "prices": {"NO": "2"}})
    key = paused(portal, first, [*numbers(3), *SWEDES, *numbers(1, "front")])
    shown = offer(portal, key, second)
    assert (shown["messages"], shown["cost"], list(shown["left_out"].values())) == (4, "3.5", [2])
    move(portal, key, second)
    assert portal.finish(key) == {"sent": 4, "skipped": 2} and portal.campaign(key)["cost"] == "3.5"
    assert "“Second” cannot take it: Sweden" in Message.objects.get(phone=SWEDES[0]).reason


@pytest.mark.once
@pytest.mark.parametrize(
    ("second", "text", "why"),
    [
        ({"gateway": "altiria"}, "Sale", "can only answer"),
        ({"gateway": "steam"}, "Sale. Reply STOP to opt out", "way to opt out"),
        ({"sender": "Shop"}, "Sale. Reply STOP to opt out", "sender name"),
        ({"monthly_limit": "4.99"}, "Sale", "monthly limit"),
        ({"countries": ["FI"]}, "Sale", "none of those"),
        ({"approval_threshold": 9}, "Sale", "approval threshold"),
    ],
)
def test_a_service_that_may_not_send_it_is_refused_and_nothing_changes(portal, second, text, why):
    first, second = pair(portal, second=second)
    key = paused(portal, first, text=text)
    before = portal.campaign(key)
    assert why in offer(portal, key, second)["refusal"] and why in refusal(portal, key, second)
    assert portal.campaign(key) == before


@pytest.mark.once
def test_the_way_out_is_judged_on_the_texts_as_they_were_written(portal):
    first, second = pair(portal, second={"gateway": "steam"})
    linked = paused(portal, first, 2, text="Sale {{opt_out_link}}")
    Service.objects.filter(pk=first.service).update(footer="Reply STOP to opt out")
    footed = paused(portal, first, 2)
    assert not offer(portal, linked, second)["refusal"]
    Service.objects.update(footer="")
    assert "way to opt out" in refusal(portal, footed, second)


@pytest.mark.once
def test_only_a_campaign_that_has_stopped_on_the_way_moves(portal, monkeypatch):
    first, second = pair(portal)
    assert "not started" in refusal(portal, portal.draft(first, 2), second)
    assert "paused or halted" in refusal(portal, portal.launch(first, 2), second)
    monkeypatch.setattr(audience, "CHUNK", 4)
    key = paused(portal, first)
    assert "still being written" in refusal(portal, key, second)
    portal.settle()
    assert "this service already" in refusal(portal, key, first)
    Account.objects.filter(pk=second.account).update(halted=True, trouble="No credit.")
    assert "halted: No credit." in refusal(portal, key, second)


@pytest.mark.once
def test_above_the_other_threshold_a_second_person_moves_it(portal):
    first, second = pair(portal, second={"approval_threshold": 5})
    key = paused(portal, first)
    assert "approval threshold" in refusal(portal.colleague("Marketer"), key, second)
    move(approver := portal.colleague("Approver"), key, second)
    assert portal.finish(key) == {"sent": 10} and Campaign.objects.get().approved_by == approver.user.username


@pytest.mark.once
def test_a_person_is_told_of_an_option_that_the_rest_go_without(portal):
    first, second = pair(portal, {"gateway": "twilio"}, {"gateway": "front"})
    key = paused(portal, first, numbers(2, "front"), options={"validity": 60})
    assert "Validity" in offer(portal, key, second)["warnings"][0]
    move(portal, key, second)
    assert portal.finish(key) == {"sent": 2} and portal.campaign(key)["options"] == {}


@pytest.mark.parametrize(
    ("outcome", "counts"),
    [(Outcome.LATER, {"sent": 4}), (Outcome.DOUBT, {"sent": 3, "unknown": 1}), (Outcome.ACCEPTED, {"sent": 4})],
)
def test_the_move_waits_for_a_request_under_way(portal, outcome, counts):
    first, second = pair(portal)
    key, account = portal.launch(first, 4), Account.objects.get(pk=first.account)
    with outbox.change(account.pk) as change:
        (claim,) = Claimer(account).claim(change, 1)
    portal.post(f"/campaigns/{key}/pause")
    assert "requests under way" in move(portal, key, second)["reason"]
    assert not step(key) and not Message.objects.filter(service=second.service).exists()
    with outbox.change(account.pk) as change:
        outcomes.record(change, account, [(claim, account.protocol.uniform(claim.batch, Result(outcome, "Busy.")))])
    assert portal.finish(key) == counts
    assert len(second.received()) == (4 if outcome is Outcome.LATER else 3)


def test_a_sender_at_work_claims_nothing_once_the_move_has_begun(portal):
    first, second = pair(portal)
    key = portal.launch(first, 10)
    after(first.twin, 2, lambda: (portal.post(f"/campaigns/{key}/pause"), move(portal, key, second)))
    assert portal.finish(key) == {"sent": 10} and (len(first.received()), len(second.received())) == (2, 8)


@pytest.mark.parametrize(("mended", "counts"), [(True, {"sent": 6}), (False, {"sent": 3, "unknown": 3})])
def test_a_guarded_repeat_stays_with_the_first_gateway(portal, mended, counts):
    first, second = pair(portal, {"gateway": "ip2sms", "settings": {"batch_size": 3, "poll_status": False}})
    first.twin.faults.append(Fault.DROP)
    key = portal.launch(first, 6)
    after(first.twin, 1, lambda: Account.objects.filter(pk=first.account).update(halted=True))
    portal.reach(key, unknown=3, queued=3)
    move(portal, key, second)
    portal.reach(key, unknown=3, sent=3)
    assert "An answer from “First” was lost" in portal.campaign(key)["reason"]
    if mended:
        portal.post(f"/accounts/{first.account}/resume")
    with time_machine.travel(timedelta(seconds=5 if mended else 3700)):
        assert portal.finish(key) == counts
    assert most_times(first, second) == 1


def test_late_reports_from_the_first_gateway_count_but_pause_nothing(portal, monkeypatch):
    monkeypatch.setattr(health, "REJECTIONS_TO_PAUSE", 2)
    first, second = pair(portal)
    first.twin.undeliverable = set(numbers(3, "front")[1:])
    key = halted(portal, first, throttle=60_000)
    move(portal, key, second)
    step(key)
    for sms in first.twin.accepted:
        for call in first.twin.report_calls(sms):
            portal.sandbox.courier.send(call)
    assert portal.finish(key) == {"sent": 7, "delivered": 1, "failed": 2}
    assert portal.post(f"/campaigns/{key}/follow-up")["service"] == second.service


@pytest.mark.parametrize(
    ("act", "counts"),
    [
        ("cancel", {"cancelled": 10}),
        ("pause", {"queued": 10}),
        ("stop", {"sent": 8, "skipped": 2}),
        ("price", {"sent": 10}),
    ],
)
def test_what_people_do_in_the_middle_of_a_move_holds(portal, monkeypatch, act, counts):
    monkeypatch.setattr(carrying, "CHUNK", 4)
    first, second = pair(portal)
    move(portal, key := paused(portal, first), second)
    assert step(key) and Message.objects.filter(service=second.service).count() == 4
    if act == "stop":
        for phone in numbers(10, "front")[::9]:
            portal.post("/opt-outs", phone=phone)
    elif act == "price":
        portal.call("PATCH", f"/services/{second.service}", price="9")
    else:
        portal.post(f"/campaigns/{key}/{act}")
    portal.settle()
    campaign = portal.campaign(key)
    assert portal.counts(key) == counts and campaign["moving_to"] is None and not first.received()
    assert Decimal(campaign["cost"]) == Decimal("0.5") * counts.get("sent", 0)


@pytest.mark.once
def test_the_new_service_cannot_be_deleted_and_an_unused_old_one_can(portal):
    first, second = pair(portal)
    move(portal, key := paused(portal, first), second)
    portal.browser.post(f"/admin/providers/service/{second.service}/delete/", {"post": "yes"})
    portal.finish(key)
    portal.browser.post(f"/admin/providers/service/{first.service}/delete/", {"post": "yes"})
    assert list(Service.objects.values_list("pk", flat=True)) == [second.service]
    assert "Moved from “First”" in portal.browser.get(f"/admin/campaigns/campaign/{key}/").text


def test_what_a_gateway_holds_stays_there_and_can_still_be_cancelled(portal):
    first, second = pair(portal, {"gateway": "ip2sms", "settings": {"batch_size": 3}}, {"gateway": "twilio"})
    first.twin.reports = Reports.NORMAL
    key = portal.launch(first, 6, start_at=soon(3600), hold_at_gateway=True)
    after(first.twin, 1, lambda: Account.objects.filter(pk=first.account).update(halted=True))
    portal.reach(key, sent=3, queued=3)
    move(portal, key, second)
    portal.settle()
    assert "keeps the rest until" in portal.campaign(key)["reason"]
    portal.post(f"/campaigns/{key}/cancel")
    portal.reach(key, cancelled=6)
    assert not first.received() and not second.received()


def test_trouble_on_the_new_gateway_is_not_taken_for_the_messages_own(portal):
    first, second = pair(portal)
    key = halted(portal, first, 1, sent=0)
    second.twin.fault = Fault.BUSY
    move(portal, key, second)
    after(second.twin, 1, lambda: portal.post(f"/campaigns/{key}/pause"))
    portal.wait(lambda: second.twin.requests)
    assert Account.objects.get(pk=second.account).strikes == 1 and Message.objects.get().state == State.QUEUED


def test_those_who_wait_for_an_ab_tests_choice_move_and_go_on_waiting(portal):
    first, second = pair(portal)
    test = {"texts": ["Long " * 40], "share": 40, "wait_minutes": 60}
    key = halted(portal, first, sent=2, ab_test=test)
    assert offer(portal, key, second)["messages"] == 8
    move(portal, key, second)
    portal.reach(key, sent=4, queued=6)
    portal.settle()
    portal.post(f"/campaigns/{key}/choose", variant=0)
    assert portal.finish(key) == {"sent": 10} and second.received()[2:] == ["Sale today"] * 6
    assert set(Message.objects.filter(service=second.service, segments=1).values_list("cost", flat=True)) == {500_000}


@pytest.mark.once
@pytest.mark.parametrize(("currency", "cost"), [("EUR", Decimal("3.8")), ("SEK", None)])
def test_a_cost_per_click_never_adds_two_currencies(portal, currency, cost):
    first, second = pair(portal, second={"currency": currency})
    move(portal, key := halted(portal, first, text="See https://example.com/sale", track_links=True), second)
    portal.finish(key)
    portal.browser.get(second.received()[0].split()[-1], headers={"User-Agent": PHONE})
    clicks = portal.get(f"/campaigns/{key}/clicks")
    assert clicks["people"] == 1 and (clicks["cost_per_click"] and Decimal(clicks["cost_per_click"])) == cost


def test_an_old_service_whose_links_went_out_cannot_be_deleted(portal):
    first, second = pair(portal)
    key = portal.launch(first, 2, "Opt out: {{opt_out_link}}")
    portal.post(f"/campaigns/{key}/pause")
    move(portal, key, second)
    portal.finish(key)
    assert "Its links" in portal.browser.post(f"/admin/providers/service/{first.service}/delete/", {"post": "yes"}).text
    assert portal.program.get(second.received()[0].split()[-1]).status_code == 200
