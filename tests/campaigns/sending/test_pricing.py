"""Each recipient costs their own country's price, and nothing goes to a country that is not allowed."""

import random

import phonenumbers
import pytest
from django.core.exceptions import ValidationError

from campaigns.api.base import validated
from campaigns.compose import review
from campaigns.forms.prices import CountriesField, PricesField
from campaigns.forms.services import ServiceForm
from campaigns.models import Campaign, Inbound, Message
from campaigns.sending import tallies
from providers.models import Service
from providers.sms import phones
from tests.campaigns.sending.test_edits import edit

FINN, SWEDE, AMERICAN, JAMAICAN = "+358401000001", "+46701234567", "+12015550123", "+18762101234"


def costs(**which):
    return dict(Message.objects.filter(**which).values_list("country", "cost"))


@pytest.mark.once
def test_a_mobiles_country_is_the_one_that_the_library_finds():
    chance, compared = random.Random(1), 0
    for region in sorted(phonenumbers.SUPPORTED_REGIONS):
        example = phonenumbers.example_number_for_type(region, phonenumbers.PhoneNumberType.MOBILE)
        example = example or phonenumbers.example_number(region)
        code, own = example.country_code, phonenumbers.national_significant_number(example)
        for _ in range(300 if len(phonenumbers.region_codes_for_country_code(code)) > 1 else 3):
            kept = chance.randrange(1, len(own))
            phone = f"+{code}{own[:kept]}" + "".join(chance.choices("0123456789", k=len(own) - kept))
            number = phonenumbers.parse(phone)
            if phonenumbers.number_type(number) in phones._MOBILE:
                compared += 1
                assert phones.country_of(phone) == phonenumbers.region_code_for_number(number), phone
    assert compared > 5000


@pytest.mark.once
@pytest.mark.parametrize("phone", ["", "+", "16100", "46701234567", "SHOP", "+881612345678", "+999123456", "+1"])
def test_some_numbers_belong_to_no_country(phone):
    assert phones.country_of(phone) == ""


@pytest.mark.once
@pytest.mark.parametrize(
    "typed",
    [
        "Sweden 0.08\r\nno 0,065\n\n",
        "SE: €0.080\nNorway = 0.065 EUR",
        "Country\tMCC\tNetwork\tPrice\nSweden\t240\tTelia\t0.08\nSweden\t240\tTre\t0.07\nNorway\t242\tIce\t0.065",
        'ISO,Country,Code,Price\nSE,Sweden,+46,"0,08"\nNO,Norway,+47,0.065',
        "Ruotsi;0,08\nNorja;0,065",
        "| Sweden (SE) | EUR 0.08 |\n| NOR | .065 |",
    ],
)
def test_prices_are_read_as_typed_or_pasted(typed):
    assert PricesField().clean(typed) == {"NO": "0.065", "SE": "0.08"}


@pytest.mark.once
@pytest.mark.parametrize(
    ("typed", "said"),
    [
        ("SE 0.08\nAtlantis 0.1", "Line 2.*“Atlantis” is not a country"),
        ("Sweden\nNorway 0.1", "Line 1.*one price"),
        ("SE\t0.08\t0.07", "one price"),
        ("+1\t0.08", "not a country"),
        ("SE -0.08", "greater than or equal to 0"),
        ("SE 0.0000001", "5 decimal places"),
        ({"SE": "NaN"}, "decimal number|a number"),
    ],
)
def test_a_bad_price_is_refused_with_its_line(typed, said):
    with pytest.raises(ValidationError, match=said):
        PricesField().clean(typed)


@pytest.mark.once
def test_every_country_reads_back_as_the_form_shows_it():
    everywhere = sorted(phones.countries())
    for field, value in ((CountriesField(), everywhere), (PricesField(), dict.fromkeys(everywhere, "10"))):
        assert field.clean(field.prepare_value(value)) == value


def test_the_api_keeps_prices_and_countries_until_they_are_changed(portal):
    line = portal.line("steam", prices={"se": "0.080"}, countries=["SE", "FI"])
    kept = edit(portal, line, name="Renamed")
    assert (kept["prices"], kept["countries"]) == ({"SE": "0.08"}, ["FI", "SE"])
    assert "XX" in portal.refusal(f"/services/{line.service}", method="PATCH", countries=["XX"])["countries"]
    cleared = edit(portal, line, prices={}, countries=None)
    assert (cleared["prices"], cleared["countries"]) == ({}, [])


def test_a_campaign_costs_each_recipients_own_price_as_it_was_at_the_launch(portal):
    line = portal.line("steam", price="0.05", prices={"SE": "0.08", "JM": "0.2"}, monthly_limit="0.37")
    key = portal.draft(line, [FINN, SWEDE, AMERICAN, JAMAICAN])
    assert "0.38 EUR" in portal.refusal(f"/campaigns/{key}/launch", 409)["campaign"]
    edit(portal, line, monthly_limit="0.38")
    portal.post(f"/campaigns/{key}/launch")
    edit(portal, line, prices={"SE": "9"}, monthly_limit=None)
    portal.finish(key)
    assert costs(campaign=key) == {"FI": 50_000, "SE": 80_000, "US": 50_000, "JM": 200_000}
    assert tallies.of_campaign(Campaign.objects.get()).charged.micros == 380_000
    assert costs(pk=portal.send(line, to=SWEDE)) == {"SE": 9_000_000}


@pytest.mark.parametrize("change", [{"prices": {"SE": "0.08"}}, {"countries": ["FI"]}])
def test_new_prices_or_countries_void_a_review(portal, change):
    line = portal.line("steam")
    portal.post(f"/campaigns/{(key := portal.draft(line, [SWEDE]))}/review")
    edit(portal, line, **change)
    assert "Review it again" in portal.campaign(key)["reason"]


def test_a_country_is_judged_by_the_number_and_not_by_its_calling_code(portal):
    line = portal.line("steam", countries=["FI", "US"])
    portal.post(f"/campaigns/{(key := portal.draft(line, [FINN, AMERICAN, JAMAICAN]))}/review")
    assert review.of(Campaign.objects.get()).left_out == [("Jamaica is not among the service's allowed countries.", 1)]
    portal.finish(portal.post(f"/campaigns/{key}/launch")["id"])
    assert {sms.phone for sms in line.twin.ledger} == {FINN, AMERICAN}
    assert "Jamaica" in portal.refusal("/messages", 409, service=line.service, to=JAMAICAN, text="Hi")["to"]


def test_queued_messages_meet_the_countries_at_the_claim(portal):
    line = portal.line("steam")
    key, single = portal.launch(line, [FINN, SWEDE]), portal.send(line, to=SWEDE)
    edit(portal, line, countries=["FI"])
    assert portal.finish(key)["skipped"] == 1
    assert "Sweden" in portal.message(single, "skipped")["reason"]
    assert line.received(SWEDE) == []


@pytest.mark.parametrize("gateway", ["kannel", "altiria", "wings"])  # the last two reply in the response
def test_no_reply_goes_abroad_but_a_stop_from_there_holds(portal, gateway):
    line = portal.line(gateway, countries=["FI", "ES", "RU"], fallback_reply="Thanks")
    assert portal.text(line, "Hello") == ["Thanks"]
    assert Message.objects.get().inline == (gateway != "kannel")
    unavoidable = ["Gracias por tu mensaje."] if gateway == "altiria" else []  # the gateway's own
    assert portal.text(line, "Hello", SWEDE) == portal.text(line, "STOP", SWEDE) == unavoidable
    assert not Message.objects.filter(phone=SWEDE).exists()
    assert "Sweden is not among" in Inbound.objects.get(phone=SWEDE, text="Hello").flag
    assert [row["phone"] for row in portal.all("/opt-outs")] == [SWEDE]


def test_the_review_has_the_cost_of_each_country_here_and_on_other_services(portal):
    line = portal.line("twilio", prices={"SE": "10", "FI": "0.05"})
    portal.line("kannel", name="Dearer", price="1", prices={"SE": "20"})
    portal.line("kannel", name="Home only", price="1", countries=["FI"])
    portal.post(f"/campaigns/{(key := portal.draft(line, [FINN, SWEDE], 'x' * 161))}/review")
    assert [list(row.values()) for row in portal.get(f"/campaigns/{key}/review")["countries"]] == [
        ["SE", "Sweden", 1, 2, "10", "20"],
        ["FI", "Finland", 1, 2, "0.05", "0.1"],
    ]
    page = portal.browser.get(f"/admin/campaigns/campaign/{key}/").text
    assert all(shown in page for shown in ("Cost by country", "20.10 EUR", "42.00 EUR")) and "Home only" not in page


def test_the_preview_has_the_recipients_price(portal):
    line = portal.line("twilio", price="0.05", prices={"SE": "0.08"})
    typed = {"service": line.service, "to": SWEDE, "text": "Hi"}
    assert "0.08 EUR each" in portal.browser.post("/admin/compose/preview/", typed).text


def test_a_pasted_price_in_another_currency_is_refused(portal):
    service = Service.objects.get(pk=portal.line("twilio").service)
    for typed in ("Sweden $0.08", "Sweden\t0,08 SEK"):
        with pytest.raises(ValidationError, match="Nothing is converted"):
            validated(ServiceForm, {"prices": typed}, instance=service)
    assert validated(ServiceForm, {"prices": "USA €0.01"}, instance=service).cleaned_data["prices"] == {"US": "0.01"}
