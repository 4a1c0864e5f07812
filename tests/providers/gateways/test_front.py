import json

import pytest

from providers.gateways.events import Report
from tests.providers.gateways.conftest import batch, blocked, fields, get, make, outcomes, warned

pytestmark = pytest.mark.once
A, B, C = "+4799999991", "+4799999992", "+4799999993"


def test_a_single_message(submit, scripted):
    submitted = submit("front", batch([A], "Blåbær på lager", "26114123450000"), "ErrorCode=0, ID=145100", password="")
    assert outcomes(submitted) == [("accepted", "145100")]
    (request,) = scripted.requests
    assert (request.method, request.path) == ("GET", "/psk/push.php")
    expected = ["fromid=26114123450000", "phoneno=004799999991", "serviceid=1234", "txt=Bl%E5b%E6r+p%E5+lager"]
    assert sorted(request.query.split("&")) == expected


def test_a_premium_price_is_sent_in_ore(submit, scripted):
    submit("front", batch([A], price=30), "errorcode=0, id=1", bulk=True)
    assert fields(scripted.requests[0].query).items() >= {"price": "3000", "password": "pw"}.items()


@pytest.mark.parametrize("code", range(1, 20))
def test_error_codes(submit, code):
    (result,) = submit("front", batch([A]), f"errorcode={code}").results
    assert result.outcome == ("account" if code in (2, 3, 5, 7, 8, 11, 13) else "rejected")
    assert result.reason.endswith(f"(errorcode {code})")


def test_a_duplicate_means_sent_only_on_a_repeat(submit):
    assert outcomes(submit("front", batch([A], repeat=True), "ErrorCode=17, ID=0")) == ["accepted"]


def test_bulk(submit, scripted):
    reply = {
        "errorcode": 0,
        "description": "OK",
        "invalidPhoneno": ["004799999992"],
        "duplicatePhoneno": ["004799999993"],
    }
    submitted = submit("front", batch([A, B, C], "Blåbær"), json.dumps(reply), 201, bulk=True, password="")
    assert outcomes(submitted) == ["accepted", "rejected", "rejected"]
    assert "last two minutes" in submitted.results[2].reason
    assert scripted.requests[0].path == "/psk/push_bulk.php"
    numbers = ["004799999991", "004799999992", "004799999993"]
    assert json.loads(scripted.requests[0].body) == {
        "serviceid": 1234,
        "phoneno": numbers,
        "txt": "Blåbær",
        "fromid": "Shop",
    }
    assert not make("front", bulk=True).capabilities.reports


@pytest.mark.parametrize(
    ("status", "reply", "outcome"),
    [
        (400, '{"errorcode": 5}', "account"),
        (400, '{"errorcode": 16}', "rejected"),
        (500, "", "later"),
        (504, "", "doubt"),
        (200, "?", "doubt"),
    ],
)
def test_bulk_that_is_not_created(submit, status, reply, outcome):
    assert outcomes(submit("front", batch([A, B]), reply, status, bulk=True)) == [outcome] * 2


@pytest.mark.parametrize(("code", "status"), [("-1", "en_route"), ("4", "delivered"), ("5", "failed")])
def test_statuses(code, status):
    (report,) = make("front").parse(callback := get(f"status={code}&origid=145100"))
    assert isinstance(report, Report) and (report.status, report.gateway_id) == (status, "145100")
    assert make("front").answer(callback, [report], []).body == b"true"


@pytest.mark.parametrize(
    ("rest", "text"),
    [
        ("txt=Bl%E5+bil&code=", "Blå bil"),
        ("txt=Bl%C3%A5+bil", "Blå bil"),
        ("txt=stopp&code=BUTIKK", "BUTIKK stopp"),
        ("txt=Butikk+ja&code=BUTIKK", "Butikk ja"),
    ],
)
def test_inbound(rest, text):
    (received,) = make("front").parse(get(f"fromid=123450000&phonenr=004799999991&time=1077181484&countnr=157&{rest}"))
    assert (received.phone, received.to, received.text, received.sequence) == (A, "123450000", text, 157)


def test_limits():
    front = make("front")
    assert not blocked(front, "a" * 1024) and "1024" in blocked(front, "a" * 1025)
    assert "€" in blocked(front, "5 €") and "#" in warned(front, "#1") and not warned(front, "ÆØÅ 100%!")
    assert not blocked(front, "a" * 160, A, price=200)
    assert "160" in blocked(front, "a" * 161, price=1) and "200" in blocked(front, price=201)
    assert "Norwegian" in blocked(front, phone="+358401234567", price=1)
