"""Every gateway that receives passes the same cases."""

import pytest

from campaigns.models import Inbound, Message
from providers.sandbox.server import twin_classes

WAYS = [name for name, twin in twin_classes().items() if twin.receives] + ["wings by GET", "wings asynchronously"]
# All that Altiria's subscriber gets when the portal has nothing to say.
GENERIC = "Gracias por tu mensaje."


@pytest.fixture(params=WAYS)
def line(request, portal):
    line = portal.line(request.param.split()[0], {"replies": "async"} if "async" in request.param else {})
    line.twin.by_get = "GET" in request.param
    for word, reply, more in (
        ("Shop", "Welcome", {"aliases": "butikk, МАГАЗИН"}),
        ("shop hours", "9-20 {{rest|all week}}", {}),
    ):
        portal.post("/keywords", service=line.service, word=word, reply=reply, **more)
    return line


def answers(portal, line, text, **how):
    return [reply for reply in portal.text(line, text, **how) if reply != GENERIC]


def test_keywords_match_however_they_are_typed(portal, line):
    cases = {
        " shop!": ["Welcome"],
        "«Ма\u200bгазин»": ["Welcome"],
        "ＢＵＴＩＫＫ please": ["Welcome"],
        "SHOP   Hours, on Monday": ["9-20 on Monday"],
        "shop\nhours?": ["9-20 all week"],
        "shopping": [],
    }
    assert {text: answers(portal, line, text) for text in cases} == cases
    assert Message.objects.filter(answers__isnull=False).count() == 5
    assert [row["unread"] for row in portal.all("/inbound")] == [False] * 5 + [True]


def test_a_repeated_callback_is_acted_on_once(portal, line):
    assert answers(portal, line, "shop", times=3) == ["Welcome"]
    assert (Inbound.objects.count(), Message.objects.count()) == (1, 1)


def test_stop_and_start(portal, line):
    other = portal.line("steam")
    queued = portal.launch(other, [line.phone], start_at="2030-01-01T10:00")
    assert len(answers(portal, line, " stop. ")) == 1
    assert portal.counts(queued) == {"skipped": 1}
    if line.gateway != "altiria":  # whose every message is paid for
        assert answers(portal, line, "STOP") == answers(portal, line, "shop") == []
    assert portal.finish(portal.launch(other, [line.phone])) == {"skipped": 1}
    assert len(answers(portal, line, "Start")) == 1
    portal.reach(portal.launch(other, [line.phone]), delivered=1)


def test_stop_after_our_keyword_counts_but_not_inside_a_sentence(portal, line):
    assert answers(portal, line, "Which bus stop is nearest?") == []
    assert "stopping" in portal.all("/inbound")[0]["flag"] and not portal.all("/opt-outs")
    assert "no more messages" in answers(portal, line, "Shop STOP")[0] or "ikke flere" in line.received()[-1]
    assert [row["phone"] for row in portal.all("/opt-outs")] == [line.phone]


def test_a_robot_is_capped_unless_it_pays_and_stop_still_works(portal, line):
    replies = [reply for n in range(8) for reply in answers(portal, line, f"shop {n}")]
    assert len(replies) == (8 if line.gateway == "altiria" else 5)
    assert len(answers(portal, line, "STOP")) == 1


def test_a_message_for_no_service_is_kept_and_its_stop_holds(portal, line):
    assert answers(portal, line, "shop", to="99999") == []
    assert [(row["text"], row["outcome"]) for row in portal.all("/inbound")] == [("shop", "no_service")]
    answers(portal, line, "stop", to="99999")
    assert portal.all("/opt-outs")


def test_a_failing_rule_loses_nothing_and_the_gateway_sees_no_error(portal, line, monkeypatch):
    monkeypatch.setattr("campaigns.sending.individual.build", lambda *_given: 1 / 0)
    assert answers(portal, line, "shop") == answers(portal, line, "stop") == []
    assert all("rule failed" in row["flag"] for row in portal.all("/inbound")) and Inbound.objects.count() == 2
    assert portal.all("/opt-outs") and not Message.objects.exists()
