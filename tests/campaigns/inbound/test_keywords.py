from datetime import timedelta

import pytest
import time_machine
from django.utils import timezone

from campaigns.inbound import inbox, standard
from campaigns.models import Message, StandardKeyword
from providers.models import Account
from providers.sms import segments


def keyword(portal, line, word, reply="", **more):
    return portal.post("/keywords", service=line.service, word=word, reply=reply, **more)


def test_stop_in_our_markets_languages(portal):
    line = portal.line("wings")
    for place, word in enumerate(
        ["STOPP", "lopeta!", "Baja", "стоп", "Відписатися", "stop all", "STOP STOP", "🛑 Stop"]
    ):
        (reply,) = portal.text(line, word, phone=f"+7916000000{place}")
        assert reply.startswith("Вы отписались") == (word == "стоп")
    assert len(portal.all("/opt-outs")) == 8


def test_a_confirmation_that_the_gateway_cannot_carry_goes_in_english(portal):
    assert portal.text(portal.line("front"), "СТОП") == [standard.DEFAULTS["stop"][""][1]]


def test_every_standard_reply_is_one_segment():
    assert {
        segments.segments_of(reply) for texts in standard.DEFAULTS.values() for _words, reply in texts.values() if reply
    } == {1}


def test_standard_words_are_editable_but_stop_cannot_be_removed(portal):
    line, row = portal.line("kannel"), StandardKeyword.objects.get(meaning="stop", language="")
    path = f"/admin/campaigns/standardkeyword/{row.pk}/change/"
    assert b"already means" in portal.browser.post(path, {"words": "START", "reply": "Bye"}).content
    portal.browser.post(path, {"words": "enough", "reply": "Bye"})
    assert portal.text(line, "Enough") == portal.text(line, "stop", phone="+358409999999") == ["Bye"]


def test_help_works_without_set_up_and_a_keyword_can_replace_it(portal):
    line = portal.line("kannel")
    assert "STOP" in portal.text(line, "help")[0]
    keyword(portal, line, "HELP", "Call us")
    assert portal.text(line, "help") == ["Call us"]


def test_the_number_and_the_shared_keyword_pick_the_service(portal):
    line = portal.line("kannel", prefix="SHOP", fallback_reply="Shop here")
    for number, prefix, reply in (("16100", "CLUB", "Club here"), ("+358 40 555 0000", "", "Long number here")):
        body = {"name": reply, "account": line.account, "sender": "16100", "region": "FI", "fallback_reply": reply}
        portal.post("/services", number=number, prefix=prefix, **body)
    keyword(portal, line, "HOURS", "9-20")
    assert [portal.text(line, text) for text in ("shop hours", "club hours", "shop x", "x")] == [
        ["9-20"],
        ["Club here"],
        ["Shop here"],
        [],
    ]
    assert portal.text(line, "hello", to="00358405550000") == ["Long number here"]
    portal.text(line, "club stop")
    assert portal.all("/opt-outs")


def test_joining_with_confirmation_and_leaving(portal):
    line, club = portal.line("kannel", reply_cap=9), portal.post("/lists", name="Club")["id"]
    keyword(
        portal,
        line,
        "JOIN",
        "Welcome {{first_name|friend}}: {{rest}}",
        action="join",
        contact_list=club,
        confirmation="Reply YES",
    )
    keyword(portal, line, "LEAVE", "Bye", action="leave", contact_list=club)
    assert portal.text(line, "yes") == [] and portal.text(line, "join! blue") == ["Reply YES"]
    with time_machine.travel(timedelta(days=2)):
        assert portal.text(line, "yes") == []
    assert portal.get(f"/lists/{club}")["size"] == 0
    assert portal.text(line, "Kyllä") == ["Welcome friend: blue"] and portal.text(line, "yes") == []
    assert [contact["phone"] for contact in portal.all(f"/lists/{club}/contacts")] == [line.phone]
    assert portal.text(line, "leave") == ["Bye"] and portal.get(f"/lists/{club}")["size"] == 0


def test_own_words_for_opting_out_and_in_but_joining_lifts_nothing(portal):
    line, club = portal.line("kannel"), portal.post("/lists", name="Club")["id"]
    keyword(portal, line, "NOMORE", "Done", action="opt_out")
    keyword(portal, line, "AGAIN", "Back", action="opt_in")
    keyword(portal, line, "JOIN", "Welcome", action="join", contact_list=club)
    assert [portal.text(line, text) for text in ("nomore", "join", "again", "join")] == [
        ["Done"],
        [],
        ["Back"],
        ["Welcome"],
    ]


def test_outside_its_period_a_keyword_only_says_so(portal):
    line, club = portal.line("kannel"), portal.post("/lists", name="Club")["id"]
    period = {"active_until": (timezone.now() - timedelta(hours=1)).isoformat(), "closed_reply": "Too late"}
    keyword(portal, line, "WIN", "You are in", action="join", contact_list=club, **period)
    assert portal.text(line, "win") == ["Too late"] and portal.get(f"/lists/{club}")["size"] == 0


def test_a_reply_with_a_gap_is_not_sent_and_is_flagged(portal):
    line = portal.line("kannel")
    portal.imported(f"phone,points\n{line.phone},12")
    keyword(portal, line, "POINTS", "You have {{points}}")
    assert portal.text(line, "points") == ["You have 12"] and portal.text(line, "points", phone="+358409999999") == []
    assert "points" in portal.all("/inbound")[1]["flag"]


@pytest.mark.parametrize(
    ("gateway", "given", "field", "words"),
    [
        ("kannel", {"word": " ｓｈｏｐ! "}, "word", "already belongs"),
        ("kannel", {"aliases": "x, Store"}, "aliases", "already belongs"),
        ("kannel", {"word": "news stop"}, "word", "no keyword can change"),
        ("kannel", {"word": "one two three"}, "word", "one or two"),
        ("kannel", {"action": "join"}, "contact_list", "Choose"),
        ("kannel", {"reply": "{{nope}}"}, "reply", "no field"),
        ("kannel", {"options": {"price": 5}}, "price", "does not have"),
        ("altiria", {"reply": "OK then"}, "reply", "starts with OK"),
        ("altiria", {"reply": "a" * 150 + "{{key}}"}, "reply", "160"),
    ],
)
def test_what_is_refused_when_saved(portal, gateway, given, field, words):
    keyword(portal, line := portal.line(gateway), "SHOP", "Hi", aliases="STORE")
    assert (
        words in portal.refusal("/keywords", **{"service": line.service, "word": "NEW", "reply": "Hi"} | given)[field]
    )


def test_a_payment_key_is_placed_in_the_reply_and_redeemed_once(portal):
    keyword(portal, line := portal.line("altiria"), "CLAVE", "Tu clave: {{key}}")
    key = portal.text(line, "clave", times=2)[0].removeprefix("Tu clave: ")
    assert "Nobody" in portal.refusal("/keys/redeem", 404, key=key, phone="+34699999999")["key"]
    assert portal.post("/keys/redeem", key=key)["phone"] == line.phone
    assert "already" in portal.refusal("/keys/redeem", 409, key=key)["key"]
    assert len(portal.all("/keys")) == 1


def test_wap_push_and_premium_replies(portal):
    altiria, wings, front = (portal.line(name) for name in ("altiria", "wings", "front"))
    push = {"kind": "wap_push", "url": "http://a.example/tone.mid"}
    for line, reply, options in ((altiria, "", push), (wings, "", push), (front, "Paid", {"price": 30})):
        keyword(portal, line, "GET", reply, options=options)
        portal.text(line, "get")
    assert altiria.received() == ["WAPPUSH http://a.example/tone.mid"]
    assert wings.twin.ledger[0].details["type"] == "wap-push"
    assert (front.twin.ledger[0].sender, front.twin.ledger[0].details["price"]) == ("2401", "3000")


@pytest.mark.parametrize("replies", ["sync", "async"])
def test_wings_replies_quote_their_inbound_message_and_get_reports(portal, replies):
    keyword(portal, line := portal.line("wings", {"replies": replies}), "SHOP", "Auto")
    portal.text(line, "shop")
    portal.post(f"/inbound/{portal.all('/inbound')[0]['id']}/reply", text="By hand")
    portal.wait(lambda: Message.objects.filter(state="delivered").count() == 2)
    assert [(sms.details["ref"], sms.details["id"]) for sms in line.twin.ledger] == [
        (line.twin.texted[0].id, n) for n in "12"
    ]


def test_an_opt_out_that_twilio_handled_is_recorded_and_not_confirmed_twice(portal):
    line = portal.line("twilio")
    line.twin.handles_opt_out = True
    assert portal.text(line, "STOP") == ["Twilio: you are unsubscribed."] and portal.all("/opt-outs")
    assert len(portal.text(line, "START")) == 1 and not portal.all("/opt-outs")
    assert not Message.objects.exists()


def test_a_gap_in_fronts_counter_is_pointed_out_until_it_is_filled(portal):
    line = portal.line("front")
    missing = []
    for count in (0, 7, 10, 8, 9):
        portal.browser.get(f"{line.callback_url}?fromid=16100&phonenr=004799999999&txt=x&time=1&countnr={count}")
        missing.append(
            (inbox.missing(Account.objects.get()), b"never arrived" in portal.browser.get("/admin/").content)
        )
    assert missing == [(0, False), (0, False), (2, True), (1, True), (0, False)]


def test_the_inbox_ties_a_reply_to_its_campaign_and_filters(portal):
    line = portal.line("kannel")
    rule = keyword(portal, line, "SHOP", "Hi")["id"]
    portal.finish(key := portal.launch(line, 1))
    portal.text(line, "Onko ÄÄNI päällä?")
    portal.text(line, "shop", phone="+358409999999")
    assert [row["campaign"] for row in portal.all("/inbound")] == [key, None]

    def listed(**query):
        return [row.phone for row, _name in portal.browser.get("/admin/inbox/", query).context["conversations"]]

    assert listed(q="ääni") == listed(q="040 1000001") == listed(campaign=key) == listed(show="unread") == [line.phone]
    assert listed(keyword=rule) == ["+358409999999"] and len(listed(service=line.service)) == 2


def test_a_polite_stop_is_a_stop_and_start_is_answered_in_english_abroad(portal):
    line, texts = portal.line("kannel", region="US"), ["Stop please", "please STOP now", "Baja, por favor", "стоп смс"]
    for place, text in enumerate([*texts, "Do not stop", "bus stop", "thank you"]):
        portal.text(line, text, phone=f"+1202555010{place}")
    assert [row["phone"][-1] for row in portal.all("/opt-outs")] == list("0123")
    assert portal.text(line, "START", phone="+12025550100") == [standard.DEFAULTS["start"][""][1]]
