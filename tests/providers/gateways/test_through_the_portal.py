"""Single gateways' quirks, from the twin to what staff see."""

from datetime import UTC, datetime, timedelta

import pytest

from providers.sandbox.twin import Fault, Reports
from tests.harness.client import numbers
from tests.providers.gateways.conftest import get, make
from tests.providers.gateways.test_twilio import INBOUND, signed

pytestmark = pytest.mark.once


@pytest.mark.parametrize("word", ["REVOKE", "optout", "Quit"])
def test_twilios_own_words_opt_out_and_back_in_with_no_second_confirmation(portal, word):
    line = portal.line("twilio", {"default_opt_out": True})
    line.twin.filters_silently = True
    assert portal.text(line, word) == ["Twilio: you are unsubscribed."] and portal.all("/opt-outs")
    assert portal.text(line, "Yes") == ["Twilio: you are subscribed again."] and not portal.all("/opt-outs")
    assert portal.text(line, "info") == ["Twilio: reply STOP to unsubscribe."]


def test_a_message_with_only_a_picture_says_so(portal):
    line = portal.line("twilio")
    line.twin.media = ["image/jpeg"]
    portal.text(line, "")
    portal.text(line, "STOP")
    assert [item["text"] for item in portal.all("/inbound")] == ["[Attachment, kept at Twilio: a picture]", "STOP"]


@pytest.mark.parametrize(
    ("media", "text"),
    [
        ({"NumMedia": "2", "MediaContentType0": "video/mp4"}, "[Attachment, kept at Twilio: a video, a file]"),
        ({"NumMedia": "0"}, ""),
        ({"NumMedia": "9" * 30}, ""),
    ],
)
def test_other_media(media, text):
    assert make("twilio").parse(signed(INBOUND | {"Body": ""} | media))[0].text == text


def test_kannel_holds_a_campaign_only_where_the_account_says_that_its_link_can(portal):
    line = portal.line("kannel")
    held = {"start_at": (datetime.now(UTC) + timedelta(days=1)).isoformat(), "hold_at_gateway": True}
    draft = {"name": "Held", "service": line.service, "lists": [portal.audience([line.phone])], "text": "Hi"}
    assert "cannot hold" in portal.refusal("/campaigns", **draft, **held)["hold_at_gateway"]
    portal.call("PATCH", f"/accounts/{line.account}", settings={"can_defer": True})
    portal.reach(portal.launch(line, 1, **held), sent=1)
    assert line.twin.accepted[0].details["deferred"] == "1440" and not line.received()


def test_kannels_page_says_how_to_keep_it_from_sending_twice(portal):
    assert (
        "wait-ack-expire = 2"
        in portal.browser.get(f"/admin/providers/account/{portal.line('kannel').account}/change/").text
    )


def test_front_passes_a_late_message_on_with_the_time_that_it_came(portal):
    line = portal.line("front")
    (call,) = line.twin.text(line.phone, "16100", "A", late=3600)
    (received,) = make("front").parse(get(call.url.partition("?")[2]))
    assert received.at.timestamp() == int(line.twin.texted[0].at) < datetime.now(UTC).timestamp() - 3599


def test_a_mail_servers_policy_fails_one_recipient_and_a_drop_before_the_body_is_tried_again(portal):
    line, phones = portal.line("steam_smtp"), numbers(3, "steam_smtp")
    line.twin.barred, line.twin.drops_before_body = {phones[1]}, 1
    portal.reach(portal.launch(line, phones), delivered=2, failed=1)
    assert not portal.get(f"/accounts/{line.account}")["halted"] and not line.twin.drops_before_body
    assert sorted(sms.phone for sms in line.twin.ledger) == [phones[0], phones[2]]


def test_after_an_interim_reply_no_message_gets_anothers_outcome(portal):
    line, phones = portal.line("front", account={"connections": 1}), numbers(2, "front")
    line.twin.faults.append(Fault.INTERIM)
    line.twin.invalid, line.twin.reports = {phones[1]}, Reports.NEVER
    portal.reach(portal.launch(line, phones), unknown=1, failed=1)
    assert [sms.phone for sms in line.twin.ledger] == phones[:1]
