"""An A/B test from its launch to its last message, through the API."""

import csv
import io
import json
from collections import Counter
from datetime import UTC, datetime, timedelta

import pytest
import time_machine
from django.db.models import Sum
from django.test import Client

from campaigns import outbox
from campaigns.models import AuditEntry, Campaign, Contact, Message
from campaigns.models.messages import IN_TURN
from campaigns.sending import audience
from providers.sandbox.twin import Fault, Reports
from providers.windows import DAYS
from smsportal import backups
from tests.campaigns.contacts.test_person import traces
from tests.campaigns.links.conftest import IPHONE, last_links
from tests.harness.client import numbers

LONG = "Long " * 40  # two segments


@pytest.fixture(autouse=True)
def clock():
    with time_machine.travel(datetime(2026, 10, 20, 12, tzinfo=UTC)) as traveller:
        yield traveller


@pytest.fixture
def line(portal):
    line = portal.line("kannel", price="0.10")
    line.twin.reports = Reports.NEVER
    return line


def ab(*texts, share=50, wait=60):
    return {"text": "A", "ab_test": {"texts": list(texts or ["B"]), "share": share, "wait_minutes": wait}}


def waiting(portal, line, people=20, *texts, **how):
    key = portal.launch(line, people, **ab(*texts, **how))
    portal.settle()
    return key


def got(line, text):
    return [sms.phone for sms in line.twin.ledger if sms.text == text]


def later(portal, clock, minutes):
    clock.shift(timedelta(minutes=minutes))
    portal.settle()


def change(portal, line, **values):
    portal.call("PATCH", f"/services/{line.service}", **values)


def test_the_text_with_clearly_more_replies_goes_to_the_rest_after_the_wait(portal, line, clock):
    key = waiting(portal, line)
    assert Counter(line.received()) == {"A": 5, "B": 5} and portal.counts(key) == {"sent": 10, "queued": 10}
    for phone in got(line, "B"):
        portal.text(line, "Sounds good", phone)
    later(portal, clock, 59)
    shown = portal.campaign(key)
    assert shown["winner"] is None and "13:00" in shown["reason"] and len(line.received()) == 10
    later(portal, clock, 2)
    assert portal.finish(key) == {"sent": 20} and Counter(line.received()) == {"A": 5, "B": 15}
    assert sorted(got(line, "A") + got(line, "B")) == numbers(20)
    shown = portal.campaign(key)
    assert shown["winner"] == 1 and "B is the winner" in shown["ab_result"]["verdict"]
    figures = [(each["text"], each["sent"], each["in_test"]["sent"], each["replies"]) for each in shown["variants"]]
    assert figures == [("A", 5, 5, 0), ("B", 15, 5, 5)]


def test_where_links_are_tracked_clicks_decide_and_the_rest_get_working_links(portal, line, clock):
    texts = ab("B https://b.example/{{name}} {{opt_out_link}}") | {"text": "A https://a.example/x {{opt_out_link}}"}
    key, phone = portal.launch(line, 20, track_links=True, **texts), Client(headers={"User-Agent": IPHONE})
    portal.settle()
    had = {letter: [sms.phone for sms in line.twin.ledger if sms.text[0] == letter] for letter in "AB"}
    for number in had["A"]:
        portal.text(line, "Sounds good", number)
    for number in had["B"] * 2:
        phone.get(last_links(line, number)[0])
    phone.post(last_links(line, had["A"][0])[1])
    later(portal, clock, 61)
    assert portal.finish(key) == {"sent": 20}
    last = line.twin.ledger[-1].phone
    assert phone.get(last_links(line, last)[0])["Location"] == f"https://b.example/N{last[-7:]}"
    shown = portal.campaign(key)
    assert (shown["winner"], shown["ab_result"]["measure"], shown["clicks"]) == (1, "clicks", 6)
    figures = [(each["clicks"], each["in_test"]["clicks"], each["opt_outs"]) for each in shown["variants"]]
    assert figures == [(0, 0, 1), (6, 5, 0)]


def test_a_message_that_must_be_tried_again_puts_the_wait_off(portal, line, clock):
    line.twin.fault = Fault.BUSY
    key = portal.launch(line, 20, **ab())
    portal.work()
    line.twin.fault = None
    later(portal, clock, 90)
    portal.reach(key, sent=10, queued=10)
    portal.settle()
    assert portal.campaign(key)["ab_result"]["chooses_at"].startswith("2026-10-20T14:30")


def test_a_small_lead_is_sent_but_is_no_winner(portal, line, clock):
    key = waiting(portal, line)
    for text in ("Nice", "Very nice", "Thanks", "See you", "Bye now"):
        portal.text(line, text, got(line, "B")[0])
    later(portal, clock, 61)
    shown = portal.campaign(key)
    assert (shown["winner"], shown["ab_result"]["chosen"], len(got(line, "B"))) == (None, 1, 15)
    page = portal.browser.get(f"/admin/campaigns/campaign/{key}/").content.decode()
    assert "Too close to call; sent the leader" in page and "winner" not in page.lower()


def test_a_stop_is_never_a_success(portal, line, clock):
    key = waiting(portal, line)
    first, second, third, *_others = got(line, "A")
    portal.text(line, "STOP", first)
    portal.text(line, "What is this", second)
    portal.text(line, "STOP", second)
    portal.text(line, "Enough of these", third)
    portal.post("/opt-outs", phone=third)
    later(portal, clock, 61)
    shown = portal.campaign(key)
    assert [(each["replies"], each["opt_outs"]) for each in shown["variants"]] == [(0, 2), (0, 0)]
    assert shown["ab_result"]["chosen"] == 1


def test_the_share_is_exact_random_and_interleaved_across_chunks(portal, line, monkeypatch):
    monkeypatch.setattr(audience, "CHUNK", 37)
    key, draws = portal.draft(line, 200, **ab("B", "C", "D", share=20)), []
    for _review in range(2):
        portal.post(f"/campaigns/{key}/review")
        portal.settle()
        draws.append(list(Message.objects.exclude(variant=None).order_by("pk").values_list("phone", "text")))
    texts = [text for _phone, text in draws[0]]
    assert [sorted(texts[start : start + 4]) for start in range(0, len(texts), 4)] == [list("ABCD")] * 10
    assert dict(draws[0]).keys() != dict(draws[1]).keys()


def test_a_person_chooses_once(portal, line, clock):
    key = waiting(portal, line, wait=None)
    later(portal, clock, 10_000)
    assert "until a person chooses" in portal.campaign(key)["reason"] and len(line.received()) == 10
    assert portal.program.get("/healthz").json()["queue_age_seconds"] == 0
    assert "variant" in portal.refusal(f"/campaigns/{key}/choose", variant=2)
    assert portal.colleague("Marketer").post(f"/campaigns/{key}/choose", variant=1)["winner"] == 1
    assert "B has been chosen already" in portal.refusal(f"/campaigns/{key}/choose", 409, variant=0)["variant"]
    portal.post(f"/campaigns/{key}/choose", variant=1)
    assert portal.finish(key) == {"sent": 20} and len(got(line, "B")) == 15
    assert AuditEntry.objects.filter(action="chose").count() == 1


def test_there_is_no_choice_before_the_start_after_a_cancel_or_without_a_test(portal, line, clock):
    cancelled = waiting(portal, line)
    portal.post(f"/campaigns/{cancelled}/cancel")
    for key in (cancelled, portal.draft(line, 2, **ab()), portal.draft(line, 2)):
        assert "state" in portal.refusal(f"/campaigns/{key}/choose", 409, variant=0)
    later(portal, clock, 61)
    assert portal.counts(cancelled) == {"sent": 10, "cancelled": 10}


def test_a_paused_test_chooses_and_sends_nothing(portal, line, clock):
    key = waiting(portal, line)
    portal.post(f"/campaigns/{key}/pause")
    later(portal, clock, 61)
    assert portal.campaign(key)["ab_result"]["chosen"] is None
    portal.post(f"/campaigns/{key}/choose", variant=1)
    portal.settle()
    assert len(line.received()) == 10
    portal.post(f"/campaigns/{key}/resume")
    assert portal.finish(key) == {"sent": 20} and len(got(line, "B")) == 15


def test_the_wait_begins_when_the_share_has_left_and_the_rest_keep_to_the_window(portal, line, clock):
    change(portal, line, window=dict.fromkeys(DAYS, "15:00-15:30"))
    key = waiting(portal, line)
    assert "window" in portal.campaign(key)["reason"]
    later(portal, clock, 181)
    assert portal.campaign(key)["ab_result"]["chooses_at"].startswith("2026-10-20T16:01")
    later(portal, clock, 61)
    assert "window" in portal.campaign(key)["reason"] and len(line.received()) == 10
    later(portal, clock, 23 * 60)
    assert portal.finish(key) == {"sent": 20}


def test_nothing_that_resets_the_queue_lets_the_rest_go(portal, line, clock):
    key = waiting(portal, line)
    change(portal, line, monthly_limit="100")
    later(portal, clock, -600)
    Message.objects.update(due_at=IN_TURN)
    portal.settle()
    assert len(line.received()) == 10 and "A/B test" in portal.campaign(key)["reason"]
    later(portal, clock, 61)
    assert portal.finish(key) == {"sent": 20}


def test_those_who_stop_leave_or_are_erased_during_the_wait_get_nothing(portal, line):
    key = waiting(portal, line)
    stops, leaves, erased = Message.objects.filter(state="queued")[:3]
    portal.text(line, "STOP", stops.phone)
    portal.call("DELETE", f"/contacts/{Contact.objects.get(phone=leaves.phone).pk}")
    portal.post("/erasures", phone=erased.phone)
    portal.post(f"/campaigns/{key}/choose", variant=1)
    assert portal.finish(key) == {"sent": 17, "skipped": 2, "cancelled": 1}


def test_the_texts_that_wait_for_a_person_are_in_their_download_and_go_with_their_erasure(portal, line):
    waiting(portal, line, 6, "Hi {{name}}")
    phone = Message.objects.filter(state="queued").earliest("pk").phone
    held = json.loads(portal.request("POST", "/personal-data", json={"phone": phone}).getvalue())
    assert held["messages"][0]["possible_texts"] == ["A", f"Hi N{phone[-7:]}"]
    assert "campaigns_message.alternatives" in traces(phone[-7:])
    portal.post("/erasures", phone=phone)
    assert traces(phone[-7:]) == set()


def test_the_limit_and_the_approval_count_the_dearest_outcome_until_the_choice(portal, line):
    change(portal, line, monthly_limit="3.40", approval_threshold=5)
    key = portal.draft(line, 20, **ab(LONG))
    assert "3.50" in portal.refusal(f"/campaigns/{key}/launch", 409)["campaign"]
    change(portal, line, monthly_limit="3.50")
    portal.post(f"/campaigns/{key}/launch")
    assert LONG in portal.browser.get(f"/admin/campaigns/campaign/{key}/").content.decode()
    portal.colleague("Approver").post(f"/campaigns/{key}/approve")
    portal.settle()
    other = portal.draft(line, 5)
    assert "campaign" in portal.refusal(f"/campaigns/{other}/launch", 409)
    portal.post(f"/campaigns/{key}/choose", variant=0)
    portal.finish(key)
    shown = portal.campaign(key)
    assert (float(shown["cost"]), float(shown["queued_cost"]), shown["queued_segments"]) == (2.5, 0, 0)
    assert Message.objects.filter(campaign=key).aggregate(all=Sum("cost"))["all"] == 2_500_000
    portal.post(f"/campaigns/{other}/launch")


def test_a_crash_while_the_rest_get_their_text_loses_and_repeats_nothing(portal, line, monkeypatch):
    key = waiting(portal, line, 20, LONG)
    portal.post(f"/campaigns/{key}/choose", variant=0)
    monkeypatch.setattr(audience, "CHUNK", 3)
    reword, calls = outbox.Change.reword, []

    def crashing(self, texts):
        reword(self, texts)
        calls.append(texts)
        if len(calls) == 2:
            raise RuntimeError("The power went")

    monkeypatch.setattr(outbox.Change, "reword", crashing)
    with pytest.raises(RuntimeError):
        portal.settle()
    shown = portal.campaign(key)
    assert (shown["total"], shown["queued_segments"]) == (20, 3 + 7 * 2) and "The power went" in shown["reason"]
    portal.post(f"/campaigns/{key}/resume")
    assert portal.finish(key) == {"sent": 20} and Counter(line.received()) == {"A": 15, LONG: 5}


def test_the_rest_can_be_moved_to_another_service_while_a_text_is_chosen(portal, line):
    other = portal.line("twilio", price="1")
    other.twin.reports = Reports.NEVER
    key = waiting(portal, line, 20, LONG)
    portal.post(f"/campaigns/{key}/pause")
    portal.post(f"/campaigns/{key}/send-rest", service=other.service)
    portal.post(f"/campaigns/{key}/choose", variant=0)
    assert portal.finish(key) == {"sent": 20} and other.received() == ["A"] * 10
    assert float(portal.campaign(key)["costs"][-1]["cost"]) == 10


def test_after_a_restore_only_a_person_chooses(portal, line, clock):
    key = waiting(portal, line)
    backups.hold_unfinished()
    portal.post(f"/campaigns/{key}/resume")
    later(portal, clock, 61)
    assert "backup" in portal.campaign(key)["reason"] and len(line.received()) == 10
    portal.post(f"/campaigns/{key}/choose", variant=0)
    assert portal.finish(key) == {"sent": 20}


def test_someone_for_whom_one_text_cannot_be_made_is_left_out_and_the_rest_get_what_was_reviewed(portal, line):
    rows = [f"{phone},{'Oslo' * (place > 0)}" for place, phone in enumerate(numbers(9))]
    into = portal.imported("\n".join(["phone,city", *rows]))["list"]
    key = waiting(portal, line, {"lists": [into]}, "In {{city}}")
    assert portal.campaign(key)["left_out"] == {"Text B: No value for {{city}}": 1}
    portal.imported("\n".join(["phone,city", *rows]).replace("Oslo", LONG), into=into)
    portal.post(f"/campaigns/{key}/choose", variant=1)
    assert portal.finish(key) == {"sent": 8, "skipped": 1} and Counter(line.received()) == {"A": 2, "In Oslo": 6}


def test_a_test_of_everyone_still_gets_its_verdict(portal, line, clock):
    key = waiting(portal, line, 10, share=100)
    for phone in got(line, "A"):
        portal.text(line, "Sounds good", phone)
    later(portal, clock, 61)
    assert portal.finish(key) == {"sent": 10} and portal.campaign(key)["winner"] == 0


def test_a_moved_start_and_a_fresh_audience_keep_the_test(portal, line, clock):
    into = portal.audience(numbers(10))
    key = portal.draft(line, {"lists": [into]}, start_at="2026-10-20T13:00", **ab())
    portal.post(f"/campaigns/{key}/launch?fresh_audience=true")
    portal.post(f"/campaigns/{key}/move", start_at="2026-10-20T14:00")
    portal.imported("\n".join(["phone", *numbers(10, start=11)]), into=into)
    later(portal, clock, 121)
    assert Counter(line.received()) == {"A": 5, "B": 5} and portal.counts(key)["queued"] == 10


def test_an_edit_keeps_or_removes_the_test_and_a_copy_starts_afresh(portal, line):
    key = portal.draft(line, 4, **ab("B", "C"))
    assert portal.call("PATCH", f"/campaigns/{key}", name="New")["ab_test"] == ab("B", "C")["ab_test"]
    assert portal.call("PATCH", f"/campaigns/{key}", ab_test=None)["variants"] == []
    assert portal.call("PATCH", f"/campaigns/{key}", ab_test={"texts": ["B"]})["ab_test"]["share"] == 20
    portal.post(f"/campaigns/{key}/launch")
    portal.post(f"/campaigns/{key}/choose", variant=1)
    portal.browser.post(f"/admin/campaigns/campaign/{key}/copy/")
    copy = Campaign.objects.latest("pk")
    assert copy.pk != key and copy.texts == ["A", "B"] and not copy.choice


def test_sending_again_uses_the_chosen_text_and_spares_those_who_may_have_another(portal, line):
    key = waiting(portal, line, 8)
    portal.post(f"/campaigns/{key}/choose", variant=1)
    portal.finish(key)
    with outbox.change(line.account) as doubt:  # as if every answer had been lost
        Message.objects.update(state="unknown")
        for message in Message.objects.all():
            for state, number in (("sent", -1), ("unknown", 1)):
                doubt._count(state, number, key, line.service, message.country, message.segments, message.cost)
    again = portal.post(f"/campaigns/{key}/follow-up?to=unknown")
    assert (again["text"], again["ab_test"]) == ("B", None)
    portal.post(f"/campaigns/{again['id']}/launch")
    assert portal.finish(again["id"]) == {"sent": 6, "skipped": 2}
    assert not set(got(line, "A")) & set(got(line, "B"))


def test_the_export_says_who_got_which_text(portal, line):
    key = waiting(portal, line, 8)

    def exported():
        content = b"".join(portal.request("POST", f"/campaigns/{key}/export?format=plain_csv").streaming_content)
        return Counter(
            (row["variant"], row["in_test"], row["text"]) for row in csv.DictReader(io.StringIO(content.decode()))
        )

    assert exported() == {("A", "yes", "A"): 2, ("B", "yes", "B"): 2, ("", "no", ""): 4}
    portal.post(f"/campaigns/{key}/choose", variant=1)
    portal.finish(key)
    assert exported() == {("A", "yes", "A"): 2, ("B", "yes", "B"): 2, ("B", "no", "B"): 4}


@pytest.mark.once
def test_the_review_says_when_a_test_cannot_tell(portal, line):
    def warnings(line, people, *texts):
        key = portal.draft(line, people, **ab(*texts, share=100))
        portal.post(f"/campaigns/{key}/review")
        return " ".join(portal.get(f"/campaigns/{key}/review")["warnings"])

    assert "too small" in warnings(line, 40) and "too small" not in warnings(line, 800)
    assert "nobody can reply" in warnings(portal.line("steam"), 4) and "nobody can reply" not in warnings(line, 4)
    links = {"text": "A https://a.example/x", "ab_test": {"texts": ["B"]}, "track_links": True}
    portal.post(f"/campaigns/{(key := portal.draft(line, 4, **links))}/review")
    assert "Text B: It has no link to track" in " ".join(portal.get(f"/campaigns/{key}/review")["warnings"])
    assert "are the same" in warnings(line, 4, "A") and "Text C: {name} is sent" in warnings(line, 4, "B", "{name}")


@pytest.mark.once
@pytest.mark.parametrize(
    ("given", "field", "cause"),
    [
        ({"texts": []}, "ab_test.texts", "at least 1"),
        ({"texts": ["B"] * 4}, "ab_test.texts", "at most 3"),
        ({"texts": ["B", ""]}, "ab_test.texts.1", "at least 1"),
        ({"texts": ["B", "{{nope}}"]}, "ab_test", "Text C: There is no field called nope"),
        ({"texts": ["B"], "share": 0}, "ab_test", "Test share"),
        ({"texts": ["B"], "share": 101}, "ab_test", "Test share"),
        ({"texts": ["B"], "wait_minutes": -1}, "ab_test", "Wait"),
    ],
)
def test_a_bad_test_is_refused_with_its_cause(portal, line, given, field, cause):
    body = {"name": "Sale", "service": line.service, "lists": [portal.audience(numbers(1))], "text": "A"}
    assert cause in portal.refusal("/campaigns", ab_test=given, **body)[field]


@pytest.mark.once
def test_a_gateway_cannot_hold_a_test(portal):
    body = {"name": "Sale", "service": portal.line("ip2sms").service, "lists": [portal.audience(numbers(1))], **ab()}
    refusal = portal.refusal("/campaigns", hold_at_gateway=True, start_at="2026-10-21T09:00", **body)
    assert "A/B test" in refusal["hold_at_gateway"]


def test_a_text_that_was_written_for_someone_and_not_chosen_goes_with_their_erasure(portal, line):
    key = waiting(portal, line, 6, "Hi {{name}}")
    portal.post(f"/campaigns/{key}/choose", variant=0)
    portal.finish(key)
    name = Campaign.objects.get().longest_text.split()[1]
    portal.post("/erasures", phone=Contact.objects.get(fields__name=name).phone)
    assert name not in Campaign.objects.get().longest_text
