"""Repeats, queries, polls and messages that a gateway holds."""

from datetime import timedelta

import pytest
import time_machine
from django.utils import timezone

from campaigns import jobs
from campaigns.models import FollowUp, Message
from campaigns.sending import outbox, outcomes, reports
from campaigns.sending.claiming import Claimer
from providers.gateways.contract import Outcome, Result, Submitted
from providers.gateways.events import Report, Status
from providers.models import Account
from providers.sandbox.twin import Fault, Reports
from tests.harness.client import numbers


def soon(seconds):
    return (timezone.now() + timedelta(seconds=seconds)).isoformat()


@pytest.mark.parametrize(("count", "sizes"), [(1, [1]), (2, [2]), (4, [2, 2]), (7, [2, 2, 3]), (9, [3, 3, 3])])
def test_batching_never_leaves_one_recipient_of_a_mass_send_alone(portal, count, sizes):
    line = portal.line("ip2sms", {"batch_size": 3})
    portal.finish(portal.launch(line, count))
    assert sorted([len(group.entries) for group in line.twin.groups.values()] + [1] * len(line.twin.singles)) == sizes


def test_nor_when_the_last_companions_have_just_opted_out_or_a_throttle_applies(portal):
    line = portal.line("ip2sms", {"batch_size": 3})
    key = portal.launch(line, 6, throttle=300)
    portal.post("/opt-outs", phone=numbers(6, "ip2sms")[-1])
    portal.finish(key)
    assert len(line.received()) == 5 and not line.twin.singles


@pytest.mark.parametrize("arrived", [True, False])
def test_a_lost_reply_is_settled_by_repeating_under_the_same_key(portal, arrived):
    line = portal.line("ip2sms", {"poll_status": False})
    line.twin.reports = Reports.NEVER
    line.twin.faults.append(Fault.DROP)
    key = portal.launch(line, 5)
    portal.work()
    if not arrived:
        line.twin.keys.clear()
        line.twin.accepted.clear()
    assert portal.finish(key) == {"sent": 5}
    assert (len(line.received()), line.twin.requests) == (5, 2)


def test_a_repeat_leaves_out_whoever_has_said_stop_since(portal):
    line = portal.line("ip2sms", {"poll_status": False})
    line.twin.reports = Reports.NEVER
    line.twin.faults.append(Fault.DROP)
    key = portal.launch(line, 4)
    portal.work()
    line.twin.keys.clear()
    line.twin.accepted.clear()
    portal.post("/opt-outs", phone=line.phone)
    assert portal.finish(key) == {"sent": 3, "unknown": 1} and not line.received(line.phone)


@pytest.mark.parametrize(("late", "counts", "requests"), [(0, {"sent": 1}, 2), (100, {"unknown": 1}, 1)])
def test_fronts_duplicate_guard_is_used_only_while_it_lasts(portal, late, counts, requests):
    line = portal.line("front", {"duplicate_guard": True})
    line.twin.duplicate_guard, line.twin.reports = True, Reports.NEVER
    line.twin.faults.append(Fault.DROP)
    key = portal.launch(line, 1)
    portal.work()
    with time_machine.travel(timedelta(seconds=3 + late)):
        assert portal.finish(key) == counts
    assert (len(line.received()), line.twin.requests) == (1, requests)


@pytest.mark.parametrize(
    ("gateway", "setup", "count"),
    [("ip2sms", {}, 2), ("wings", {"poll_status": True}, 3), ("wings", {"poll_status": True, "own_ids": True}, 2)],
)
def test_status_is_asked_for_where_none_is_pushed(portal, gateway, setup, count):
    line = portal.line(gateway, setup)
    line.twin.reports, line.twin.undeliverable = Reports.NEVER, {line.phone}
    single, key = portal.send(line, to=numbers(2, gateway)[1]), portal.launch(line, count)
    portal.reach(key, failed=1, delivered=count - 1)
    portal.message(single, "delivered")
    with time_machine.travel(timedelta(hours=1)):
        portal.wait(lambda: not FollowUp.objects.exists())


def test_a_reply_of_counters_only_is_followed_by_a_details_query(portal):
    line = portal.line("ip2sms", {"poll_status": False})
    line.twin.counters_only, line.twin.invalid = True, {line.phone}
    portal.reach(portal.launch(line, 3), delivered=2, failed=1)
    assert Message.objects.get(state="failed").phone == line.phone


def test_a_status_query_settles_a_lost_reply(portal):
    line = portal.line("wings")
    line.twin.reports = Reports.NEVER
    line.twin.faults.append(Fault.DROP)
    portal.reach(portal.launch(line, 3), delivered=3)
    assert len(line.received()) == 3


def test_pause_resume_and_cancel_reach_the_groups_that_the_gateway_holds(portal):
    line = portal.line("ip2sms")
    key = portal.launch(line, 4, start_at=soon(3600), hold_at_gateway=True, throttle=50)
    portal.reach(key, sent=4)
    (group,) = line.twin.groups.values()
    assert group.entries[0].details["rate"] == "50" and "holds the messages" in portal.campaign(key)["reason"]
    for command, paused in (("pause", True), ("resume", False)):
        portal.post(f"/campaigns/{key}/{command}")
        portal.wait(lambda paused=paused: group.paused == paused)
    portal.post(f"/campaigns/{key}/pause")
    portal.wait(lambda: group.paused)
    with time_machine.travel(timedelta(days=6)):
        portal.settle()
        line.twin.faults.append(Fault.BUSY)
        portal.post(f"/campaigns/{key}/cancel")
        portal.reach(key, cancelled=4)
    assert not line.received()


def test_a_quota_error_that_comes_before_the_reply_halts_the_account_too(portal):
    line = portal.line("wings")
    key = portal.send(line)
    with outbox.change(line.account) as change:
        (claim,) = Claimer(account := Account.objects.get()).claim(change, 1)
        reports.apply(change, [Report(Status.FAILED, "Over quota", "77/1", halts=True)])
    assert not portal.get(f"/accounts/{line.account}")["trouble"]
    with outbox.change(line.account) as change:
        outcomes.record(change, account, [(claim, Submitted([Result(Outcome.ACCEPTED, gateway_id="77/1")]))])
    assert (portal.message(key)["state"], portal.get(f"/accounts/{line.account}")["trouble"]) == (
        "failed",
        "Over quota",
    )


def test_a_quota_error_in_a_report_halts_the_account(portal):
    line = portal.line("wings")
    line.twin.reports = Reports.NEVER
    ref_id = portal.message(portal.send(line), "sent")["gateway_id"].split("/")[0]
    status = '<status ordinal="1" state="rejected" code="100000"/>'
    portal.browser.post(
        line.callback_url, f'<delivery-notification ref-id="{ref_id}">{status}</delivery-notification>', "text/xml"
    )
    assert "quota" in portal.get(f"/accounts/{line.account}")["trouble"]


@pytest.mark.parametrize("gateway", ["steam", "wings", "ip2sms"])
def test_the_gateway_holds_a_campaign_only_when_asked_to(portal, gateway):
    line = portal.line(gateway)
    own, held = (portal.launch(line, 2, start_at=soon(3600), hold_at_gateway=hold) for hold in (False, True))
    portal.reach(held, sent=2)
    assert portal.campaign(own)["state"] == "scheduled"
    assert [sms.state for sms in line.twin.accepted] == ["waiting"] * 2
    assert ("cannot be stopped" in portal.post(f"/campaigns/{held}/cancel")["reason"]) == (gateway != "ip2sms")


def test_a_poll_is_served_from_the_outbox_and_a_repeat_gets_the_same_answer(portal):
    line = portal.line("wings", {"delivery": "poll", "batch_size": 4})
    key, single = portal.launch(line, 6, "Hi {{name}}"), portal.send(line, "First", to="+79169999999")
    portal.post("/opt-outs", phone=line.phone)
    jobs.run("DRAIN", line.account)
    assert line.twin.requests == 0
    first, again = line.twin.poll("2026-01-01 10:00:00", times=2)
    assert first.answer == again.answer and line.received()[0] == "First" and len(line.received()) == 4
    line.twin.poll("2026-01-01 10:00:05")
    assert line.twin.poll("2026-01-01 10:00:10")[0].answer.endswith(b'<poll-response version="1.0"/>')
    portal.reach(key, delivered=5, skipped=1)
    assert portal.message(single, "delivered") and portal.finish(key) and len(line.received()) == 6


def test_a_number_that_twilio_refuses_as_unsubscribed_is_opted_out(portal):
    line = portal.line("twilio")
    line.twin.unsubscribed = {line.phone}
    portal.reach(portal.launch(line, 1), failed=1)
    assert [(row["phone"], row["source"]) for row in portal.all("/opt-outs")] == [(line.phone, "gateway")]
    assert portal.finish(portal.launch(line, 1)) == {"skipped": 1} and line.twin.requests == 1


def test_sending_again_reaches_the_failed_but_not_the_unknown(portal):
    line, other = portal.line("front", account={"connections": 1}), portal.line("steam")
    phones = numbers(4, "front")
    line.twin.faults.extend([Fault.DROP, None, Fault.REFUSE])
    key = portal.launch(line, phones, "Hi {{name}}")
    assert "finished" in portal.refusal(f"/campaigns/{key}/follow-up", 409)["state"]
    portal.reach(key, unknown=1, delivered=2, failed=1)
    portal.finish(key)
    again = portal.post(f"/campaigns/{key}/follow-up")["id"]
    portal.call("PATCH", f"/campaigns/{again}", service=other.service)
    portal.post(f"/campaigns/{again}/launch")
    portal.reach(again, delivered=1)
    assert [(sms.phone, sms.text) for sms in other.twin.ledger] == [(phones[2], f"Hi N{phones[2][-7:]}")]
    assert portal.post(f"/campaigns/{key}/follow-up")["id"] == again
    doubtful = portal.post(f"/campaigns/{key}/follow-up?to=unknown")["id"]
    portal.post(f"/campaigns/{doubtful}/review")
    assert [message["to"] for message in portal.all(f"/messages?campaign={doubtful}")] == [phones[0]]
