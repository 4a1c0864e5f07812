from datetime import UTC, datetime

import pytest
from lxml import etree

from providers.gateways.content import Kind
from providers.gateways.events import Poll, Reference
from providers.gateways.wire import Wire
from tests.providers.gateways.conftest import batch, get, make, outcomes, post

pytestmark = pytest.mark.once
A, B = "+79991234561", "+79991234562"
EMPTY = b'<?xml version="1.0" encoding="windows-1251"?><bulk-response/>'
PROLOGUE = b'<?xml version="1.0" encoding="UTF-8"?>'
REQUEST = """<?xml version="1.0" encoding="UTF-8"?><sms-request version="1.0">
<message id="54322" submit-date="2008-10-13 13:30:10" msisdn="+79991234561" service-number="1234" operator="op-smpp"
 operator_id="100" keyword="Часы" message-count="1"><content type="text/plain">Часы работы</content></message>
<message id="0"/><message id="54323" msisdn="79991234562"
 operator-id="7"><content>Hi</content></message></sms-request>"""


def test_a_bulk_request_with_every_option(submit, scripted):
    options = {
        "operator": "op",
        "priority": 2,
        "validity": 2 * 1440 + 1,
        "send_at": datetime(2030, 1, 2, 7, tzinfo=UTC),
    }
    submitted = submit("wings", batch([A, B], ["Раз", "Два"], "1234", **options), EMPTY)
    assert outcomes(submitted) == [("accepted", "77/1"), ("accepted", "77/2")]
    root = etree.fromstring(scripted.requests[0].body)
    about = {
        "login": "user",
        "password": "pw",
        "ref-id": "77",
        "delivery-notification-requested": "true",
        "version": "1.0",
    }
    assert (root.tag, dict(root.attrib)) == ("bulk-request", about)
    given = {"operator": "op", "defer-date": "2030-01-02 10:00:00", "validity-period": "3", "priority": "2"}
    assert dict(root[1].attrib) == {"id": "2", "msisdn": B, "service-number": "1234", **given}
    assert (root[1][0].tag, root[1][0].get("type"), root[1][0].text) == ("content", "text/plain", "Два")


def test_our_own_ids_and_wap_push(submit, scripted):
    submit("wings", batch([A], "", kind=Kind.WAP_PUSH, url="http://a.example/?a&b"), EMPTY, own_ids=True)
    root = etree.fromstring(scripted.requests[0].body)
    assert (root.get("ref-id"), root[0].get("id")) == (None, "77-79991234561")
    assert (root[0][0].get("type"), root[0][0].text) == ("wap-push", "http://a.example/?a&b")
    (report,) = make("wings").parse(
        post('<delivery-notification><status ordinal="77-79991234561" state="expired"/></delivery-notification>')
    )
    assert (report.status, report.reference) == ("expired", Reference(77, A))


def test_an_asynchronous_reply(submit, scripted):
    assert outcomes(submit("wings", batch([A], in_reply_to="54322"), "")) == [("accepted", "54322/1")]
    root = etree.fromstring(scripted.requests[0].body)
    assert (root.tag, root.get("login"), root[0].get("ref-id"), root[0].get("id")) == (
        "sms-response",
        "user",
        "54322",
        "1",
    )


@pytest.mark.parametrize(
    ("code", "outcome", "words"),
    [
        ("100000", "account", "quota"),
        ("100002", "rejected", "texted it"),
        ("100006", "rejected", "validity"),
        ("11", "rejected", "Неверный"),
    ],
)
def test_refusals_in_the_reply(submit, code, outcome, words):
    reply = EMPTY.decode().replace(
        "<bulk-response/>",
        f'<bulk-response><status ordinal="2" state="rejected" code="{code}" description="Неверный"/></bulk-response>',
    )
    submitted = submit("wings", batch([A, B]), reply.encode("cp1251"))
    assert outcomes(submitted) == [("accepted", "77/1"), outcome] and words in submitted.results[1].reason


def test_a_lost_reply_still_has_its_ids(submit):
    assert outcomes(submit("wings", batch([A]), "", 500)) == [("doubt", "77/1")]


@pytest.mark.parametrize(
    "number", ["%2B79991234561", "+79991234561", "0079991234561", "79991234561", "%22+79991234561"]
)
def test_inbound_by_get_is_answered_in_plain_text(number):
    callback, wings = (
        get(f"msisdn={number}&service-number=1234&operator=op&text=%D0%94%D0%B0&date=2008-10-13%2013:30:10"),
        make("wings"),
    )
    (received,) = wings.parse(callback)
    assert (received.phone, received.to, received.text, received.operator) == (A, "1234", "Да", "op")
    assert wings.answer(callback, [received], [batch([A], "Ответ")]).body == "Ответ".encode()
    assert wings.answer(callback, [received], []).body == b""


def test_an_sms_request_is_answered_at_once_or_with_nothing():
    wings, callback = make("wings"), post(REQUEST)
    events = wings.parse(callback)
    assert [(e.phone, e.text, e.operator, e.reply_to) for e in events] == [
        (A, "Часы работы", "op-smpp", "54322"),
        (B, "Hi", "7", "54323"),
    ]
    assert wings.answer(callback, events, []).body == PROLOGUE + b'<sms-response version="1.0"/>'
    root = etree.fromstring(wings.answer(callback, events, [batch([A], "9-20", in_reply_to="54322")]).body)
    assert (root.get("delivery-notification-requested"), root.get("password"), root[0].get("id"), root[0][0].text) == (
        "true",
        None,
        "1",
        "9-20",
    )


def test_polls():
    wings, callback = make("wings"), post('<poll-request id="2008-10-15 10:05:05" version="1.0"/>')
    events = wings.parse(callback)
    assert events == [Poll("2008-10-15 10:05:05")]
    assert wings.answer(callback, events, []).body == PROLOGUE + b'<poll-response version="1.0"/>'
    root = etree.fromstring(wings.answer(callback, events, [batch([A, B], in_reply_to=events[0].id)]).body)
    assert (root.tag, root.get("ref-id"), [node.get("id") for node in root]) == (
        "poll-response",
        events[0].id,
        ["1", "2"],
    )


def test_notifications_are_decided_by_state_not_code(scripted):
    states = {"rejected": 0, "delivered": 11, "notdelivered": 0, "expired": 100006}
    listed = "".join(f'<status ordinal="{n}" state="{s}" code="{c}"/>' for n, (s, c) in enumerate(states.items(), 1))
    body = f'<delivery-notification ref-id="77" version="1.0">{listed}<status/></delivery-notification>'
    wings, scripted.replies = make("wings", url=scripted.url), [(200, body)]
    reports = wings.parse(post(body))
    assert [(r.gateway_id, r.status) for r in reports] == [
        ("77/1", "failed"),
        ("77/2", "delivered"),
        ("77/3", "failed"),
        ("77/4", "expired"),
    ]
    assert wings.answer(post(body), reports, []).body == PROLOGUE + b"<delivery-notification/>"
    assert wings.query(batch([A]), "77", Wire()) == reports
    asked = etree.fromstring(scripted.requests[0].body)
    assert (asked.tag, asked.get("ref-id"), asked.get("ordinal")) == ("delivery-notification", "77", "1")
