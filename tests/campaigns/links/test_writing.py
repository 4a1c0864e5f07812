"""What the composer says of a text's way out and its links, and a keyword's poster."""

import pytest

from campaigns.links import way_out
from campaigns.links.poster import Poster
from campaigns.models import Keyword
from providers.models import Service

pytestmark = pytest.mark.once
LINK = "\nOpt out: {{opt_out_link}}"


def preview(portal, line, text, **more):
    return portal.post("/preview", text=text, service=line.service, as_campaign=True, **more)


def test_an_invitation_to_text_a_stop_word_is_told_from_other_uses_of_the_word(portal):
    service = Service.objects.get(pk=portal.line("kannel").service)
    offers = ["Reply STOP to opt out", "txt stop to end", "Sale. STOP", "STOP=end", "STOP to 16100", 'Send "STOP".']
    offers += [
        "Vastaa LOPETA",
        "Send STOPP til 16100",
        "Responde BAJA",
        "Надішліть СТОП на 16100",
        "{{ Opt out link }}",
    ]
    others = [
        "Stop by today",
        "NON-STOP SALE",
        "Your ONE STOP SHOP",
        "Offers END 31.12.",
        "Cancel any time",
        "STOP 50% off",
    ]
    assert [text for text in offers + others if way_out.works(text, service)] == offers
    assert not any(way_out.offered(text, service) for text in others)


@pytest.mark.parametrize(
    ("gateway", "service", "text", "why", "kept"),
    [
        ("kannel", {}, "Sale today.", "no way to opt out", "Sale today."),
        ("steam", {}, "Sale today. Reply STOP to opt out.", "receives no messages", "Sale today."),
        ("kannel", {"sender": "Shop"}, "Sale! To opt out, reply STOP. Shop", "sender name", "Sale! Shop"),
        ("kannel", {"sender": "Shop"}, "Sale 20% off, reply STOP to end", "sender name", "Sale 20% off"),
        ("kannel", {}, "Sale. Text STOP to 99999", "no service here receives", "Sale."),
        ("kannel", {"prefix": "SHOP"}, "Sale. Reply STOP", "must start with SHOP", "Sale."),
    ],
)
def test_a_way_out_that_is_missing_or_dead_is_named_and_mended(portal, gateway, service, text, why, kept):
    line = portal.line(gateway, region="GB", **service)
    found = preview(portal, line, text)
    assert why in found["warnings"][0] and found["mended"] == kept + LINK
    assert not preview(portal, line, found["mended"])["mended"]
    page = portal.browser.post("/admin/compose/preview/", {"service": line.service, "text": text})
    assert why in page.text and page.context["state"]["mended"] == found["mended"]
    portal.post(f"/campaigns/{(key := portal.draft(line, 1, text))}/review")
    assert why in portal.get(f"/campaigns/{key}/review")["link_warnings"][0]
    assert why in portal.browser.get(f"/admin/campaigns/campaign/{key}/").text


def test_a_name_may_point_to_a_number_and_a_footer_is_judged_too(portal):
    line = portal.line("kannel", sender="Shop", prefix="SHOP")
    assert preview(portal, line, "Sale. Text SHOP STOP to 16100.")["warnings"] == []
    portal.call("PATCH", f"/services/{line.service}", footer="Reply STOP")
    found = preview(portal, line, "Sale")
    assert "footer" in found["warnings"][0] and not found["mended"]


def test_links_that_phones_cannot_reach_or_that_cost_a_gateway_its_batches_are_warned_of(portal, settings):
    line = portal.line("steam")
    for base in ("", "http://192.168.1.5", "http://portal", "https://sms.internal"):
        settings.LINK_URL = base
        assert "cannot reach" in str(preview(portal, line, LINK)["warnings"])
    settings.LINK_URL = "https://go.example.com"
    batching, untracked = (
        preview(portal, line, LINK)["warnings"],
        preview(portal, portal.line("kannel"), "shop.fi/a" + LINK, track_links=True)["warnings"],
    )
    assert ["request for each person" in why for why in batching] == [True]
    assert [why[:24] for why in untracked] == ["shop.fi/a is not tracked"]


def test_a_join_keyword_has_a_poster_that_fills_in_all_that_must_be_texted(portal):
    line, club = portal.line("kannel", prefix="SHOP", number="040 123 4567"), portal.post("/lists", name="Club")["id"]
    key = portal.post("/keywords", service=line.service, word="LIITY", action="join", contact_list=club)["id"]
    poster = Poster.of(Keyword.objects.get())
    portal.text(line, poster.text, to=poster.number)
    assert poster == Poster("+358401234567", "SHOP LIITY") and portal.get(f"/lists/{club}")["size"] == 1
    assert "Skannaa ja liity" in portal.browser.get(f"/admin/campaigns/keyword/{key}/poster/").text
    for kind, start, type_ in (("svg", b"<?xml", "image/svg+xml"), ("png", b"\x89PNG", "image/png")):
        file = portal.request("GET", f"/keywords/{key}/poster?format={kind}")
        assert file.getvalue().startswith(start) and file["Content-Type"] == type_
    portal.call("PATCH", f"/services/{line.service}", number="", sender="Shop")
    assert "no number" in portal.refusal(f"/keywords/{key}/poster", 409, "GET")["service"]
