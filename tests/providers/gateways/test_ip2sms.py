from datetime import UTC, datetime

import pytest
from lxml import etree

from providers.gateways.content import Kind
from providers.gateways.contract import Command, Refused
from providers.gateways.events import Reference
from providers.gateways.wire import Wire
from tests.providers.gateways.conftest import batch, blocked, make, outcomes, post

pytestmark = pytest.mark.once
A, B = "+380671234561", "+380671234562"
SINGLE = (
    '<status id="3806712345671174984921385" date="Wed, 28 Mar 2007 12:35:00 +0300">\n<state>Accepted</state>\n</status>'
)
OK, BAD = "<state>Accepted</state>", '<state error="Invalid abonent number">Rejected</state>'


def sent(scripted):
    return etree.fromstring(scripted.requests[-1].body)


@pytest.mark.parametrize(
    ("phones", "text", "mode", "children"),
    [
        ([A], "Привіт <&>", "single", [A, "Привіт <&>"]),
        ([A, B], "Same", "bulk", [A, B, "Same"]),
        ([A, B], ["One", "Two"], "individual", [A, "One", B, "Two"]),
    ],
)
def test_the_three_modes(submit, scripted, phones, text, mode, children):
    submit("ip2sms", batch(phones, text), SINGLE)
    root, headers = sent(scripted), scripted.requests[0].headers
    assert (headers["Authorization"], headers["Content-Type"]) == ("Basic dXNlcjpwdw==", "text/xml; charset=utf-8")
    assert dict(root[0].attrib) == {"id": mode, "desc": "Spring", "source": "Shop", "uniq_key": "77"}
    assert (root.tag, [node.text for node in root[1:]]) == ("message", children)
    assert (root.find("to").get("ext_id"), root.find("body").get("content-type")) == ("77-380671234561", "text/plain")


def test_start_validity_rate_and_base64(submit, scripted):
    options = {"send_at": datetime(2099, 4, 2, 8, 58, tzinfo=UTC), "validity": 200, "rate": 50}
    submit("ip2sms", batch([A, B], "00ff10", kind=Kind.BINARY, content_type="application/x-ems", **options), SINGLE)
    service, body = sent(scripted)[0], sent(scripted).find("body")
    assert [service.get(name) for name in ("start", "validity", "rate")] == [
        "Thu, 02 Apr 2099 08:58:00 +0000",
        "+3 hour 20 min",
        "50",
    ]
    assert (body.text, dict(body.attrib)) == ("AP8Q", {"content-type": "application/x-ems", "encoding": "base64"})


@pytest.mark.parametrize("reply", [SINGLE, f"<status><id>3806712345671174984921385</id>{OK}</status>"])
def test_single_replies(submit, reply):
    assert outcomes(submit("ip2sms", batch([A]), reply)) == [("accepted", "3806712345671174984921385")]


@pytest.mark.parametrize(
    ("inside", "expected"),
    [
        (
            f"{OK}<total>2</total><detail><id>1</id>{OK}</detail><detail><id>2</id>{BAD}</detail>",
            [("accepted", "1"), "rejected"],
        ),
        (f"<id>1</id>{OK}<id>2</id>{BAD}", [("accepted", "1"), "rejected"]),
        (f"{OK}<id>1</id>{OK}<id>2</id>{BAD}", [("accepted", "1"), "rejected"]),
        (f"<id>1</id><id>2</id>{OK}{BAD}", [("accepted", "1"), "rejected"]),
        (f"{OK}<total>2</total><queued>-1</queued>", ["accepted", "accepted"]),
        (f"{BAD}<id>1</id>{OK}{BAD}", ["doubt", "doubt"]),
        (f"<id>1</id>{OK}{BAD}", ["doubt", "doubt"]),
        (f"{BAD}<total>2</total><accepted>1</accepted>", ["accepted", "accepted"]),
        (f"<detail><id>1</id>{OK}</detail>", ["doubt", "doubt"]),
        (f"<detail><id>2</id>{OK}<ext_id>77-380671234562</ext_id></detail>", ["doubt", ("accepted", "2")]),
    ],
)
def test_group_replies(submit, inside, expected):
    submitted = submit("ip2sms", batch([A, B]), f'<status groupid="9">{inside}</status>')
    assert (outcomes(submitted), submitted.group) == (expected, "9")


@pytest.mark.parametrize(
    ("error", "outcome"),
    [
        ("uniq_key dupe", "later"),
        ("Unknown operator code 12", "rejected"),
        ("Message text not found", "rejected"),
        ("Invalid abonent number", "rejected"),
        ("Prepaid messages limit exceed", "account"),
        ("Prepaid bill error", "account"),
        ("Text don`t match allowed templates", "rejected"),
        ("2 or more numbers required for bulk or individual mode", "rejected"),
        ("Invalid source number", "account"),
    ],
)
def test_listed_errors(submit, error, outcome):
    submitted = submit("ip2sms", batch([A, B]), f"<status date=''><state error='{error}'>Rejected</state></status>")
    assert outcomes(submitted) == [outcome] * 2
    assert submitted.results[0].reason.endswith(f". ({error})")


def test_errors_outside_xml_and_the_duplicate_key(submit):
    assert outcomes(submit("ip2sms", batch([A]), "401 Unauthorized")) == ["account"]
    assert outcomes(submit("ip2sms", batch([A]), "Request not recognized - xml parse failed. Request text: <m")) == [
        "rejected"
    ]
    dupe = "<status date=''><state error='uniq key dupe'>Rejected</state></status>"
    assert outcomes(submit("ip2sms", batch([A, B], repeat=True), dupe)) == ["accepted"] * 2


def test_queries_go_to_the_status_url(scripted):
    gateway = make("ip2sms", url="http://127.0.0.1:1/", status_url=scripted.url)
    scripted.replies = [(200, "<status id='5'><state>Expired</state></status>")]
    (report,) = gateway.query(batch([A], ids=["5"]), "", Wire())
    assert (report.status, report.gateway_id) == ("expired", "5")
    assert etree.tostring(sent(scripted)) == b'<request id="5">status</request>'

    details = "<detail><id>1</id><state>Delivered</state></detail><detail><id>2</id><state>Enroute</state></detail>"
    scripted.replies = [(200, f"<status id='9'>{details}</status>")]
    found = [(r.status, r.gateway_id, r.reference) for r in gateway.query(batch([A, B]), "9", Wire())]
    assert found == [("delivered", "1", Reference(77, A)), ("en_route", "2", Reference(77, B))]
    assert etree.tostring(sent(scripted)) == b'<request groupid="9">details</request>'

    scripted.replies = [(200, "<status groupid='9' state='waiting'><total>2</total></status>")]
    assert gateway.query(batch([A, B], ids=["1", "2"]), "9", Wire()) == []
    assert sent(scripted).text == "status"


def test_commands(scripted):
    gateway = make("ip2sms", url=scripted.url)
    scripted.replies = [
        (200, f"<status groupid='9' {about}> </status>")
        for about in ("state='paused'", "state='deleted'", "error='Too late'")
    ]
    assert gateway.control(batch([A, B]), "9", Command.PAUSE, Wire()) == []
    assert [report.status for report in gateway.control(batch([A, B]), "9", Command.CANCEL, Wire())] == [
        "cancelled"
    ] * 2
    with pytest.raises(Refused, match="Too late"):
        gateway.control(batch([A, B]), "9", Command.RESUME, Wire())
    assert [etree.fromstring(request.body).text for request in scripted.requests] == ["pause", "cancel", "resume"]


def test_pushed_reports_survive_a_bad_entry():
    states = {"1": "delivered", "": "Delivered", "3": "Undeliverable", "4": "UNKNOWN"}
    callback = post(
        "<status>"
        + "".join(f"<detail><id>{i}</id><state>{s}</state></detail>" for i, s in states.items())
        + "</status>"
    )
    reports = make("ip2sms").parse(callback)
    assert [(r.gateway_id, r.status) for r in reports] == [("1", "delivered"), ("3", "failed"), ("4", "en_route")]
    assert make("ip2sms").answer(callback, reports, []).body == b"<status>accepted</status>"


def test_what_it_cannot_send():
    assert "12 digits" in blocked(make("ip2sms"), phone="+4799999999")
    assert "cannot send" in blocked(make("ip2sms"), "a\fb")
