"""Leaving counts until the message leaves, and joining counts when it is asked to."""

import random
from collections import Counter
from datetime import UTC, datetime, timedelta

import pytest
import time_machine

from campaigns.models import Contact, Departure, Message
from campaigns.sending import audience
from providers.sandbox.twin import Fault
from tests.campaigns.sending.test_delivery import after, quiet
from tests.harness.client import numbers

LATER = {"start_at": "2026-10-20T13:00"}
PHONES = numbers(6)
LEFT, DELETED = "Left the campaign's lists", "The contact was deleted, or its number was corrected"


@pytest.fixture
def clock():
    with time_machine.travel(datetime(2026, 10, 20, 12, tzinfo=UTC)) as traveller:
        yield traveller


def contact(phone):
    return Contact.objects.get(phone=phone).pk


def leave(portal, list_id, phone):
    portal.call("DELETE", f"/lists/{list_id}/contacts/{contact(phone)}")


def skipped(key):
    return dict(Message.objects.filter(campaign=key, state="skipped").values_list("phone", "reason"))


@pytest.mark.parametrize("when", ["reviewed", "scheduled", "paused"])
def test_whoever_no_longer_belongs_is_skipped_with_the_reason(portal, clock, when):
    line, other = quiet(portal, "kannel"), portal.audience([PHONES[4]])
    main, never = portal.audience(PHONES), portal.post("/lists", name="Never")["id"]
    portal.post("/keywords", service=line.service, word="LEAVE", action="leave", contact_list=main)
    key = portal.draft(line, {"lists": [main, other]}, excluded_lists=[never], **LATER)
    for step in {"reviewed": ["review"], "scheduled": ["launch"], "paused": ["launch", "pause"]}[when]:
        portal.post(f"/campaigns/{key}/{step}")
    portal.text(line, "leave", phone=PHONES[0])
    portal.call("DELETE", f"/contacts/{contact(PHONES[1])}")
    portal.imported(f"phone\n{PHONES[2]}", into=never)
    for phone in PHONES[3:5]:
        leave(portal, main, phone)  # one comes back, and the other is still in the second list
    portal.post(f"/lists/{main}/contacts", phone=PHONES[3])
    portal.post(f"/campaigns/{key}/{'launch' if when == 'reviewed' else 'resume'}")
    clock.shift(timedelta(hours=1))
    assert portal.finish(key) == {"sent": 3, "skipped": 3}
    assert skipped(key) == {PHONES[0]: LEFT, PHONES[1]: DELETED, PHONES[2]: "In a list that is left out"}


def test_a_departure_is_remembered_for_as_long_as_a_campaign_waits(portal, clock):
    line, main = quiet(portal, "kannel"), portal.audience(PHONES)
    key = portal.launch(line, {"lists": [main]}, start_at="2026-12-20T12:00")
    leave(portal, main, PHONES[0])
    for days in (60, 1, 2):
        clock.shift(timedelta(days=days))
        portal.settle()
    assert skipped(key) == {PHONES[0]: LEFT} and not Departure.objects.exists()


def test_sending_again_keeps_to_the_first_campaigns_lists(portal):
    line, main, never = quiet(portal, "front"), portal.audience(PHONES), portal.post("/lists", name="Never")["id"]
    line.twin.fault = Fault.REFUSE
    portal.finish(first := portal.launch(line, {"lists": [main]}, excluded_lists=[never]))
    line.twin.fault = None
    leave(portal, main, PHONES[0])
    portal.post(f"/lists/{never}/contacts", phone=PHONES[1])
    again = portal.post(f"/campaigns/{first}/follow-up")["id"]
    portal.post(f"/campaigns/{again}/review")
    leave(portal, main, PHONES[2])
    portal.post(f"/lists/{never}/contacts", phone=PHONES[3])
    assert "still uses" in portal.refusal(f"/lists/{never}", 409, "DELETE")["list"]
    portal.post(f"/campaigns/{again}/launch")
    portal.finish(again)
    assert [sms.phone for sms in line.twin.ledger] == PHONES[4:]


def test_a_guarded_repeat_leaves_out_whoever_has_left(portal):
    line, main = quiet(portal, "ip2sms", settings={"poll_status": False}), portal.audience(PHONES)
    line.twin.faults.append(Fault.DROP)
    key = portal.launch(line, {"lists": [main]})
    portal.work()
    line.twin.keys.clear(), line.twin.accepted.clear()  # the request never arrived
    leave(portal, main, PHONES[0])
    assert portal.finish(key) == {"sent": 5, "unknown": 1} and not line.received(PHONES[0])


def test_someone_deleted_and_added_again_while_the_rows_are_written_gets_one_message(portal, monkeypatch):
    monkeypatch.setattr(audience, "CHUNK", 2)
    line, main = quiet(portal, "steam"), portal.audience(PHONES)
    key = portal.launch(line, {"lists": [main]})
    portal.call("DELETE", f"/contacts/{contact(PHONES[0])}")
    portal.post(f"/lists/{main}/contacts", phone=PHONES[0])
    assert portal.finish(key) == {"sent": 6} and sorted(sms.phone for sms in line.twin.ledger) == PHONES


@pytest.mark.parametrize("fresh", [False, True])
def test_whoever_joins_before_the_start_gets_it_only_if_that_was_chosen(portal, clock, fresh):
    line, main = quiet(portal, "steam", price="0.10"), portal.audience(PHONES[:3])
    key = portal.post(f"/campaigns/{portal.draft(line, {'lists': [main]}, **LATER)}/launch?fresh_audience={fresh}")[
        "id"
    ]
    portal.post(f"/lists/{main}/contacts", phone=PHONES[3])
    portal.call("PATCH", f"/services/{line.service}", price="9")
    clock.shift(timedelta(hours=1))
    assert portal.finish(key) == {"sent": 3 + fresh} and float(portal.campaign(key)["cost"]) == (3 + fresh) / 10


def grown(portal, clock, **service):
    line, main = quiet(portal, "steam", price="0.10", **service), portal.audience(PHONES[:3])
    key = portal.post(f"/campaigns/{portal.draft(line, {'lists': [main]}, **LATER)}/launch?fresh_audience=true")["id"]
    if portal.campaign(key)["state"] == "awaiting_approval":
        portal.colleague("Approver").post(f"/campaigns/{key}/approve")
    portal.imported("phone\n" + "\n".join(PHONES), into=main)
    clock.shift(timedelta(hours=1))
    portal.settle()
    assert not line.received()
    return line, key, portal.campaign(key)


@pytest.mark.parametrize(("threshold", "words"), [(2, "6 people for 0.60 EUR, and 3 for 0.30 EUR"), (4, "threshold")])
def test_a_fresh_audience_past_what_was_approved_waits_for_approval(portal, clock, threshold, words):
    _line, key, now = grown(portal, clock, approval_threshold=threshold)
    assert now["state"] == "awaiting_approval" and words in now["reason"]
    portal.colleague("Approver").post(f"/campaigns/{key}/approve")
    assert portal.finish(key) == {"sent": 6}


def test_a_fresh_audience_past_the_limit_is_held_until_that_is_raised(portal, clock):
    line, key, now = grown(portal, clock, monthly_limit="0.50")
    assert now["state"] == "held" and "0.60 EUR, and 0.50 EUR is left" in now["reason"]
    assert portal.post(f"/campaigns/{key}/resume")["state"] == "held"
    portal.call("PATCH", f"/services/{line.service}", monthly_limit="1")
    clock.shift(timedelta(hours=5))
    portal.post(f"/campaigns/{key}/resume")
    assert portal.finish(key) == {"sent": 6}


def test_a_fresh_audience_waits_for_an_import_into_its_list(portal, clock):
    line, main = quiet(portal, "steam"), portal.audience(PHONES[:3])
    key = portal.post(f"/campaigns/{portal.draft(line, {'lists': [main]}, **LATER)}/launch?fresh_audience=true")["id"]
    portal.upload("phone\n" + "\n".join(PHONES), into=main)
    clock.shift(timedelta(hours=1))
    assert portal.finish(key) == {"sent": 6}


@pytest.mark.parametrize("seed", range(4))
def test_any_comings_and_goings_during_a_campaign(portal, seed):
    """Between one request and the next, people join, leave, are deleted, and say STOP and START."""
    chance, phones = random.Random(seed), numbers(30)
    line, inbound = quiet(portal, "front"), quiet(portal, "kannel")
    main, never = portal.audience(phones), portal.post("/lists", name="Never")["id"]
    for word, action, target in (("IN", "join", main), ("OUT", "leave", main), ("BAN", "join", never)):
        portal.post("/keywords", service=inbound.service, word=word, action=action, contact_list=target)
    members, banned, stopped, barred = set(phones), set(), set(), []
    ever_stopped = set()

    def stir():
        for phone, act in [(chance.choice(phones), chance.choice(acts)) for _event in range(3)]:
            if act == "delete":
                for found in Contact.objects.filter(phone=phone):
                    portal.call("DELETE", f"/contacts/{found.pk}")
                members.discard(phone), banned.discard(phone)
            else:
                portal.program.get(inbound.callback_url, {"from": phone, "to": "16100", "text": act})
                effects[act](phone)
        ever_stopped.update(stopped)
        barred.append((set(phones) - members) | banned | stopped)

    effects = {"IN": members.add, "OUT": members.discard, "BAN": banned.add, "START": stopped.discard}
    effects["STOP"] = lambda phone: (stopped.add(phone), ever_stopped.add(phone))
    acts = [*effects, "IN", "delete"]
    key = portal.launch(line, {"lists": [main]}, excluded_lists=[never])
    stir()
    for request in range(1, len(phones) + 1):
        after(line.twin, request, stir)
    portal.finish(key)

    got = [sms.phone for sms in line.twin.ledger]
    assert max(Counter(got).values()) == 1 and 5 < len(got) < len(phones)
    assert [phone for place, phone in enumerate(got) if phone in barred[place]] == []
    for phone in set(phones) - set(got):
        its_turn = sum(earlier < phone for earlier in got)
        assert skipped(key)[phone] and (phone in ever_stopped or any(phone in then for then in barred[: its_turn + 1]))
