"""What a query's or a command's reply may change, and of which message."""

from datetime import UTC, datetime

import pytest
from lxml import etree

from providers.gateways.contract import Command, Refused
from providers.gateways.wire import NoAnswer, Wire
from providers.sandbox.server import Sandbox
from tests.providers.gateways.conftest import batch, make, outcomes

pytestmark = pytest.mark.once
A, B, C = PHONES = ["+380671234561", "+380671234562", "+380671234563"]


@pytest.fixture
def answering(scripted):
    def gateway(reply):
        scripted.replies = [(200, reply)]
        return make("ip2sms", url=scripted.url)

    return gateway


def listing(*entries):
    details = (
        f"<detail><id>{name}</id><state>{state}</state>{''.join(f'<ext_id>77-{p[1:]}</ext_id>' for p in ours)}</detail>"
        for name, state, *ours in entries
    )
    return f"<status groupid='9'>{''.join(details)}</status>"


@pytest.mark.parametrize("attributes", ["date=''", "id=''", "groupid='9'"])
@pytest.mark.parametrize(("ids", "group"), [(["1"], ""), (["1", "2"], "9"), (["", ""], "9")])
def test_rejected_without_an_id_refuses_the_query(answering, attributes, ids, group):
    gateway = answering(f"<status {attributes}><state error='Prepaid bill error'>Rejected</state></status>")
    with pytest.raises(Refused, match="Prepaid bill error"):
        gateway.query(batch(PHONES[: len(ids)], ids=ids), group, Wire())


@pytest.mark.parametrize(
    ("reply", "found"),
    [
        ("<status id='1'><state>Rejected</state></status>", [("1", "failed")]),
        ("<status><id>1</id><state>Rejected</state></status>", [("1", "failed")]),
        ("<status><state>Delivered</state></status>", [("1", "delivered")]),
        ("<status id='2'><state>Undeliverable</state></status>", [("2", "failed")]),
        ("<status id='1'/>", []),
    ],
)
def test_a_state_belongs_to_the_id_beside_it(answering, reply, found):
    assert [(r.gateway_id, r.status) for r in answering(reply).query(batch([A], ids=["1"]), "", Wire())] == found


@pytest.mark.parametrize(
    ("known", "entries", "found"),
    [
        (["1", "", "3"], [("2", "Rejected"), ("1", "Delivered"), ("3", "Enroute")], {A: "1", B: "2", C: "3"}),
        (["1", "", ""], [("1", "Delivered"), ("2", "Delivered"), ("3", "Expired")], {A: "1", B: "2", C: "3"}),
        (["1", "", ""], [("2", "Rejected"), ("1", "Delivered"), ("3", "Expired")], {A: "1"}),
        (["", "", ""], [("3", "Expired", C), ("1", "Delivered"), ("2", "Delivered")], {C: "3"}),
        (["1", "", "3"], [("3", "Delivered"), ("2", "Expired")], {C: "3"}),
        (["1", "", ""], [("1", "Delivered", B)], {A: "1"}),
        (["1", "8", "3"], [("1", "Delivered"), ("2", "Rejected"), ("3", "Delivered")], {A: "1", C: "3"}),
    ],
    ids=["one left", "in order", "out of order", "our id", "too few", "theirs before ours", "sent again since"],
)
def test_a_known_id_wins_over_position(answering, known, entries, found):
    reports = answering(listing(*entries)).query(batch(PHONES, ids=known), "9", Wire())
    assert {report.reference.phone: report.gateway_id for report in reports} == found


def test_a_reply_that_echoes_some_of_our_ids_is_not_read_by_position(answering):
    gateway = answering(listing(("2", "Accepted", B), ("", "Rejected")))
    assert outcomes(gateway.submit(batch([A, B]), Wire())) == ["rejected", ("accepted", "2")]


@pytest.mark.parametrize(
    ("reply", "error"),
    [
        ("<status groupid='9'/>", NoAnswer),
        ("<status groupid='9' state='sending'/>", Refused),
        ("<status id='9'><state>Rejected</state></status>", Refused),
    ],
)
def test_a_command_is_confirmed_only_by_the_state_that_it_asks_for(answering, reply, error):
    with pytest.raises(error):
        answering(reply).control(batch([A, B]), "9", Command.CANCEL, Wire())


def test_a_start_is_never_rounded_into_the_past(submit, scripted):
    submit("ip2sms", batch([A, B], send_at=datetime(2099, 4, 2, 8, 58, 0, 1, UTC)), "<status/>")
    assert etree.fromstring(scripted.requests[0].body)[0].get("start") == "Thu, 02 Apr 2099 08:58:01 +0000"


def test_the_twin_that_reorders_its_list_and_then_refuses_queries():
    with Sandbox() as sandbox:
        twin = sandbox.twin("ip2sms")
        twin.invalid, twin.undeliverable, twin.lists_refused_first = {B}, {C}, True
        gateway = make("ip2sms", **twin.settings())
        submitted = gateway.submit(batch(PHONES), Wire())
        sent = batch(PHONES, ids=[result.gateway_id for result in submitted.results])
        reports = gateway.query(sent, submitted.group, Wire())
        assert [(r.reference.phone, r.status) for r in reports] == [(A, "delivered"), (B, "failed"), (C, "failed")]
        twin.refuses_queries = True
        with pytest.raises(Refused):
            gateway.query(sent, submitted.group, Wire())
