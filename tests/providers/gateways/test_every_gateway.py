"""The same cases for every gateway, through the whole portal and real sockets."""

import logging

import pytest

from campaigns.models import Message
from providers import gateways
from providers.models import Account, Exchange
from providers.sandbox.server import twin_classes
from providers.sandbox.twin import Fault, Reports
from tests.harness.client import numbers

ABLE = {name: gateway({}, "").capabilities for name, gateway in gateways.registry().items()}
SENDING = [name for name, able in ABLE.items() if able.starts_conversations]
SECRET = "p&ss<wörd>\"'=+%41 x"
TEXT = "Blåbær <b>&amp; \"50%\" +1 'Ö'"
WIDE = "Привіт € 🎁 ]]>"


@pytest.fixture(params=SENDING)
def line(request, portal):
    twin = portal.sandbox.twin(request.param)
    twin.password = SECRET
    return portal.line(request.param, twin=twin)


def test_every_gateway_has_a_twin():
    assert twin_classes().keys() == ABLE.keys()
    assert {name for name, twin in twin_classes().items() if twin.receives} == {n for n in ABLE if ABLE[n].inbound}


@pytest.mark.parametrize("text", [TEXT, "Hi {{name}}"], ids=["same", "personal"])
def test_a_campaign_arrives_once_and_its_reports_move_the_counters(portal, line, text):
    phones = numbers(23, line.gateway)
    line.twin.undeliverable = {phones[4]}
    portal.reach(portal.launch(line, phones, text), delivered=22, failed=1)
    expected = [(phone, text.replace("{{name}}", f"N{phone[-7:]}")) for phone in phones if phone != phones[4]]
    assert sorted((sms.phone, sms.text) for sms in line.twin.ledger) == expected


def test_any_script_arrives_or_is_refused_before_sending(portal, line):
    if ABLE[line.gateway].forbidden and ABLE[line.gateway].forbidden.search(WIDE):
        assert "🎁" in portal.refusal("/messages", service=line.service, to=line.phone, text="🎁")["text"]
    else:
        portal.message(portal.send(line, WIDE), "delivered")
        assert line.received() == [WIDE]


def test_a_refused_number_fails_alone_with_a_reason(portal, line):
    line.twin.invalid = {line.phone}
    portal.reach(portal.launch(line, 3), delivered=2, failed=1)
    failed = Message.objects.get(state="failed")
    assert failed.phone == line.phone
    assert failed.reason.endswith(")") and ". (" in failed.reason  # a sentence, then the vendor's own words


def test_a_busy_gateway_is_tried_again(portal, line):
    line.twin.faults.append(Fault.BUSY)
    history = portal.message(portal.send(line), "delivered")["history"]
    assert [step["state"] for step in history][:4] == ["queued", "sending", "queued", "sending"]
    assert line.received() == ["Hello"]


def test_a_wrong_password_halts_the_account_and_loses_nothing(portal, line):
    line.twin.password = "changed"
    key = portal.launch(line, 3)
    portal.wait(lambda: "halted" in portal.campaign(key)["reason"])
    assert portal.counts(key) == {"queued": 3}
    portal.call("PATCH", f"/accounts/{line.account}", settings=line.twin.settings())
    portal.reach(key, delivered=3)


@pytest.mark.parametrize("fault", [Fault.DROP, Fault.GARBAGE, Fault.ERROR, Fault.TRICKLE])
def test_a_lost_reply_is_unknown_and_never_sent_again(portal, line, fault):
    line.twin.faults.append(fault)
    line.twin.reports = Reports.NEVER
    key = portal.send(line)
    portal.work()
    assert portal.message(key)["state"] == "unknown"
    portal.message(portal.send(line, "Next"), "sent")
    assert line.received() == ["Hello", "Next"]


@pytest.mark.parametrize("reports", [Reports.EARLY, Reports.SHUFFLED])
def test_early_repeated_and_shuffled_reports_count_once(portal, line, reports):
    line.twin.reports = reports
    key = portal.launch(line, 4)
    portal.settle()
    assert portal.counts(key) == {"delivered": 4}
    assert all(message.history.count(" delivered ") == 1 for message in Message.objects.all())


def test_no_secret_is_kept_or_logged(portal, line, caplog):
    caplog.set_level(logging.INFO)
    line.twin.faults.extend([Fault.DROP, Fault.BUSY])
    portal.send(line)
    portal.wait(lambda: line.twin.requests)
    portal.message(portal.send(line, "Second"), "delivered")
    portal.settle()
    account = Account.objects.get()
    kept = [*Exchange.objects.values_list("request", "reply"), *Message.objects.values_list("history", "reason")]
    everything = (
        str(kept) + caplog.text + account.sealed_settings + str(portal.get(f"/accounts/{line.account}")["settings"])
    )
    assert "Second" in everything
    for piece in ("wörd", "w%C3%B6rd", "w%F6rd", "=C3=B6rd", account.callback_token):
        assert piece not in everything


@pytest.mark.parametrize("name", ABLE)
def test_bad_callbacks_are_refused_and_change_nothing(portal, name):
    line = portal.line(name)
    path = line.callback_url.partition("127.0.0.1")[2].partition("/")[2]
    bomb = '<!DOCTYPE status [<!ENTITY a "aaaa">]><status id="&a;"><state>Delivered</state></status>'
    for body in (b"", b"\xff\x00<<", b"<other/>", bomb.encode(), b"<status>" * 5000):
        assert 400 <= portal.browser.post(f"/{path}", body, "text/xml").status_code < 500
    assert portal.browser.post(f"/{path}", b"x" * 2_200_000, "text/xml").status_code == 413
    assert portal.browser.get(f"/callback/{'0' * 40}?status=4&origid=1").status_code == 404
    assert not Exchange.objects.exists() and not portal.get("/inbound")["items"]
