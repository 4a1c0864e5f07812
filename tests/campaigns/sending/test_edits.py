"""An edit cannot turn a safe act into an unsafe one."""

from datetime import UTC, datetime, timedelta

import pytest
import time_machine
from django.contrib.auth.models import User

from campaigns import outbox
from campaigns.compose import review
from campaigns.models import Campaign
from campaigns.sending.claiming import Claimer
from providers.models import Account
from providers.sandbox.twin import Fault, Reports
from providers.windows import DAYS
from smsportal import backups
from tests.campaigns.sending.test_delivery import after, quiet
from tests.campaigns.sending.test_follow_ups import soon
from tests.harness.client import numbers


def edit(portal, line, **changes):
    return portal.call("PATCH", f"/services/{line.service}", **changes)


@pytest.mark.parametrize("moment", ["after the lost reply", "during the request", "after a crash"])
@pytest.mark.parametrize("changed", ["url", "sender"])
def test_a_request_is_not_repeated_once_it_would_be_another(portal, moment, changed):
    line, elsewhere = quiet(portal, "ip2sms", settings={"poll_status": False}), portal.sandbox.twin("ip2sms", "new")

    def change():
        if changed == "url":
            return portal.call("PATCH", f"/accounts/{line.account}", settings=elsewhere.settings())
        return edit(portal, line, sender="Other")

    line.twin.faults.append(Fault.DROP)
    key = portal.launch(line, 5)
    if moment == "during the request":
        after(line.twin, 1, change)
    elif moment == "after a crash":
        with outbox.change(line.account) as held:
            Claimer(Account.objects.get()).claim(held, 1)
        change()
    else:
        portal.work()
        change()
    assert portal.finish(key) == {"unknown": 5}
    assert (line.twin.requests, elsewhere.requests) == (moment != "after a crash", 0)


def test_the_price_is_that_at_launch(portal):
    line = quiet(portal, "steam")
    key = portal.draft(line, 100)
    seen = portal.post(f"/campaigns/{key}/review")["revision"]
    edit(portal, line, price="0.10", monthly_limit="1.00")
    assert "Review it again" in portal.campaign(key)["reason"]
    assert "changed" in portal.refusal(f"/campaigns/{key}/launch?revision={seen}", 409)["revision"]
    assert "10.00 EUR" in portal.refusal(f"/campaigns/{key}/launch", 409)["campaign"]
    edit(portal, line, monthly_limit="10.00")
    portal.post(f"/campaigns/{key}/launch")
    edit(portal, line, price="0.20")
    assert portal.finish(key) == {"sent": 100} and float(portal.campaign(key)["cost"]) == 10


@pytest.mark.parametrize(("before", "change"), [(2, {"sender": "Other"}), (None, {"approval_threshold": 2})])
def test_a_scheduled_campaign_needs_approval_again(portal, before, change):
    line, approver = quiet(portal, "steam", approval_threshold=before), portal.colleague("Approver")
    key = portal.launch(line, 3, start_at=soon(600))
    if before:
        approver.post(f"/campaigns/{key}/approve")
    assert edit(portal, line, name="Only its name") and portal.campaign(key)["state"] == "scheduled"
    edit(portal, line, **change)
    assert portal.campaign(key)["state"] == "awaiting_approval"
    assert approver.post(f"/campaigns/{key}/approve")["state"] == "scheduled"


def test_approval_and_idempotency_keys_go_by_user_and_not_by_name(portal):
    line, other = quiet(portal, "steam", approval_threshold=1), portal.colleague("Approver")
    key = portal.launch(line, 3)

    def send():
        body = {"service": line.service, "to": line.phone, "text": "Once"}
        return portal.request("POST", "/messages", json=body, headers={"Idempotency-Key": "k"}).json()["id"]

    first = send()
    User.objects.filter(pk=portal.user.pk).update(username="renamed")
    User.objects.filter(pk=other.user.pk).update(username="admin")
    assert "Someone other" in portal.refusal(f"/campaigns/{key}/approve", 409)["approver"] and send() == first
    assert other.post(f"/campaigns/{key}/approve")["state"] == "sending"


def test_a_text_that_the_account_can_no_longer_carry_is_skipped_and_not_cut(portal):
    line = quiet(portal, "kannel")
    key, single = portal.launch(line, 2, "a" * 400), portal.send(line, "a" * 400)
    portal.call("PATCH", f"/accounts/{line.account}", settings={"max_segments": 2})
    assert portal.finish(key) == {"skipped": 2} and "2 segments" in portal.message(single, "skipped")["reason"]


def test_an_account_that_can_no_longer_hold_a_campaign_does_not_send_it_early(portal):
    line = quiet(portal, "kannel", settings={"can_defer": True})
    key = portal.launch(line, 2, start_at=soon(3600), hold_at_gateway=True)
    assert "Cancel it" in portal.refusal(f"/services/{line.service}", 422, "PATCH", window={"mon": "9-20"})["window"]
    portal.call("PATCH", f"/accounts/{line.account}", settings={"can_defer": False})
    portal.settle()
    assert not line.twin.requests and "no longer hold" in portal.campaign(key)["reason"]
    with time_machine.travel(timedelta(minutes=61)):
        assert portal.finish(key) == {"sent": 2}


def test_the_limit_holds_for_staffs_replies_but_a_stop_is_confirmed(portal):
    line = quiet(portal, "kannel", price="0.10", monthly_limit="0.10")
    portal.text(line, "Are you open?")
    path = f"/inbound/{portal.all('/inbound')[0]['id']}/reply"
    portal.message(portal.post(path, text="Yes")["id"], "sent")
    assert "limit" in portal.refusal(path, 409, text="Until eight")["service"]
    assert len(portal.text(line, "STOP")) == 1


@pytest.mark.parametrize(("size", "affordable"), [(5, 1), (3, 2), (7, 4)])
def test_a_gateway_with_a_smallest_batch_spends_the_limit_exactly(portal, size, affordable):
    line = quiet(portal, "ip2sms", settings={"batch_size": 3, "poll_status": False}, price="1")
    key = portal.launch(line, size)
    edit(portal, line, monthly_limit=affordable)
    portal.settle()
    assert portal.counts(key) == {"sent": affordable, "queued": size - affordable}
    assert "limit is used up" in portal.campaign(key)["reason"]


def test_a_restored_draft_warns_that_it_may_have_gone(portal):
    key = portal.draft(quiet(portal), 2)
    backups.hold_unfinished()
    assert "may have been sent" in portal.campaign(key)["reason"]
    portal.post(f"/campaigns/{key}/review")
    assert "may have been sent" in review.of(Campaign.objects.get()).warnings[0]


def test_a_contacts_own_zone_wins_and_a_number_that_says_too_little_takes_the_services(portal):
    window = {"window": dict.fromkeys(DAYS, "09:00-20:00"), "window_follows_recipient": True}
    line = quiet(portal, "wings", time_zone="Europe/Moscow", **window)
    rows = (
        "phone,time zone\n+79161000001,\n+79161000002,asia/vladivostok\n+79161000003,Nowhere\n+79161000004,Europe/Oslo"
    )
    with time_machine.travel(datetime(2026, 10, 20, 15, tzinfo=UTC)):  # 18:00 in Moscow, 01:00 in Vladivostok
        key = portal.launch(line, {"lists": [portal.imported(rows)["list"]]})
        portal.settle()
        assert [sms.phone[-1] for sms in line.twin.ledger] == list("134") and portal.counts(key)["queued"] == 1


def test_a_poll_takes_the_rate_of_the_time_since_the_last(portal):
    line = portal.line("wings", {"delivery": "poll", "batch_size": 100}, {"segments_per_second": 10})
    line.twin.reports, sizes = Reports.NEVER, []
    portal.launch(line, 200)
    with time_machine.travel(datetime.now(UTC), tick=False) as clock:
        for poll in range(4):
            line.twin.poll(f"poll {poll}")
            sizes.append(len(line.twin.accepted) - sum(sizes))
            clock.shift(5)
    assert sizes[0] == 2 and all(48 <= size <= 50 for size in sizes[1:])


def test_a_reply_on_a_polled_account_is_posted_with_its_inbound_id(portal):
    line = portal.line("wings", {"delivery": "poll", "replies": "async"})
    portal.post("/keywords", service=line.service, word="SHOP", reply="Auto")
    portal.send(line, "Collected", to=numbers(2, "wings")[1])
    line.twin.text(line.phone, line.number, "shop")
    line.twin.poll("first")
    assert line.received() == ["Collected"]
    portal.wait(lambda: len(line.received()) == 2)
    assert line.twin.ledger[1].details["ref"] == line.twin.texted[0].id and line.twin.requests == 1


@pytest.mark.parametrize(("late", "reply"), [(600, "Counted"), (0, "Too late")])
def test_a_vote_is_judged_by_the_gateways_time(portal, late, reply):
    line = portal.line("front")
    portal.post(
        "/keywords", service=line.service, word="A", reply="Counted", closed_reply="Too late", active_until=soon(-300)
    )
    line.twin.text(line.phone, line.number, "a", late=late)
    assert portal.wait(line.received) == [reply]
