"""A backup takes over by itself."""

import logging
import time
from datetime import timedelta

import pytest
import time_machine
from django.utils import timezone

from campaigns.models import AuditEntry, Campaign, Lease, Message
from campaigns.sending import individual
from providers.models import Account, Service
from providers.sandbox.twin import Fault
from providers.windows import DAYS
from tests.campaigns.moving.conftest import halted, most_times, pair
from tests.campaigns.sending.test_trouble import second_service
from tests.harness.client import numbers


def look_again(portal):
    Lease.objects.filter(name__startswith="backup").delete()
    portal.settle()


def halt(line):
    Account.objects.filter(pk=line.account).update(halted=True, trouble="No credit.")


def closed_today():
    return {DAYS[(timezone.now().weekday() + 3) % 7]: "09:00-10:00"}


def test_the_backup_takes_over_after_the_set_time_with_one_log_line_and_one_audit_entry(portal, caplog):
    first, second = pair(portal, after=600)
    key = halted(portal, first)
    portal.settle()
    assert portal.counts(key)["queued"] == 7 and "the backup “Second” is tried from" in portal.campaign(key)["reason"]
    with time_machine.travel(timedelta(seconds=601)), caplog.at_level(logging.INFO, "campaigns.moving"):
        assert portal.finish(key) == {"sent": 10}
    assert len(second.received()) == 7 and most_times(first, second) == 1
    assert len([line for line in caplog.records if line.name.startswith("campaigns.moving")]) == 1
    assert "to its backup “Second”" in AuditEntry.objects.get(action="service_move", by="The portal").changes


def test_an_unreachable_gateway_is_left_too(portal):
    first, second = pair(portal, after=1)
    first.twin.fault = Fault.BUSY
    assert portal.finish(portal.launch(first, 5)) == {"sent": 5} and len(second.received()) == 5


@pytest.mark.once
def test_trouble_that_has_passed_does_not_count_towards_the_time(portal):
    first, second = pair(portal, after=60)
    long_ago = timezone.now() - timedelta(hours=1)
    Account.objects.filter(pk=first.account).update(
        strikes=1, failing_since=long_ago, retry_at=long_ago + timedelta(minutes=2)
    )
    assert not Service.objects.get(pk=first.service).needs_backup(timezone.now())
    first.twin.faults.append(Fault.BUSY)
    assert portal.finish(portal.launch(first, 3)) == {"sent": 3} and not second.received()
    assert Account.objects.get(pk=first.account).failing_since is None


def test_a_refused_sender_moves_to_another_on_the_same_account(portal):
    line = portal.line("twilio", sender="+358401110000")
    spare = second_service(portal, line, "+358402220000")
    portal.call("PATCH", f"/services/{line.service}", backup=spare.service, backup_after_seconds=0)
    line.twin.refused_senders, line.twin.sender_error = {"+358401110000"}, 21606
    portal.finish(portal.launch(line, 3))
    assert [sms.sender for sms in line.twin.ledger] == ["+358402220000"] * 3


def test_single_messages_move_and_replies_stay(portal):
    first, second = pair(portal, second={"countries": ["NO"]}, after=0)
    portal.post("/keywords", service=first.service, word="HOURS", reply="9-20")
    halt(first)
    assert portal.text(first, "HOURS") == []
    keys = [portal.send(first, to=phone) for phone in (*numbers(2, "front"), "+46701740605")]
    look_again(portal)
    later = portal.send(first)
    look_again(portal)
    assert second.received() == ["Hello"] * 3 and portal.message(later)["service"] == second.service
    assert "Moved from “First” to its backup “Second”." in [s["note"] for s in portal.message(keys[0])["history"]]
    assert "“Second” cannot take it: Sweden" in portal.browser.get(f"/admin/campaigns/message/{keys[2]}/").text
    assert Message.objects.get(pk=later).cost == 500_000
    assert AuditEntry.objects.filter(action="service_move").count() == 1
    portal.post(f"/accounts/{first.account}/resume")
    portal.settle()
    assert sorted(first.received()) == ["9-20", "Hello"]


@pytest.mark.once
def test_single_messages_keep_to_the_backups_limit_and_their_way_out(portal):
    first, second = pair(portal, second={"gateway": "steam", "monthly_limit": "1"}, after=0)
    halt(first)
    stop = portal.send(first, "Reply STOP to opt out")
    keys = [portal.send(first, to=phone) for phone in numbers(3, "front")]
    portal.settle()
    assert len(second.received()) == 2 and "way to opt out" in portal.message(stop)["reason"]
    portal.call("PATCH", f"/services/{second.service}", monthly_limit="5")
    look_again(portal)
    assert portal.message(keys[2])["state"] == "sent" and portal.message(stop)["state"] == "queued"


@pytest.mark.parametrize(("threshold", "texts"), [(None, ["Welcome"]), (100, [])])
def test_an_automations_messages_move_unless_the_backup_would_have_asked_for_approval(portal, threshold, texts):
    first, second = pair(portal, second={"approval_threshold": threshold}, after=0)
    club, steps = portal.post("/lists", name="Club")["id"], [{"after_minutes": 0, "text": "Welcome"}]
    key = portal.post("/automations", name="Hello", service=first.service, list=club, trigger="join", steps=steps)["id"]
    portal.post(f"/automations/{key}/start")
    halt(first)
    portal.post(f"/lists/{club}/contacts", phone=first.phone)
    portal.wait(Message.objects.exists)
    look_again(portal)
    assert second.received() == texts and "its backup “Second”" in portal.get(f"/automations/{key}")["reason"]
    portal.post(f"/accounts/{first.account}/resume")
    portal.settle()
    assert first.received() + second.received() == ["Welcome"]


def test_a_message_that_has_just_moved_can_be_cancelled(portal):
    first, second = pair(portal, after=0)
    halt(first)
    as_opened = Message.objects.get(pk=portal.send(first))
    Account.objects.filter(pk=second.account).update(segments_per_second=1, next_send_at=time.time() + 600)
    portal.settle()
    individual.cancel(as_opened, "admin")
    assert (as_opened.state, as_opened.service_id) == ("cancelled", second.service)


def test_two_services_that_name_each_other_pass_nothing_back(portal):
    first, second = pair(portal, after=0)
    portal.call("PATCH", f"/services/{second.service}", backup=first.service, backup_after_seconds=0)
    halt(first)
    second.twin.fault = Fault.BUSY
    single, key = portal.send(first), portal.launch(first, 4)
    portal.wait(lambda: second.twin.requests and portal.campaign(key)["service"] == second.service)
    halt(second)
    portal.post(f"/accounts/{first.account}/resume")
    look_again(portal)
    assert not first.received() and portal.message(single)["service"] == second.service
    assert "only a person can move it back" in portal.campaign(key)["reason"]
    portal.post(f"/campaigns/{key}/send-rest", service=first.service)
    assert portal.finish(key) == {"sent": 4}


@pytest.mark.once
@pytest.mark.parametrize(
    ("obstacle", "mended", "why"),
    [
        ({"halted": True}, {"halted": False}, "halted too"),
        ({"monthly_limit": 1}, {"monthly_limit": None}, "monthly limit"),
        ({"approval_threshold": 2}, {"approval_threshold": None}, "approval threshold"),
        ({"window": closed_today()}, {"window": {}}, "window is closed"),
        ({"sender": "Shop"}, {"sender": "16200"}, "way to opt out"),
    ],
)
def test_a_backup_that_cannot_take_over_says_why_and_does_so_once_it_can(portal, obstacle, mended, why):
    first, second = pair(portal, after=0)
    Service.objects.filter(pk=second.service).update(**obstacle)
    halt(first)
    key = portal.launch(first, 4, "Sale. Reply STOP to opt out")
    portal.settle()
    reason = portal.campaign(key)["reason"]
    assert "account is halted" in reason and "“Second” has not taken over" in reason and why in reason
    Service.objects.filter(pk=second.service).update(**mended)
    look_again(portal)
    assert portal.finish(key) == {"sent": 4}


@pytest.mark.once
def test_a_backup_changes_no_message_and_overrules_no_pause_and_no_closed_window(portal):
    first, second = pair(portal, {"gateway": "twilio"}, {"gateway": "front"}, after=0)
    halt(first)
    people = numbers(2, "front")
    timed, stopped = portal.launch(first, people, options={"validity": 60}), portal.launch(first, people)
    portal.post(f"/campaigns/{stopped}/pause")
    portal.settle()
    assert "Validity" in portal.campaign(timed)["reason"]
    portal.call("PATCH", f"/services/{first.service}", window=closed_today())
    portal.launch(first, people), portal.send(first, to=people[0])
    look_again(portal)
    assert not Message.objects.filter(service=second.service).exists()


@pytest.mark.once
def test_an_approval_covers_the_backup(portal):
    first, _second = pair(portal, {"approval_threshold": 2}, {"approval_threshold": 2}, after=0)
    halt(first)
    key = portal.launch(first, 4)
    portal.colleague("Approver").post(f"/campaigns/{key}/approve")
    assert portal.finish(key) == {"sent": 4}


@pytest.mark.once
def test_two_campaigns_do_not_both_count_on_the_same_budget(portal):
    first, second = pair(portal, second={"monthly_limit": "3"}, after=0)
    halt(first)
    portal.launch(first, 4), portal.launch(first, 4)
    portal.settle()
    look_again(portal)
    assert len(second.received()) == 4 and Campaign.objects.filter(service=first.service).count() == 1


@pytest.mark.once
def test_a_backup_must_be_another_service_that_can_send_and_may_be_deleted(portal):
    first, second = pair(portal, after=0)
    path, mute = f"/services/{first.service}", portal.line("altiria")
    for backup, why in ((first.service, "its own"), (mute.service, "only answer"), (999, "valid choice")):
        assert why in portal.refusal(path, method="PATCH", backup=backup)["backup"]
    assert portal.call("PATCH", path, name="Renamed")["backup"] == second.service
    portal.browser.post(f"/admin/providers/service/{second.service}/delete/", {"post": "yes"})
    assert portal.get(path)["backup"] is None
