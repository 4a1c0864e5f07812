import random
from contextlib import suppress
from datetime import UTC, datetime

import phonenumbers
import pytest
from hypothesis import given
from hypothesis import strategies as st

from providers import windows
from providers.sms import phones

pytestmark = pytest.mark.once
FINNISH = [
    *("040 123 4567", "+358401234567", "00358401234567", "358401234567", "401234567", "(040) 123-4567"),
    *("+358 (0)40 123 4567", "040.123.4567", "\u202a+358\xa040\u2011123\u200b4567\u202c", "＋３５８４０１２３４５６７"),
    *("'0401234567", "tel:+358401234567", "401234567.0", "358,401,234,567", "3.58401234567E+11", "358 401 234 567,00"),
]


@pytest.mark.parametrize(
    ("typed", "region", "e164"),
    [
        *((typed, "FI", "+358401234567") for typed in FINNISH),
        ("4799123456.0", "NO", "+4799123456"),
        ("99 12 34 56", "NO", "+4799123456"),
        ("8 (916) 123-45-67", "RU", "+79161234567"),
        ("9607123456", "RU", "+79607123456"),
        ("067 123 4567", "UA", "+380671234567"),
        ("612 34 56 78", "ES", "+34612345678"),
        ("380671234567", "FI", "+380671234567"),
        ("491701234567", "DE", "+491701234567"),
        ("4915112345678", "DE", "+4915112345678"),
        ("436641234567", "AT", "+436641234567"),
        ("393123456789", "IT", "+393123456789"),
        ("3931234567", "IT", "+393931234567"),
        ("6281234567890", "ID", "+6281234567890"),
        ("46701234567", "SE", "+46701234567"),
        ("13123456789", "CN", "+8613123456789"),
        ("8 495 123 45 67", "RU", "+74951234567"),
        *((typed, "MX", "+525512341001") for typed in ("+52 1 55 1234 1001", "5215512341001", "55 1234 1001")),
        *((typed, "AR", "+5491123456789") for typed in ("+541123456789", "011 15 2345-6789", "5491123456789")),
        *((typed, "BR", "+5511987654321") for typed in ("+55 11 8765-4321", "(11) 98765-4321", "551187654321")),
        ("+55 11 3765-4321", "BR", "+551137654321"),  # a landline has no ninth digit
        ("+229 97 12 34 56", "FI", "+2290197123456"),
    ],
)
def test_spellings_of_one_number(typed, region, e164):
    assert phones.parse(typed, region).e164 == e164


@pytest.mark.parametrize(
    ("typed", "region", "cause"),
    [
        ("3.58401E+11", "FI", "cut the digits"),
        ("3,58401E+11", "FI", "cut the digits"),
        ("4799123456", "FI", "could be"),
        ("4520120003", "FI", "could be"),
        ("436641234567", "DE", "could be"),
        ("6591234567", "ES", "not a phone number in Spain"),
        ("040 CALL NOW", "FI", "no letters"),
        ("040 123 4567 ext 2", "FI", "no letters"),
        ("0401234567 / 0501234567", "FI", "not a phone number"),
        ("2024-01-15", "FI", "date"),
        ("4012345.67", "FI", "amount"),
        ("+35840", "FI", "No phone"),
        (" ", "FI", "no phone number"),
    ],
)
def test_what_is_doubtful_is_refused_with_its_cause(typed, region, cause):
    with pytest.raises(phones.BadNumber, match=cause):
        phones.parse(typed, region)


@given(st.text("0123456789+-() .,Ee'\u200b٣²", max_size=24))
def test_no_digit_is_ever_invented(typed):
    try:
        national = phones.national_digits(phones.parse(typed, "NO").e164)
    except phones.BadNumber:
        return
    assert national in "".join(c for c in typed.translate({0x663: "3", 0xB2: "2"}) if c.isdigit())


@pytest.mark.parametrize("given", ["+79161234567", " 79161234567", "0079161234567", "79161234567", "89161234567"])
def test_a_gateways_spellings(given):
    assert phones.from_gateway(given, "RU") == "+79161234567"


@pytest.mark.parametrize(
    ("given", "region", "e164"),
    [
        ("0401231001", "FI", "+358401231001"),
        ("+0401231001", "FI", "+358401231001"),
        ("+3580401231001", "NO", "+358401231001"),
        ("612341003", "ES", "+34612341003"),
        ("2025550100", "US", "+12025550100"),
        ("491701234567", "DE", "+491701234567"),
        ("+5215512341001", "US", "+525512341001"),
        ("+999123456789", "FI", "+999123456789"),
    ],
)
def test_a_gateways_number_is_read_in_the_services_country(given, region, e164):
    assert phones.from_gateway(given, region) == e164


def test_a_mobile_without_its_plus_is_itself_or_refused_in_every_country():
    for region, origin in [(home, other) for home in phones.countries() for other in (home, *phones.MARKETS)]:
        if example := phonenumbers.example_number_for_type(origin, phonenumbers.PhoneNumberType.MOBILE):
            e164 = phones.identity(phonenumbers.format_number(example, phonenumbers.PhoneNumberFormat.E164))
            with suppress(phones.BadNumber):
                assert phones.parse(e164[1:], region).e164 == e164


@pytest.mark.parametrize(
    ("now", "opens"),
    [
        ("2026-10-25T18:30", "2026-10-25T18:30"),  # 19:30 in Berlin, on the day the clocks go back
        ("2026-10-25T19:00", "2026-11-01T08:00"),
        ("2026-10-24T12:00", "2026-10-25T08:00"),
        ("2026-03-28T12:00", "2026-03-29T07:00"),  # and on the day they go forward
    ],
)
def test_a_window_keeps_to_the_wall_clock(now, opens):
    now, opens = (datetime.fromisoformat(text).replace(tzinfo=UTC) for text in (now, opens))
    assert windows.opens_at({"sun": "09:00-20:00"}, ["Europe/Berlin"], now) == opens


def test_the_short_way_to_read_a_usual_mobile_agrees_with_the_long_one(monkeypatch):
    def read(typed, region):
        with suppress(phones.BadNumber):
            return phones.parse(typed, region)

    chance, cases = random.Random(0), []
    for region in phones.MARKETS * 60:
        example = phonenumbers.example_number_for_type(region, phonenumbers.PhoneNumberType.MOBILE)
        own, trunk = str(example.national_number if example else ""), phonenumbers.ndd_prefix_for_region(region, True)
        for kept in range(len(own) + 1):
            digits = own[:kept] + "".join(chance.choices("0123456789", k=len(own) - kept))
            cases += [(prefix + digits, region) for prefix in (trunk or "", "+" + phones.calling_code(region))]
    found = [read(*case) for case in cases]
    monkeypatch.setattr(phones, "_usual_mobile", lambda *_given: None)
    assert [(case, phone) for case, phone in zip(cases, found, strict=True) if phone != read(*case)] == []
    assert sum(map(bool, found)) > 2000
