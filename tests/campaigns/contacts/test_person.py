"""How someone joined, what is held on them, and their erasure."""

import json

import pytest
from django.db import connection
from django.utils import timezone
from django_q.models import Task

from campaigns.models import Contact, Membership, Message
from providers.sandbox.twin import Reports

PHONE, DIGITS, NAME = "+358407654321", "7654321", "Zacharias"
PAGE = f"/admin/campaigns/contact/{PHONE}/"


def traces(*needles):
    """Each column, of any table in the database, that holds one of these."""
    found = set()
    with connection.cursor() as cursor:
        for table in connection.introspection.table_names():
            cursor.execute(f'SELECT * FROM "{table}"')
            columns = [column[0] for column in cursor.description]
            for row in cursor.fetchall():
                held = (name for name, value in zip(columns, row, strict=True) if is_in(needles, value))
                found |= {f"{table}.{name}" for name in held}
    return found | {"django_q_task.result" for task in Task.objects.all() if is_in(needles, task.result)}


def is_in(needles, value):
    return any(needle.lower() in str(value).lower() for needle in needles)


def test_each_way_to_join_is_recorded_and_the_first_is_kept(portal):
    line = portal.line("kannel")
    by_file = portal.imported(f"phone\n{PHONE}", name="spring.csv")["list"]
    by_keyword, by_api, by_hand, in_bulk, old = (portal.post("/lists", name=name)["id"] for name in "BCDEF")
    portal.post("/keywords", service=line.service, word="CLUB", action="join", contact_list=by_keyword)
    portal.text(line, "Club please", phone=PHONE)
    key = portal.post(f"/lists/{by_api}/contacts", phone=PHONE)["id"]
    portal.browser.post("/admin/campaigns/contact/add/", {"phone": "040 7654321", "region": "FI", "list": by_hand})
    bulk = {"action": "add_to_list", "_selected_action": [key], "confirmed": "1", "target": in_bulk}
    portal.browser.post("/admin/campaigns/contact/", bulk)
    Membership.objects.create(list_id=old, contact_id=key)
    for again in (by_keyword, old):
        portal.imported(f"phone\n{PHONE}", into=again)
    found = {row["list"]: row for row in portal.get(f"/contacts/{key}/lists")}
    assert {key: row["source"] for key, row in found.items()} == {
        by_file: "file",
        by_keyword: "keyword",
        by_api: "api",
        by_hand: "staff",
        in_bulk: "staff",
        old: None,
    }
    assert [key for key, row in found.items() if not row["joined_at"]] == [old]
    page = portal.browser.get(PAGE).text
    for words in ("“spring.csv”, imported by admin", "keyword CLUB: <q>Club please", "with the token", "Not recorded"):
        assert words in page


def test_a_corrected_number_keeps_its_history_and_leaves_the_opt_out_behind(portal):
    line, main = portal.line("kannel"), portal.audience([PHONE, "+358501111111"])
    portal.reach(portal.launch(line, {"lists": [main]}, "Before"), delivered=2)
    portal.text(line, "STOP", phone=PHONE)
    path = f"/contacts/{Contact.objects.get(phone=PHONE).pk}/number"
    assert "Another contact" in portal.refusal(path, 409, phone="+358501111111")["phone"]
    assert "not a phone number" in portal.browser.post(PAGE + "number/", {"phone": "12", "region": "FI"}).text
    page = portal.browser.post(PAGE + "number/", {"phone": "040 2222222", "region": "FI"}, follow=True)
    assert page.context["phone"] == "+358402222222" and "Before" in page.text and not page.context["opt_out"]
    portal.reach(portal.launch(line, {"lists": [main]}, "After"), delivered=2)
    assert line.received("+358402222222") == ["After"] and [row["phone"] for row in portal.all("/opt-outs")] == [PHONE]
    portal.post("/erasures", phone="+358402222222")
    assert traces("402222222", DIGITS) == set()
    portal.refusal("/messages", 409, service=line.service, to=PHONE, text="Still out")


@pytest.fixture
def life(portal):
    """Someone who has met every part of the portal. Returns the gateways that have reports for them still to give."""
    told = ["message.status", "inbound.received", "consent.changed", "link.clicked", "campaign.finished"]
    webhook = portal.post("/webhooks", url="http://localhost/", events=told)["id"]
    portal.post(f"/webhooks/{webhook}/pause")
    rows = f"phone,first name\n040 765 4321,{NAME}\n0501234567,Aino\n040-7654321 (old),{NAME}"
    main, club = portal.imported(rows, name=f"{NAME}.csv")["list"], portal.post("/lists", name="Club")["id"]
    lines = [portal.line(name) for name in ("steam", "twilio", "kannel", "front")]
    lines.append(portal.line("wings", {"own_ids": True}))
    for line in lines:
        line.twin.reports = Reports.NEVER
        portal.finish(portal.launch(line, {"lists": [main]}, "Hi {{first_name}}"))
    linked = "https://example.com/{{first_name}}?n={{phone}} {{opt_out_link}}"
    portal.finish(portal.launch(lines[0], {"lists": [main]}, linked, track_links=True))
    tracked, way_out = lines[0].received(PHONE)[-1].split()
    for method, url, form in (("get", tracked, {}), ("post", way_out, {}), ("post", way_out, {"undo": 1})):
        getattr(portal.program, method)(url, form, headers={"User-Agent": "Mozilla/5.0 (iPhone) Safari/604.1"})
    kannel, paid = lines[2], portal.line("altiria")
    portal.post(f"/campaigns/{portal.draft(kannel, {'lists': [main]}, 'Soon, {{first_name}}')}/review")
    portal.launch(kannel, {"lists": [main]}, "Later, {{first_name}}", start_at="2035-01-01T10:00")
    portal.send(kannel, "Only for {{first_name}}", to=PHONE)
    test = {"service": kannel.service, "lists": main, "text": "{{first_name}} {{phone}}", "test_to": "0509999999"}
    assert "on its way" in portal.browser.post("/admin/compose/test/", test).text
    steps = [{"after_minutes": minutes, "text": "Welcome, {{first_name}}"} for minutes in (0, 60)]
    series = portal.post("/automations", name="Series", service=kannel.service, list=club, trigger="join", steps=steps)
    portal.post(f"/automations/{series['id']}/start")
    for word, action in (("IN", "join"), ("OUT", "leave")):
        rule = {"word": word, "action": action, "contact_list": club, "reply": "OK {{first_name|you}}"}
        portal.post("/keywords", service=kannel.service, **rule)
    portal.post("/keywords", service=paid.service, word="CLAVE", reply="Clave {{key}}")
    portal.text(paid, "clave", phone=PHONE)
    for said in (f"in {NAME}", "out", f"I am {NAME} and I might stop", "STOP"):
        portal.text(kannel, said, phone=PHONE)
    portal.post("/opt-outs/lift", phone=PHONE, reason=f"{NAME} rang")
    portal.post("/opt-outs", phone=PHONE, note=f"{NAME} rang again")
    now = timezone.now()
    Task.objects.create(id="0" * 32, started=now, stopped=now, success=False, result=f"Key (phone)=({PHONE})")
    return lines


def test_all_that_is_held_on_a_person_can_be_downloaded(portal, life):
    held = json.loads(portal.browser.post(PAGE + "data/").getvalue())
    assert held["fields"] == {"first_name": NAME} and [name for name, part in held.items() if not part] == [
        "former_numbers"
    ]
    assert "Aino" not in str(held) and "501234567" not in str(held)
    same = json.loads(portal.request("POST", "/personal-data", json={"phone": PHONE}).getvalue())
    assert same["messages"] == held["messages"]


def test_erasure_leaves_them_in_no_column_of_any_table_whatever_comes_late(portal, life):
    portal.browser.post(PAGE + "data/")
    assert len(traces(DIGITS, NAME)) > 15
    portal.post("/erasures", phone=PHONE)
    assert traces(DIGITS, NAME) == set()
    for line in life:
        for call in (call for sms in line.twin.ledger for call in line.twin.report_calls(sms)):
            assert portal.sandbox.courier.send(call).status == 200
    portal.settle()
    assert traces(DIGITS, NAME) == set() and traces("Aino")


def test_an_erasure_that_must_wait_changes_nothing(portal):
    line = portal.line("kannel")
    portal.audience([PHONE])
    Message.objects.filter(pk=portal.send(line, to=PHONE)).update(state="sending")
    assert "right now" in portal.refusal("/erasures", 409, phone=PHONE)["phone"] and Contact.objects.exists()


def test_erasure_spares_whoever_has_the_persons_former_number_now(portal):
    line, theirs = portal.line("kannel"), portal.audience([PHONE])
    portal.post(f"/contacts/{Contact.objects.get().pk}/number", phone="+358402222222")
    owner = portal.post(f"/lists/{theirs}/contacts", phone=PHONE)["id"]
    key = portal.launch(line, {"lists": [theirs]})
    portal.call("DELETE", f"/lists/{theirs}/contacts/{owner}")
    portal.post("/erasures", phone="+358402222222")
    assert portal.finish(key) == {"skipped": 1, "cancelled": 1}


def test_an_erased_persons_opt_out_link_leaves_no_trace_either(portal, settings):
    settings.WEBHOOK_NETWORKS = ["127.0.0.0/8"]
    line = portal.line("kannel")
    portal.message(portal.send(line, "{{opt_out_link}}", to=PHONE), "delivered")
    portal.post("/erasures", phone=PHONE)
    portal.post("/webhooks", url=portal.sandbox.url, events=["consent.changed"])
    portal.program.post(line.received()[0])
    assert len(portal.all("/opt-outs")) == 1 and traces(DIGITS) == set()
