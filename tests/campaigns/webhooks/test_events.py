"""What is told, and what is kept of it."""

from datetime import timedelta

import pytest
import time_machine
from django.core.management import call_command
from django.db import transaction
from django.utils import timezone

from campaigns import events, jobs, sql
from campaigns.contacts import consent
from campaigns.models import AuditEntry, Webhook, WebhookEvent, WebhookTally
from campaigns.models.consent import Source
from campaigns.webhooks import backlog
from smsportal import backups, system_checks
from tests.campaigns.webhooks.conftest import Hook
from tests.harness.client import numbers
from tests.harness.scripted import Scripted


def test_a_campaign_tells_of_its_messages_its_clicks_and_its_end(portal, hook):
    line = portal.line("kannel")
    key = portal.launch(line, 3, "See https://example.com/sale", track_links=True)
    portal.reach(key, delivered=3)
    link = line.received(line.phone)[0].split()[1]
    for agent in ("Mozilla/5.0 (iPhone) Safari/604.1", "Googlebot/2.1"):
        portal.program.get(link, headers={"User-Agent": agent})
    portal.settle()
    delivered = {
        (d["message"], d["phone"], d["campaign"]) for d in hook.told("message.status") if d["state"] == "delivered"
    }
    assert delivered == {(row["id"], row["to"], key) for row in portal.all("/messages")}
    assert {data["state"] for data in hook.told("message.status")} <= {"sent", "delivered"}
    (finished,), (click,) = hook.told("campaign.finished"), hook.told("link.clicked")
    assert finished["campaign"] == key and sum(finished["counts"].values()) == 3
    assert (click["phone"], click["address"], click["campaign"]) == (line.phone, "https://example.com/sale", key)


def test_replies_and_consent_are_told_once_however_often_the_gateway_repeats(portal, hook):
    line = portal.line("twilio")
    for text in ('Hyvää "päivää" 😀', "STOP", "STOP", "START"):
        portal.text(line, text, times=2)
    assert [data["text"] for data in hook.told("inbound.received")] == ['Hyvää "päivää" 😀', "STOP", "STOP", "START"]
    assert hook.told("consent.changed") == [
        {"phone": line.phone, "opted_out": out, "source": "message"} for out in (True, False)
    ]


def test_a_webhook_is_told_only_what_it_asked_for_and_nothing_of_a_mere_review(portal, hook):
    portal.call("PATCH", hook.path, events=["message.status"])
    line = portal.line("kannel")
    portal.post(f"/campaigns/{portal.draft(line, 2)}/review")
    portal.settle()
    portal.post("/opt-outs", phone=line.phone)
    assert hook.events == []


def test_an_event_is_undone_with_its_cause(hook):
    with transaction.atomic():
        consent.opt_out(numbers(2), Source.STAFF)
        assert WebhookEvent.objects.count() == 2
        transaction.set_rollback(True)
    assert hook.events == []


def test_without_a_webhook_a_transaction_reads_once_and_writes_nothing(portal, monkeypatch):
    run, seen = sql.run, []
    monkeypatch.setattr(sql, "run", lambda statement, *params: seen.append(statement) or run(statement, *params))
    consent.opt_out(numbers(50), Source.FILE)
    assert [statement.split()[0] for statement in seen if "webhook" in statement] == ["SELECT"]


def test_what_exceeds_the_bound_is_counted_and_crowds_out_no_other_type(portal, hook, monkeypatch):
    monkeypatch.setattr(events, "MAX_WAITING", 4)
    portal.post(f"{hook.path}/pause")
    line = portal.line("kannel")
    line.twin.report_calls = lambda _sms: []
    assert portal.finish(portal.launch(line, 10)) == {"sent": 10}
    portal.post("/opt-outs", phone=line.phone)
    backlog.merge_tallies()
    assert (hook.now["waiting"], hook.now["dropped"], hook.server.requests) == (6, 6, [])
    assert "Events dropped so far: 6" in portal.browser.get(hook.page).text
    portal.post(f"{hook.path}/resume")
    portal.settle()
    assert b"consent.changed" in hook.server.requests[0].body and len(hook.told("message.status")) == 4


def test_finished_events_are_pruned_by_number_and_all_by_age(portal, hook, monkeypatch):
    monkeypatch.setitem(backlog.KEEP_AT_MOST, "delivered", 2)
    consent.opt_out(numbers(5), Source.STAFF)
    jobs.run("WEBHOOKS", 0)
    consent.opt_out(numbers(3, start=10), Source.STAFF)
    jobs.run("CHORES", 0)
    assert [event["state"] for event in hook.events] == ["delivered"] * 2 + ["waiting"] * 3
    with time_machine.travel(timezone.now() + timedelta(days=8)):
        jobs.run("CHORES", 0)
    assert hook.events == [] and hook.now["dropped"] == 3


def test_a_deleted_webhook_leaves_nothing_and_takes_nothing_of_another(portal, hook):
    with Scripted() as server:
        other = Hook(portal, server)
        consent.opt_out(numbers(3), Source.STAFF)
        portal.call("DELETE", other.path, 204)
        portal.settle()
    assert server.requests == [] and len(hook.told("consent.changed")) == 3
    assert {row.webhook_id for model in (WebhookEvent, WebhookTally) for row in model.objects.all()} == {hook.id}


def test_erasure_and_retention_remove_events(portal, hook, settings):
    erased, other = numbers(2)
    consent.opt_out([erased, other], Source.STAFF)
    portal.post("/erasures", phone=erased)
    assert [event["data"]["phone"] for event in hook.events] == [other]
    settings.RETENTION_DAYS = 1
    jobs.run("RETENTION", 0)
    assert len(hook.events) == 1
    with time_machine.travel(timezone.now() + timedelta(days=2)):
        jobs.run("RETENTION", 0)
    assert hook.events == []


def test_a_restore_pauses_webhooks(portal, hook):
    consent.opt_out(numbers(1), Source.STAFF)
    backups.hold_unfinished()
    portal.settle()
    assert hook.server.requests == [] and "Restored from a backup" in portal.browser.get(hook.page).text


def test_secrets_are_sealed_checked_and_survive_a_new_key(portal, hook, settings, tmp_path):
    new = portal.post(f"{hook.path}/rotate")["secret"]
    kept = str([*Webhook.objects.values(), *AuditEntry.objects.values(), hook.now, portal.browser.get(hook.page).text])
    assert hook.secret[6:] not in kept and new[6:] not in kept
    settings.DATA_DIR, old_keys = tmp_path, settings.CREDENTIALS_KEYS
    settings.CREDENTIALS_KEYS = list(old_keys)
    call_command("rotate_key")
    new_keys, settings.CREDENTIALS_KEYS = settings.CREDENTIALS_KEYS[:1], old_keys
    assert [error.id for error in system_checks.stored_secrets()] == ["smsportal.E005"]
    settings.CREDENTIALS_KEYS = new_keys
    assert hook.tried() == "HTTP 200" and hook.told("webhook.test") == hook.told("webhook.test", new)


@pytest.mark.once
def test_the_pages_do_the_whole_job(portal, hook):
    browser, form = portal.browser, {"url": f"{hook.server.url}/hidden-path", "events": ["link.clicked"]}
    assert "whsec_" in browser.post("/admin/campaigns/webhook/new/", form).text
    browser.post(hook.page + "edit/", form)
    browser.post(hook.page + "test/")
    portal.work()
    event = f"{hook.page}events/{hook.events[0]['id']}/"
    browser.post(event + "send-again/")
    portal.work()
    assert browser.get(event).text.count("HTTP 200") == 2 and hook.server.requests[0].path == "/hidden-path"
    browser.post(hook.page + "delete/")
    assert browser.post(hook.page + "edit/", form).status_code == 409
    trail = AuditEntry.objects.filter(action="webhook")
    assert trail.count() == 6 and "hidden-path" not in str(trail.values())
