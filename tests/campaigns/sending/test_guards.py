"""Schedules, windows, caps, limits and approval. They are driven through the API, so they hold there."""

from datetime import UTC, datetime, timedelta

import pytest
import time_machine

from campaigns.sending import audience
from providers.sandbox.twin import Reports
from providers.windows import DAYS
from tests.harness.client import numbers

DAYTIME = dict.fromkeys(DAYS, "09:00-20:00")


@pytest.fixture
def clock():
    with time_machine.travel(datetime(2026, 10, 20, 12, tzinfo=UTC)) as traveller:
        yield traveller


def steam(portal, **service):
    line = portal.line("steam", **service)
    line.twin.reports = Reports.NEVER
    return line


def utc(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC)


def test_a_schedule_starts_on_time_in_the_services_zone(portal, clock):
    line = steam(portal, time_zone="Europe/Helsinki")
    key = portal.launch(line, 2, start_at="2026-10-21T09:00")
    clock.move_to(utc("2026-10-21T05:59"))
    portal.settle()
    assert not line.received() and "09:00 (Europe/Helsinki)" in portal.campaign(key)["reason"]
    clock.move_to(utc("2026-10-21T06:00"))
    assert portal.finish(key) == {"sent": 2}


def test_an_overdue_schedule_is_held_for_a_person(portal, clock):
    line = steam(portal)
    key = portal.launch(line, 2, start_at="2026-10-21T09:00")
    clock.shift(timedelta(days=3))
    portal.settle()
    assert portal.campaign(key)["state"] == "held" and not line.received()
    portal.post(f"/campaigns/{key}/resume")
    assert portal.finish(key) == {"sent": 2}


@pytest.mark.parametrize(
    ("start", "words"),
    [
        ("2026-10-25T02:30", "comes twice"),
        ("2027-03-28T02:30", "does not exist"),
        ("2026-10-19T10:00", "passed"),
        ("soon", "Write a date"),
    ],
)
def test_a_start_time_that_cannot_be_meant(portal, clock, start, words):
    line = steam(portal, time_zone="Europe/Berlin")
    body = {
        "name": "x",
        "service": line.service,
        "lists": [portal.audience(numbers(1))],
        "text": "x",
        "start_at": start,
    }
    assert words in portal.refusal("/campaigns", **body)["start_at"]


def test_a_window_on_the_day_the_clocks_go_back(portal, clock):
    line = steam(portal, time_zone="Europe/Berlin", window=DAYTIME)
    clock.move_to(utc("2026-10-25T18:30"))
    assert portal.finish(portal.launch(line, 1)) == {"sent": 1}
    clock.move_to(utc("2026-10-25T19:01"))
    key, single = portal.launch(line, 2), portal.send(line)
    portal.settle()
    assert portal.counts(key) == {"queued": 2} and "Mon 26 Oct 2026, 09:00" in portal.campaign(key)["reason"]
    assert "window" in portal.message(single, "queued")["reason"]
    portal.call("PATCH", f"/services/{line.service}", window={})
    assert portal.finish(key) == {"sent": 2} and portal.message(single, "sent")


def test_a_window_in_each_recipients_zone(portal, clock):
    line = steam(portal, window=DAYTIME, window_follows_recipient=True)
    clock.move_to(utc("2026-10-21T06:30"))  # 09:30 in Helsinki, 08:30 in Oslo
    key = portal.launch(line, ["+4799123456", "+358401234567"])
    portal.settle()
    assert [sms.phone for sms in line.twin.ledger] == ["+358401234567"] and "time zones" in portal.campaign(key)[
        "reason"
    ]
    clock.shift(timedelta(minutes=31))
    assert portal.finish(key) == {"sent": 2}


def test_the_frequency_cap_holds_across_campaigns_and_at_the_claim(portal, clock):
    line = steam(portal, cap_messages=1, cap_days=7)
    both = [portal.draft(line, 3), portal.draft(line, 4)]
    for key in both:
        assert not portal.post(f"/campaigns/{key}/launch")["left_out"]
    assert sum(portal.finish(key).get("sent", 0) for key in both) == len(line.received()) == 4
    reviewed = portal.post(f"/campaigns/{portal.draft(line, 5)}/review")
    assert reviewed["left_out"] == {"Reached the frequency cap": 4}
    clock.shift(timedelta(days=8))
    assert portal.finish(portal.launch(line, 4)) == {"sent": 4}


def test_the_monthly_limit_counts_what_is_spent_and_what_is_promised(portal, clock):
    line = steam(portal, price="0.10", monthly_limit="1.00")
    portal.finish(portal.launch(line, 4))
    scheduled = portal.launch(line, 5, start_at="2026-10-22T09:00")
    key = portal.draft(line, 2)
    assert "0.20 EUR, and 0.10 EUR is left" in portal.refusal(f"/campaigns/{key}/launch", 409)["campaign"]
    portal.message(portal.send(line), "sent")
    assert "limit" in portal.refusal("/messages", 409, service=line.service, to=line.phone, text="x")["service"]
    portal.call("PATCH", f"/services/{line.service}", monthly_limit="0.70")
    clock.move_to(utc("2026-10-22T09:00"))
    portal.settle()
    assert portal.counts(scheduled) == {"sent": 2, "queued": 3} and "limit" in portal.campaign(scheduled)["reason"]
    clock.move_to(utc("2026-11-01T00:01"))
    assert portal.finish(scheduled) == {"sent": 5}


@pytest.mark.parametrize("chunk", [2, 2000], ids=["large", "small"])
def test_approval_needs_a_second_person_and_is_voided_by_an_edit(portal, clock, monkeypatch, chunk):
    monkeypatch.setattr(audience, "CHUNK", chunk)
    line, approver = steam(portal, approval_threshold=4), portal.colleague("Approver")
    assert portal.finish(portal.launch(line, 4)) == {"sent": 4}
    key = portal.launch(line, 5, start_at="2026-10-20T13:00")
    portal.settle()
    assert portal.campaign(key)["state"] == "awaiting_approval"
    assert "Someone other" in portal.refusal(f"/campaigns/{key}/approve", 409)["approver"]
    portal.refusal(f"/campaigns/{key}/resume", 409)
    assert approver.post(f"/campaigns/{key}/approve")["state"] == "scheduled"
    assert portal.call("PATCH", f"/campaigns/{key}", text="Changed")["state"] == "draft"
    portal.post(f"/campaigns/{key}/launch")
    clock.shift(timedelta(minutes=61))
    portal.settle()
    assert portal.campaign(key)["state"] == "awaiting_approval" and len(line.received()) == 4
    approver.post(f"/campaigns/{key}/approve")
    assert portal.finish(key) == {"sent": 5} and line.received()[4:] == ["Changed"] * 5


def test_pausing_while_it_is_counted_is_no_way_round_approval(portal, monkeypatch):
    monkeypatch.setattr(audience, "CHUNK", 2)
    line = steam(portal, approval_threshold=4)
    key = portal.launch(line, 9)
    portal.post(f"/campaigns/{key}/pause")
    portal.settle()
    assert portal.post(f"/campaigns/{key}/resume")["state"] == "awaiting_approval"
