from datetime import UTC, datetime
from decimal import Decimal

import pytest

from providers.gateways.content import Kind
from providers.gateways.events import Reference
from tests.providers.gateways.conftest import CALLBACK, batch, blocked, fields, get, make, outcomes

pytestmark = pytest.mark.once
A, B = "+358400000001", "+358500000002"
BOTH = """<?xml version="1.0" encoding="UTF-8"?>
<delivery-report><accepted><recipients>
  <recipient id="x.2" parsed="358500000002">358500000002</recipient>
  <recipient id="x.1" parsed="358400000001">358400000001</recipient>
</recipients><messages>4</messages></accepted></delivery-report>"""
PARTLY = """<delivery-report><accepted><recipients><recipient id="x.1" parsed="358400000001">358400000001</recipient>
1
</recipients><messages>1</messages></accepted><credit-balance>%s</credit-balance>
<failed><msisdn parsed="358500000002">358500000002</msisdn></failed></delivery-report>"""


def test_a_text_to_two_numbers(submit, scripted):
    assert outcomes(submit("steam", batch([A, B], "Päivän hinta 5 €"), BOTH)) == [
        ("accepted", "x.1"),
        ("accepted", "x.2"),
    ]
    (request,) = scripted.requests
    assert (request.method, request.path) == ("POST", "/input/smsout")
    assert request.headers["Content-Type"] == "application/x-www-form-urlencoded; charset=UTF-8"
    assert b"msg=P%C3%A4iv%C3%A4n%20hinta%205%20%E2%82%AC&msisdn=358400000001&msisdn=358500000002" in request.body
    assert fields(request.body).keys() == {"login", "password", "sender", "dlrurl", "msg", "msisdn"}
    assert fields(request.body)["dlrurl"] == f"{CALLBACK}?batch=77"


def test_every_optional_parameter(submit, scripted):
    later = batch([A], "Code ${rcode}", validity=90, send_at=datetime(2010, 8, 19, 11, 8, 11, tzinfo=UTC))
    submit("steam", later, BOTH, clientid="shop", sender_ton="ALPHANUMERIC", https_lite=True)
    sent = fields(scripted.requests[0].body)
    assert sent.items() >= {"clientid": "shop", "senderTON": "ALPHANUMERIC", "validityPeriod": "90"}.items()
    assert (sent["sendTime"], sent["msg"]) == ("1282216091000", "Code ${rcode}")
    assert sent["dlrurl"].startswith("fi-steam-https-lite://portal.example/")


@pytest.mark.parametrize(
    ("text", "options", "path", "wire"),
    [
        (
            "01 ff",
            {"kind": Kind.BINARY, "udh": "0605040b8423f0"},
            "/input/smsout",
            b"udh=%06%05%04%0B%84%23%F0&msg=%01%FF&",
        ),
        (
            "See",
            {"kind": Kind.WAP_PUSH, "url": "http://a.example/"},
            "/input/wappush",
            b"msg=See&href=http%3A%2F%2Fa.example%2F&",
        ),
        (
            "Us",
            {"kind": Kind.WAP_BOOKMARK, "url": "http://a.example/"},
            "/input/wapbookmark",
            b"msg=Us&url=http%3A%2F%2Fa.example%2F&",
        ),
    ],
)
def test_binary_and_wap_messages(submit, scripted, text, options, path, wire):
    submit("steam", batch([A], text, **options), BOTH)
    assert scripted.requests[0].path == path and wire in scripted.requests[0].body


@pytest.mark.parametrize(("credit", "second"), [("41", "rejected"), ("0", "account")])
def test_a_partly_failed_reply_and_the_credit(submit, credit, second):
    submitted = submit("steam", batch([A, B, "+358400000003"]), PARTLY % credit, 202)
    assert outcomes(submitted) == [("accepted", "x.1"), second, "doubt"]
    assert submitted.credit == Decimal(credit)


@pytest.mark.parametrize(
    ("status", "outcome"),
    [
        (400, "rejected"),
        (403, "account"),
        (404, "account"),
        (415, "account"),
        (302, "account"),
        (500, "doubt"),
        (503, "doubt"),
    ],
)
def test_http_statuses(submit, scripted, status, outcome):
    assert outcomes(submit("steam", batch([A]), "", status)) == [outcome]
    assert len(scripted.requests) == 1


@pytest.mark.parametrize(
    ("query", "status", "words"),
    [
        ("status=DELIVERED&desc=NO_ERROR", "delivered", "received"),
        ("status=ACKNOWLEDGED&desc=NO_ERROR", "en_route", "on its way"),
        ("status=DELIVERY_FAILED&desc=SUBSCRIBER_ERROR", "failed", "subscription is closed"),
        ("status=DELIVERY_FAILED&desc=EXPIRED", "expired", "in time"),
        ("status=SEND_FAILED&desc=LIMIT_EXCEEDED", "failed", "limit"),
        ("status=SEND_FAILED&desc=NEW_CAUSE", "failed", "SEND_FAILED NEW_CAUSE"),
        ("status=SEND_CANCELLED&desc=UNKNOWN", "cancelled", "cancelled"),
        ("status=NEW_STATUS&result=sent", "en_route", "NEW_STATUS"),
        ("status=NEW_STATUS&result=failed", "failed", "NEW_STATUS"),
    ],
)
def test_reports(query, status, words):
    (report,) = make("steam").parse(get(f"batch=77&id=x.1&msisdn=358400000001&dlrdt=1&{query}"))
    assert (report.status, report.gateway_id, report.reference) == (status, "x.1", Reference(77, A))
    assert words in report.reason


def test_what_it_cannot_send():
    assert "header" in blocked(make("steam"), "00", kind=Kind.BINARY)
    assert "hexadecimal" in blocked(make("steam"), "0g", kind=Kind.BINARY, udh="00")
    assert "Latin-1" in blocked(make("steam", password="5€"), "00", kind=Kind.BINARY, udh="00")
    assert not blocked(make("steam", password="ä"), "00", kind=Kind.BINARY, udh="00")
    assert "link" in blocked(make("steam"), kind=Kind.WAP_PUSH)
    assert "Premium price" in blocked(make("steam"), price=5)
