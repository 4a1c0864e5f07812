"""Whatever a gateway sends, its module gives events or a refusal, and an outcome for every message."""

from urllib.parse import urlencode
from xml.sax.saxutils import escape, quoteattr

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from twilio.request_validator import RequestValidator

from providers import gateways
from providers.gateways.contract import Command, Refused
from providers.gateways.events import BadCallback, Callback, Received
from providers.gateways.wire import NoAnswer, Reply, Wire
from providers.sms.alphabet import storable
from tests.providers.gateways.conftest import CALLBACK, batch, make

pytestmark = pytest.mark.once
NAMES = ["id", "status", "state", "msisdn", "batch", "desc", "origid", "phonenr", "txt", "code", "countnr", "ref"]
NAMES += ["from", "coding", "text", "telnum", "keyword", "date", "ordinal", "ref-id", "groupid", "error", "ext_id"]
NAMES += ["MessageSid", "MessageStatus", "From", "Body", "ErrorCode"]
TAGS = ["status", "state", "id", "detail", "ext_id", "message", "content", "accepted", "recipients", "recipient"]
TAGS += ["failed", "msisdn", "credit-balance"]
ROOTS = ["status", "sms-request", "poll-request", "delivery-notification", "delivery-report", "bulk-response"]
values = st.sampled_from(
    ["", "0", "4", "-1", "Rejected", "Delivered", "+358401234567", "77-1", "9" * 40, "²"]
) | st.text(max_size=8)
named = st.dictionaries(st.sampled_from(NAMES), values, max_size=7)


def _element(tag, attributes, content):
    written = " ".join(f"{name}={quoteattr(value)}" for name, value in attributes.items())
    return f"<{tag} {written}>{''.join(content)}</{tag}>"


nodes = st.recursive(
    values.map(escape),
    lambda inner: st.builds(_element, st.sampled_from(TAGS), named, st.lists(inner, max_size=4)),
    max_leaves=8,
)
documents = st.builds(_element, st.sampled_from(ROOTS), named, st.lists(nodes, max_size=4)).map(str.encode)
plain = st.sampled_from(
    [b"ErrorCode=", b"ErrorCode=0", b'{"errorcode": 0, "invalidPhoneno": 1}', b"[]", b'{"sid": 1}', b"0:"]
)


@pytest.mark.parametrize("name", gateways.registry())
@settings(max_examples=80)
@given(named, st.none() | documents | st.binary(max_size=40))
def test_callbacks(name, given, body):
    form = given | {"login": "user", "password": "pw"}
    headers = {"X-Twilio-Signature": RequestValidator("pw").compute_signature(CALLBACK, form)}
    posted = name in ("twilio", "altiria")
    callback = Callback(
        "POST",
        CALLBACK,
        b"" if posted else urlencode(form).encode(),
        body or urlencode(form).encode() * posted,
        headers,
    )
    try:
        events = make(name).parse(callback)
    except BadCallback as refusal:
        assert 400 <= refusal.status < 500
        return
    assert events and isinstance(make(name).answer(callback, events, []).body, bytes)
    assert storable(repr(events)) == repr(events) and "\\x00" not in repr(events)
    assert all(0 < len(event.phone) <= 32 for event in events if isinstance(event, Received))


class Canned(Wire):
    def __init__(self, reply):
        super().__init__()
        self.get = self.post = lambda *_request: reply


@pytest.mark.parametrize("name", sorted(gateways.registry().keys() - {"steam_smtp"}))
@settings(max_examples=80)
@given(st.sampled_from([200, 200, 201, 202, 400, 500]), documents | plain | st.binary(max_size=40))
def test_replies(name, status, body):
    gateway, wire = make(name, bulk=True), Canned(Reply(status, "", body))
    messages = batch(["+358401234567", "+358401234568"][: gateway.capabilities.recipients])
    try:
        assert len(gateway.send(messages, wire).results) == len(messages.messages)
        if gateway.capabilities.queries:
            gateway.query(messages, "9", wire)
        if gateway.capabilities.controls:
            gateway.control(messages, "9", Command.CANCEL, wire)
    except (NoAnswer, Refused) as error:
        assert str(error)
