from datetime import UTC, datetime, timedelta

import pytest

from providers.gateways.events import Reference
from tests.providers.gateways.conftest import CALLBACK, batch, blocked, fields, get, make, outcomes

pytestmark = pytest.mark.once
A = "+358401234567"


@pytest.mark.parametrize(("text", "coding"), [("5 €", "0"), ("🎁", "2")])
def test_the_request(submit, scripted, text, coding):
    submit("kannel", batch([A], text, validity=30), "0: Accepted for delivery", 202, smsc="op")
    about = {
        "username": "user",
        "password": "pw",
        "from": "Shop",
        "to": A,
        "smsc": "op",
        "validity": "30",
        "dlr-mask": "31",
    }
    report_url = f"{CALLBACK}?ref=77-358401234567&status=%d"
    assert scripted.requests[0].method == "GET"
    assert fields(scripted.requests[0].query) == about | {
        "dlr-url": report_url,
        "coding": coding,
        "charset": "UTF-8",
        "text": text,
    }


@pytest.mark.parametrize(
    ("status", "reply", "outcome"),
    [
        (202, "0: Accepted for delivery", "accepted"),
        (202, "3: Queued for later delivery", "accepted"),
        (503, "Temporal failure, try again later.", "later"),
        (403, "Authorization failed for sendsms", "account"),
        (403, "Not routable. Do not try again.", "rejected"),
        (400, "Missing receiver number, rejected", "rejected"),
        (500, "Sending failed.", "doubt"),
    ],
)
def test_replies(submit, status, reply, outcome):
    assert outcomes(submit("kannel", batch([A]), reply, status)) == [outcome]


@pytest.mark.parametrize(
    ("code", "status"), {1: "delivered", 2: "failed", 4: "en_route", 8: "en_route", 16: "failed", 34: "expired"}.items()
)
def test_reports(code, status):
    (report,) = make("kannel").parse(get(f"ref=77-358401234567&status={code}"))
    assert (report.status, report.reference) == (status, Reference(77, A))


@pytest.mark.parametrize(
    ("rest", "text"), [("coding=0&text=5+%E2%82%AC", "5 €"), ("coding=2&text=%00H%D8%3C%DF%81", "H🎁")]
)
def test_inbound(rest, text):
    (received,) = make("kannel").parse(get(f"id=u-1&from=%2B358401234567&to=16100&{rest}"))
    assert (received.phone, received.text, received.identity) == (A, text, "u-1")


def test_a_text_that_kannel_would_cut_is_refused():
    assert "2 segments" in blocked(make("kannel", max_segments=2), "a" * 307)


def test_validity_starts_when_a_held_message_is_released(submit, scripted):
    submit("kannel", batch([A], validity=60, send_at=datetime.now(UTC) + timedelta(days=1)), "0:", 202)
    assert fields(scripted.requests[0].query).items() >= {"deferred": "1440", "validity": "1500"}.items()
