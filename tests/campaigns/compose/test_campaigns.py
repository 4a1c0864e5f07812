import pytest

from campaigns.compose import conditions, review
from campaigns.compose.placeholders import BadTemplate, Missing, Template
from campaigns.models import Campaign, Message
from campaigns.sending import audience

PEOPLE = """phone,First name,City,Points
+4741200001,Kari,Oslo,10
+4741200002,,Oslo,20
+4741200003,Ivan €,Oslo,30
+4741200004,Ola,Oslo,40
+4741200005,Per,Bergen,50
+4741200006,Liv,Oslo,60
+4741200007,Anne-Margrethe,oslo,70
"""


@pytest.mark.parametrize(
    ("text", "rendered"),
    [
        ("Hi {{first_name}}", "Hi {{city}} <b>"),
        ("{{ First name }}/{{nick|friend}}/{{nick|}}/{{phone}}", "{{city}} <b>/friend//+47"),
        ("${rcode} {a} {% if %} 100%", "${rcode} {a} {% if %} 100%"),
    ],
)
def test_placeholders(text, rendered):
    assert Template(text).render({"first_name": "{{city}} <b>", "city": "Oslo", "nick": ""}, "+47") == rendered


def test_a_missing_value_is_never_a_gap_and_an_unfinished_placeholder_is_an_error():
    with pytest.raises(Missing, match="nick"):
        Template("Hi {{nick}}").render({"nick": ""}, "")
    for text in ("Hi {{name}", "Hi {{}}"):
        with pytest.raises(BadTemplate):
            Template(text)


@pytest.mark.parametrize(
    ("test", "value", "found", "matches"),
    [
        ("is", "ÅS", "ås", True),
        ("is_not", "a", "", True),
        ("contains", "sl", "Oslo", True),
        ("starts_with", "sl", "Oslo", False),
        ("above", "1000", "1 234,50 €", True),
        ("above", "1000", "$1,234.50", True),
        ("below", "10", "1.234", False),  # one and a bit, or over a thousand
        ("below", "10", "many", False),
        ("empty", "", "", True),
        ("filled", "", "", False),
    ],
)
def test_conditions(test, value, found, matches):
    assert conditions.matcher(conditions.clean([{"field": "X", "test": test, "value": value}]))({"x": found}) == matches


@pytest.mark.parametrize("chunk", [2, 2000])
def test_the_review_accounts_for_everyone_and_is_what_is_sent(portal, monkeypatch, chunk):
    monkeypatch.setattr(audience, "CHUNK", chunk)
    line, other = portal.line("front", price="0.5", currency="NOK"), portal.line("steam", price="0.04")
    people, twice, left = (
        portal.imported(text)["list"] for text in (PEOPLE, "phone\n+4741200001", "phone\n+4741200006")
    )
    portal.post("/opt-outs", phone="+4741200004")
    narrowed = {"excluded_lists": [left], "conditions": [{"field": "city", "test": "is", "value": "Oslo"}]}
    key = portal.draft(line, {"lists": [people, twice]}, "x" * 150 + " {{first_name}}", **narrowed)
    portal.post(f"/campaigns/{key}/review")
    portal.settle()
    found = review.of(Campaign.objects.get())
    assert dict(found.left_out) == {
        "Duplicate: in more than one list, and counted once": 1,
        "No value for {{first_name}}": 1,
        "This gateway cannot send these characters: €": 1,
        "Opted out": 1,
        "Does not meet the conditions": 1,
        "In a list that is left out": 1,
    }
    assert (found.queued.messages, found.queued.segments, float(found.queued.cost), found.longest.segments) == (
        2,
        3,
        1.5,
        2,
    )
    assert [(quote.service.pk, float(quote.cost)) for quote in found.quotes] == [(other.service, 0.12)]
    assert not line.received() and not portal.all("/messages")

    portal.imported("phone,first name,city\n+4741200001,Changed,Oslo\n+4741200008,Late,Oslo", into=people)
    portal.post("/opt-outs", phone="+4741200007")
    assert dict(review.of(Campaign.objects.get()).left_out)["Opted out"] == 2
    portal.post(f"/campaigns/{key}/launch")
    portal.reach(key, delivered=1, skipped=4)
    assert line.received() == ["x" * 150 + " Kari"]


def test_an_edit_after_the_review_stops_a_launch_from_the_old_page(portal):
    line = portal.line("steam")
    key = portal.draft(line, 3)
    seen = portal.post(f"/campaigns/{key}/review")["revision"]
    portal.call("PATCH", f"/campaigns/{key}", text="Other")
    assert "changed" in portal.refusal(f"/campaigns/{key}/launch?revision={seen}", 409)["revision"]
    portal.post(f"/campaigns/{key}/launch")
    portal.reach(key, delivered=3)
    assert line.received() == ["Other"] * 3
    portal.refusal(f"/campaigns/{key}", 409, "PATCH", text="Late")
    portal.refusal(f"/campaigns/{key}", 409, "DELETE")


def test_deleting_a_reviewed_draft_takes_its_rows_and_frees_its_list(portal):
    key = portal.draft(portal.line("steam"), 3)
    (list_id,) = portal.post(f"/campaigns/{key}/review")["lists"]
    assert "still uses" in portal.refusal(f"/lists/{list_id}", 409, "DELETE")["list"]
    portal.call("DELETE", f"/campaigns/{key}")
    portal.call("DELETE", f"/lists/{list_id}")
    assert not Message.objects.exists() and len(portal.all("/contacts")) == 3


def test_cancelling_while_the_audience_is_written_still_accounts_for_everyone(portal, monkeypatch):
    monkeypatch.setattr(audience, "CHUNK", 2)
    key = portal.launch(portal.line("steam"), 15)
    portal.post(f"/campaigns/{key}/cancel")
    portal.settle()
    assert portal.counts(key) == {"cancelled": 15}


@pytest.mark.parametrize(
    ("gateway", "given", "field", "words"),
    [
        ("steam", {"text": "Hi {{frist_name}}"}, "text", "no field called frist_name"),
        ("steam", {"text": " "}, "text", "empty"),
        ("steam", {"lists": []}, "lists", "at least one"),
        ("steam", {"lists": [999]}, "lists", "999"),
        ("steam", {"start": "2030-01-01T10:00"}, "start", "not permitted"),
        ("steam", {"text": "a\0"}, "text", "NUL"),
        ("steam", {"conditions": [{"field": "age", "test": "is", "value": "1"}]}, "conditions", "age"),
        ("front", {"text": "Привіт"}, "text", "cannot send"),
        ("front", {"options": {"kind": "wap_push", "url": "http://a.example"}}, "kind", "WAP"),
        ("front", {"hold_at_gateway": True}, "hold_at_gateway", "cannot hold"),
        ("altiria", {}, "service", "can only answer"),
    ],
)
def test_what_cannot_be_sent_is_refused_with_its_cause(portal, gateway, given, field, words):
    body = {
        "name": "x",
        "service": portal.line(gateway).service,
        "lists": [portal.imported(PEOPLE)["list"]],
        "text": "Hi",
    }
    assert words in portal.refusal("/campaigns", **body | given)[field]
    assert not Campaign.objects.exists()


def test_a_list_that_is_empty_or_still_importing_is_not_launched(portal):
    line, target = portal.line("steam"), portal.post("/lists", name="Later")["id"]
    key = portal.draft(line, {"lists": [target]})
    assert "nobody" in portal.refusal(f"/campaigns/{key}/launch", 409)["campaign"]
    portal.upload(PEOPLE, into=target)
    assert "still running" in portal.refusal(f"/campaigns/{key}/launch")["lists"]
    portal.settle()
    portal.post(f"/campaigns/{key}/launch")
    portal.reach(key, delivered=7)


def test_the_preview_marks_gateway_variables_as_approximate(portal):
    shown = portal.post("/preview", text="Code ${rcode} €", service=portal.line("steam").service)
    assert (shown["encoding"], shown["characters"], shown["remaining"], shown["approximate"]) == ("gsm7", 15, 142, True)


def test_the_review_warns_of_a_repeat_and_of_a_service_that_cannot_reach_them(portal):
    line, _other = portal.line("front"), portal.line("ip2sms")
    audience = {"lists": [portal.audience(["+4741200001"])]}

    def reviewed(text):
        key = portal.post(f"/campaigns/{portal.draft(line, audience, text)}/review")["id"]
        return review.of(Campaign.objects.get(pk=key))

    assert reviewed("Sale").warnings == []
    portal.launch(line, audience, "Sale")
    assert "get it twice" in reviewed("Sale").warnings[0]
    assert reviewed("News").warnings == []
    assert "12 digits" in reviewed("News").quotes[0].obstacle
