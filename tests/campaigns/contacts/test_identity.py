"""One phone is one person, and their STOP always lands."""

import pytest
from django.db import OperationalError

from campaigns import sql
from campaigns.compose import review
from campaigns.models import Campaign, Inbound
from providers.sandbox.server import twin_classes


def opted_out(portal):
    return [row["phone"] for row in portal.all("/opt-outs")]


@pytest.mark.parametrize(
    ("region", "spelled", "phone"),
    [
        ("FI", "0401231001", "+358401231001"),
        ("FI", "358401231001", "+358401231001"),
        ("ES", "612341003", "+34612341003"),
        ("NO", "41234567", "+4741234567"),
        ("DE", "01701234567", "+491701234567"),
        ("US", "4742345678", "+14742345678"),  # which also spells a Norwegian mobile
        ("US", "+5215512341001", "+525512341001"),
        ("FI", "+541123456789", "+5491123456789"),
        ("BR", "551187654321", "+5511987654321"),
    ],
)
def test_a_stop_in_any_spelling_stops_the_contact(portal, region, spelled, phone):
    line, audience = portal.line("kannel", region=region), {"lists": [portal.audience([phone])]}
    portal.browser.get(line.callback_url, {"from": spelled, "to": "16100", "text": "STOP", "id": "1"})
    assert opted_out(portal) == [phone] and portal.all("/inbound")[0]["flag"] == ""
    assert portal.finish(portal.launch(line, audience)) == {"skipped": 1}


@pytest.mark.parametrize("gateway", [name for name, twin in twin_classes().items() if twin.receives])
def test_every_gateways_national_form_is_read_in_the_services_country(portal, gateway):
    line = portal.line(gateway, region="FI")
    portal.audience(["+358401231001"])
    line.twin.text("+0401231001", line.number, "STOP")
    assert opted_out(portal) == ["+358401231001"]


def test_a_stop_that_fits_nobody_holds_and_is_flagged(portal):
    portal.text(portal.line("kannel"), "STOP")
    (row,) = portal.all("/inbound")
    assert opted_out(portal) == [row["phone"]] and "no contact" in row["flag"] and row["unread"]


def test_two_spellings_are_one_contact_one_message_one_search_and_one_erasure(portal):
    line, job = portal.line("kannel"), portal.imported("phone\n+5215512341001\n+525512341001")
    assert (job["added"], job["duplicates"]) == (1, 1)
    portal.post(f"/lists/{job['list']}/contacts", phone="+52 1 55 1234 1001")
    portal.reach(portal.launch(line, {"lists": [job["list"]]}), delivered=1)
    assert [row["phone"] for row in portal.all("/contacts?search=%2B5215512341001")] == ["+525512341001"]
    portal.post("/erasures", phone="+5215512341001")
    assert not portal.all("/contacts")


@pytest.mark.parametrize("table", ["campaigns_optout", "campaigns_consentevent"])
def test_a_stop_is_not_acknowledged_until_it_is_stored(portal, monkeypatch, table):
    line, insert = portal.line("kannel"), sql.insert
    stop = {"from": line.phone, "to": "16100", "text": "STOP", "id": "1"}

    def full(into, *more):
        if into == table:
            raise OperationalError("No space left on device")
        return insert(into, *more)

    with monkeypatch.context() as patch:
        patch.setattr(sql, "insert", full)
        assert portal.browser.get(line.callback_url, stop).status_code == 503
    assert not Inbound.objects.exists()
    assert portal.browser.get(line.callback_url, stop).status_code == 200 and opted_out(portal) == [line.phone]


@pytest.mark.parametrize(("button", "stopped"), [("opt-out", True), ("dismiss", False)])
def test_the_review_warns_of_a_possible_stop_until_someone_decides(portal, button, stopped):
    line = portal.line("kannel")
    key = portal.post(f"/campaigns/{portal.draft(line, 3)}/review")["id"]
    for phone in (line.phone, "+358509999999"):
        portal.text(line, "I might want to stop these one day", phone=phone)
    assert portal.get(f"/campaigns/{key}/review")["may_have_stopped"] == 1
    assert "may ask to stop" in portal.browser.get(f"/admin/campaigns/campaign/{key}/").text
    portal.browser.post(f"/admin/inbox/{portal.all('/inbound')[0]['id']}/{button}/")
    assert [(bool(row["flag"]), row["maybe_stop"]) for row in portal.all("/inbound")] == [(False, False), (True, True)]
    assert opted_out(portal) == [line.phone] * stopped and not review.of(Campaign.objects.get()).warnings


def test_a_joins_reply_needs_a_fallback_for_strangers(portal):
    line, club = portal.line("kannel"), portal.imported("phone,first name\n0401234567,Aino")["list"]
    rule = {"service": line.service, "word": "JOIN", "action": "join", "contact_list": club}
    for field in ("reply", "confirmation"):
        assert "{{first_name|friend}}" in portal.refusal("/keywords", **rule, **{field: "Hi {{first_name}}"})[field]


def test_twilios_yes_both_opts_back_in_and_confirms_a_join(portal):
    line, club = portal.line("twilio", {"default_opt_out": True}), portal.post("/lists", name="Club")["id"]
    portal.post("/keywords", service=line.service, word="JOIN", action="join", contact_list=club, confirmation="YES?")
    portal.text(line, "join")
    portal.post("/opt-outs", phone=line.phone)
    portal.text(line, "YES")
    assert portal.get(f"/lists/{club}")["size"] == 1 and not opted_out(portal)
