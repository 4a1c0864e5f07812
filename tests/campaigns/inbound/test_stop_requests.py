"""Requests in people's own words, beside the staff's keywords and edits."""

import pytest
from django.utils import timezone

from campaigns.inbound import languages, routing, standard
from campaigns.models import StandardKeyword
from providers.gateways.events import Received
from providers.models import Account

CONFIRMATIONS = {language: reply for language, (_words, reply) in standard.DEFAULTS["stop"].items()}


def routed(line, text, phone="+358401000001", to="16100"):
    return routing.route(Account.objects.get(pk=line.account), Received(phone, to, text, ""), timezone.now())


def outcomes(line, texts, **how):
    routes = {text: routed(line, text, **how) for text in texts}
    return {text: found.outcome + (", flagged" if found.mentions_stop else "") for text, found in routes.items()}


def test_a_request_opts_out_and_a_doubtful_one_is_flagged_and_neither_gets_the_fallback(portal):
    line = portal.line("kannel", fallback_reply="Buy now")
    texts = ["stop texting me", "Lopeta viestit", "How do I unsubscribe?", "cancel my booking", 'Liked "Reply STOP"']
    answers = [portal.text(line, text, phone=f"+35840100000{place}") for place, text in enumerate(texts)]
    assert answers == [[CONFIRMATIONS[""]], [CONFIRMATIONS["FI"]], [], ["Buy now"], ["Buy now"]]
    assert [row["phone"][-1] for row in portal.all("/opt-outs")] == ["0", "1"]
    assert [bool(row["flag"]) for row in portal.all("/inbound")][2:] == [True, False, False]


@pytest.mark.parametrize(
    ("region", "text", "reply"),
    [
        ("FI", "STOP 12345", CONFIRMATIONS[""]),
        ("FI", "no me escribas más", CONFIRMATIONS["ES"]),
        ("UA", "стоп 123", CONFIRMATIONS["UA"]),
        ("RU", "стоп 123", CONFIRMATIONS["RU"]),
        ("UA", "Отпишите меня", CONFIRMATIONS["RU"]),
        ("NO", "Stopp", CONFIRMATIONS["NO"]),
        ("DE", "Stopp", languages.known()["de"].confirmation),
        ("DE", "Stop", CONFIRMATIONS[""]),
        ("CA", "ARRÊT", languages.known()["fr"].confirmation),
    ],
)
def test_the_confirmation_is_in_the_language_of_the_request(portal, region, text, reply):
    assert routed(portal.line("kannel", region=region), text).replies[0] == reply


def test_the_senders_country_decides_a_word_that_is_harmless_elsewhere(portal):
    line = portal.line("kannel", region="NO")
    assert [routed(line, "Fin", phone).outcome for phone in ("+4799999999", "+33612345678")] == [
        "unmatched",
        "opted_out",
    ]


def test_keywords_keep_their_meaning_until_the_text_asks_for_more(portal):
    line, club = portal.line("kannel"), portal.post("/lists", name="Club")["id"]
    for word in ("CANCEL BOOKING", "BOOKING", "SHOP", "NO"):
        portal.post("/keywords", service=line.service, word=word, reply="Noted")
    portal.post("/keywords", service=line.service, word="REMOVE", aliases="LEAVE", action="leave", contact_list=club)
    cases = {
        "cancel booking": "keyword",
        "Cancel booking 123": "keyword",
        "cancel my booking": "unmatched",
        "booking delete": "keyword",
        "cancel": "opted_out",
        "remove": "left",
        "remove me please": "left, flagged",
        "remove my number from all lists": "opted_out",
        "leave me alone": "opted_out",
        "no more texts": "opted_out",
        "SHOP stop texting me": "opted_out",
        "stop the SHOP messages": "opted_out",
        "shop near the bus stop": "keyword, flagged",
    }
    assert outcomes(line, cases) == cases


def test_a_closed_keyword_neither_hides_a_request_nor_answers_a_doubt_with_the_fallback(portal):
    line, closed = portal.line("kannel", fallback_reply="Buy now"), {"active_until": "2020-01-01T00:00:00Z"}
    portal.post("/keywords", service=line.service, word="REMOVE", aliases="WIN", reply="Noted", **closed)
    assert routed(line, "remove me").outcome == "opted_out"
    assert (routed(line, "win").replies, routed(line, "win how do I stop").replies) == (("Buy now",), ())


def test_a_request_holds_on_a_shared_code_and_on_a_number_with_no_service(portal):
    line = portal.line("kannel", prefix="SHOP")
    portal.post("/keywords", service=line.service, word="REMOVE", reply="Noted")
    cases = {
        "SHOP: take me off your list": "opted_out",
        "no more texts": "opted_out",
        "shop remove": "keyword, flagged",
    }
    assert outcomes(line, cases) == cases
    cases = {"remove me": "opted_out", "how do I opt out?": "no_service, flagged", "hello": "no_service"}
    assert outcomes(line, cases, to="99999") == cases


def test_words_that_staff_add_or_remove_count_in_sentences_too(portal):
    line = portal.line("kannel")
    StandardKeyword.objects.filter(meaning="stop", language="").update(words="STOP, NO DEAL")
    cases = {
        "cancel": "unmatched",
        "Cancel please": "unmatched",
        "cancel these texts": "opted_out",
        "unsubscribe": "unmatched, flagged",
        "no deal for me, thanks": "opted_out",
        "is it no deal tomorrow?": "unmatched, flagged",
    }
    assert outcomes(line, cases) == cases


def test_yes_please_joins_only_after_the_question(portal):
    line, club = portal.line("kannel"), portal.post("/lists", name="Club")["id"]
    join = {"action": "join", "contact_list": club, "confirmation": "Reply YES"}
    portal.post("/keywords", service=line.service, word="JOIN", reply="Welcome", **join)
    answers = [portal.text(line, text) for text in ("Yes please", "join", "yes but no", "not yes", "Yes please")]
    assert answers == [[], ["Reply YES"], [], [], ["Welcome"]] and portal.get(f"/lists/{club}")["size"] == 1
