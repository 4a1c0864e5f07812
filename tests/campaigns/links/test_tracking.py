"""Tracked links, and the results that they give."""

import csv
import html
import json
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.measure import call_all
from campaigns.links import addresses, codes
from campaigns.models import Activity, Click, Message
from campaigns.models.links import SERIALS
from providers.sandbox.courier import Call
from tests.campaigns.links.conftest import IPHONE, last_links, links_in
from tests.harness.client import numbers

SALE = "https://example.com/sale"


@pytest.fixture
def line(portal):
    return portal.line("kannel", price="0.1")


@given(st.integers(0, SERIALS - 1), st.integers(1, 10**15 - 1))
def test_a_code_has_one_length_and_only_its_key_reads_it(serial, number):
    cipher, other = codes.Cipher("ab" * 32), codes.Cipher("cd" * 32)
    [code] = cipher.codes(serial, [f"+{number}"])
    assert re.fullmatch(r"[0-9A-Za-z]{14}", code) and cipher.read([code]) == [(serial, f"+{number}")] != other.read(
        [code]
    )


def test_a_code_that_has_been_sent_never_changes_its_meaning():
    assert codes.Cipher("ab" * 32).read(["qWqOZYqLIIJC8L"]) == [(1234567890, "+358401234567")]


@pytest.mark.parametrize(
    ("text", "found"),
    [
        ("See https://a.example/x.", ["https://a.example/x"]),
        ("(https://a.example/x_(y)), www.b.example!", ["https://a.example/x_(y)", "www.b.example"]),
        ("«HTTP://a.example/ä?b=1&c#d»🎉 https://a.example🎉", ["HTTP://a.example/ä?b=1&c#d", "https://a.example"]),
        ("https://a.example/{{first name|dear friend}}?x=1 ok", ["https://a.example/{{first name|dear friend}}?x=1"]),
        ("https://{{shop}}.example https://a.example{{path}} https://a.example/${id}", []),
        ("{{url|https://a.example}} me@www.example.com https:// www. https://a@b.example", []),
    ],
)
def test_addresses_are_found_without_what_surrounds_them(text, found):
    assert [text[start:end] for start, end in addresses.tracked(text)] == found


@pytest.mark.parametrize(
    ("address", "value", "led_to"),
    [
        ("www.a.example", "", "https://www.a.example?utm_medium=sms"),
        ("https://a.example/?a=%20+b&a#top?x", "", "https://a.example/?a=%20+b&a&utm_medium=sms#top?x"),
        ("https://a.example/?utm_medium=own", "", "https://a.example/?utm_medium=own"),
        ("https://a.example/?q={{v}}", "a&b=#\r\n/", "https://a.example/?q=a%26b%3D%23%0D%0A%2F&utm_medium=sms"),
        ("https://a.example/{{v}}/{{w|x}}", "b/ö?", "https://a.example/b/%C3%B6%3F/x?utm_medium=sms"),
        ("https://bücher.example/ä", "", "https://xn--bcher-kva.example/%C3%A4?utm_medium=sms"),
    ],
)
def test_a_destination_keeps_its_query_and_fragment_and_takes_values_as_data(address, value, led_to):
    assert addresses.destination(address, {"v": value}, {"utm_medium": "sms"}) == led_to


def test_nothing_is_tracked_unless_asked_for(portal, line):
    portal.finish(portal.launch(line, 1, SALE))
    assert line.received() == [SALE]


def test_a_link_leads_where_it_did_when_it_was_sent_and_the_preview_had_its_length(portal, line, phone):
    text, audience = f"Hi: {SALE}?n={{{{name}}}}#top, {{{{opt_out_link}}}}", portal.audience(numbers(2))
    form = {"service": line.service, "lists": audience, "text": text, "track_links": "on"}
    shown = portal.browser.post("/admin/compose/preview/", form).context["text"]
    portal.finish(portal.launch(line, {"lists": [audience]}, text, track_links=True, utm_campaign="Spring sale"))
    assert {len(sent) for sent in line.received()} == {len(shown)} and len(set(links_in(str(line.received())))) == 4
    portal.imported(f"phone,name\n{line.phone},Changed", into=audience)
    answer = phone.get(last_links(line)[0] + "?n=other&next=https://other.example")
    tags = "utm_source=16100&utm_medium=sms&utm_campaign=Spring+sale"
    assert (answer.status_code, answer["Location"]) == (302, f"{SALE}?n=N1000001&{tags}#top") and not phone.cookies


def test_previews_scanners_and_staff_are_redirected_and_not_counted(portal, line, phone):
    portal.post(f"/campaigns/{(key := portal.draft(line, 1, SALE, track_links=True))}/review")
    answers = [phone.get(link := Message.objects.get().text)]
    portal.finish(portal.post(f"/campaigns/{key}/launch")["id"])
    agents = ["", "Dalvik/2.1.0 (Linux; U; Android 13)", "WhatsApp/2.23.20.0", "curl/8.4.0", "GoogleMessages/20.2"]
    agents.append("Mozilla/5.0 (Macintosh) Safari/601.2.4 facebookexternalhit/1.1 Facebot Twitterbot/1.0")
    answers += [phone.get(link, headers={"User-Agent": agent}) for agent in agents]
    answers += [phone.head(link), phone.get(link, headers={"Sec-Purpose": "prefetch"})]
    assert {answer["Location"] for answer in answers} == {SALE} and portal.campaign(key)["clicks"] == 0
    phone.get(link)
    assert portal.campaign(key)["clicks"] == 1


@pytest.fixture
def clicked(portal, line, phone):
    """Of four people, the first clicks both links and one twice, and the second clicks one."""
    key = portal.launch(line, 4, f"{SALE} {SALE}/{{{{name}}}} {SALE}/unseen", track_links=True)
    portal.reach(key, delivered=4)
    first, second = (last_links(line, number) for number in numbers(2))
    for link in (first[0], first[0], first[1], second[0]):
        phone.get(link)
    return key


def test_results_count_people_everywhere(portal, line, clicked):
    found = portal.get(f"/campaigns/{clicked}/clicks")
    assert [(link["people"], link["clicks"]) for link in found["links"]] == [(2, 3), (1, 1), (0, 0)]
    assert (
        found["people"] == sum(step["people"] for step in found["over_time"]) == portal.campaign(clicked)["clicks"] == 2
    )
    reported = Activity.objects.filter(kind=Activity.Kind.CLICK, campaign=clicked, service=line.service, country="FI")
    assert sum(reported.values_list("number", flat=True)) == 2
    assert float(found["cost_per_click"]) == 0.2
    assert "0.20 EUR" in portal.browser.get(f"/admin/campaigns/campaign/{clicked}/").text
    export = portal.request("POST", f"/campaigns/{clicked}/export?format=plain_csv").getvalue().decode()
    rows = [(bool(row["clicked_at"]), row["clicked_links"]) for row in csv.DictReader(export.splitlines())]
    assert rows == [(True, f"{SALE} {SALE}/{{{{name}}}}"), (True, SALE), (False, ""), (False, "")]
    assert "2 times" in portal.browser.get(f"/admin/campaigns/contact/{line.phone}/").text
    held = json.loads(portal.request("POST", "/personal-data", json={"phone": line.phone}).getvalue())
    assert sorted(click["times"] for click in held["clicks"]) == [1, 2]


def test_those_who_got_it_and_did_not_click_are_the_next_audience(portal, line, clicked):
    page = portal.browser.get(f"/admin/campaigns/campaign/{clicked}/").text
    offered = portal.browser.get(html.unescape(re.search(r'href="([^"]*not_clicked[^"]*)"', page)[1]))
    smart = portal.post("/lists", name="Quiet", conditions=offered.context["form"].initial["conditions"])["id"]
    portal.finish(portal.launch(line, {"lists": [smart]}, "Again"))
    assert sorted(sms.phone for sms in line.twin.ledger if sms.text == "Again") == numbers(4)[2:]


def test_after_erasure_the_totals_stay_and_the_link_tells_and_records_nothing(portal, line, clicked, phone):
    portal.post("/erasures", phone=line.phone)
    before = list(Click.objects.order_by("pk").values())
    assert (
        phone.get(last_links(line)[1])["Location"] == f"{SALE}/"
        and list(Click.objects.order_by("pk").values()) == before
    )
    assert portal.campaign(clicked)["clicks"] == 2
    assert not portal.browser.get(f"/admin/campaigns/contact/{line.phone}/").context["clicks"]


def test_a_reviewed_draft_with_links_can_be_edited_and_deleted(portal, line):
    portal.post(f"/campaigns/{(key := portal.draft(line, 1, SALE, track_links=True))}/review")
    assert portal.call("PATCH", f"/campaigns/{key}", text=f"{SALE}/new")["track_links"]
    assert [link["address"] for link in portal.get(f"/campaigns/{key}/clicks")["links"]] == [f"{SALE}/new"]
    portal.call("DELETE", f"/campaigns/{key}")


def test_a_host_for_links_serves_nothing_else(portal, line, phone, settings):
    settings.LINK_URL, settings.ALLOWED_HOSTS = "https://go.example.com", ["*"]
    portal.finish(portal.launch(line, 1, SALE + " {{opt_out_link}}", track_links=True))
    others = ["/", "/admin/login/", "/api/v1/docs", "/healthz", "/static/smsportal/portal.css", line.callback_url]
    for host in ("go.example.com", "GO.example.com.:443"):
        statuses = [phone.get(url, headers={"Host": host}).status_code for url in (*last_links(line), *others)]
        assert statuses == [302, 200, *[404] * len(others)]
    assert last_links(line)[0].startswith("https://go.example.com/") and phone.get("/admin/login/").status_code == 200


@pytest.mark.slow
def test_the_real_server_counts_every_click_and_keeps_its_link_host_apart(serve, database):
    portal = serve(database, SMSPORTAL_LINK_URL="http://go.example.com")
    portal.finish(key := portal.launch(line := portal.line("kannel"), 30, SALE, track_links=True))
    headers = {"Host": "go.example.com", "User-Agent": IPHONE}
    urls = [text.replace("http://go.example.com", portal.url) for text in line.received()]
    assert portal.session.head(urls[0], headers=headers).headers["Location"] == SALE
    calls = [Call(url, headers={"User-Agent": IPHONE}) for url in urls * 3]
    call_all(portal.url, iter(calls), 16)
    assert portal.get(f"/campaigns/{key}/clicks")["links"] == [{"address": SALE, "people": 30, "clicks": 90}]
    assert portal.session.get(line.callback_url, headers=headers).status_code == 404
