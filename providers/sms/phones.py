"""Phone numbers as people type them, to E.164. A doubtful one is refused, never guessed."""

import re
import unicodedata
from dataclasses import dataclass
from functools import cache
from importlib import resources

import phonenumbers
from django.utils.translation import gettext as _
from phonenumbers import PhoneNumber, PhoneNumberType, timezone

MARKETS = ("FI", "NO", "ES", "UA", "RU")
_MARKET_CODES = tuple(str(phonenumbers.country_code_for_region(region)) for region in MARKETS)
_MOBILE = (PhoneNumberType.MOBILE, PhoneNumberType.FIXED_LINE_OR_MOBILE)
_PLAIN = re.compile(r"\+?[0-9]{1,20}")
_EXPONENT = re.compile(r"\+?([0-9])(?:[.,]([0-9]+))?e\+?([0-9]{1,3})", re.IGNORECASE)
_DECIMAL = re.compile(r"(\+?[1-9][0-9]{4,}|\+?[0-9]{1,3}(?:[, ][0-9]{3}){2,})[.,]([0-9]{1,2})")
_THOUSANDS = re.compile(r"\+?[0-9]{1,3}(,[0-9]{3})+")
_DATE = re.compile(
    r"(19|20)\d\d([-./])[01]?\d\2[0-3]?\d([ T]\d\d:.*)?|[0-3]?\d([-./])[0-3]?\d\4(19|20)\d\d( \d\d?:.*)?"
)
_PUNCTUATION = re.compile(r"[\s()\[\]./'’\"\-‐-―−]")


class BadNumber(ValueError):
    """Its text says why, in words for staff."""


@dataclass(frozen=True, slots=True)
class Phone:
    e164: str
    mobile: bool
    landline: bool


def parse(typed: str, region: str) -> Phone:
    digits = typed if _PLAIN.fullmatch(typed) else _digits(typed)
    if digits.startswith("00"):
        digits = "+" + digits[2:]
    home = _valid(digits, region)
    abroad = _without_plus(digits) if not home or digits.startswith(_MARKET_CODES) else None
    if home and abroad and home != abroad:
        raise BadNumber(
            _("It could be %(home)s or %(abroad)s. Write it with + and the country code.")
            % {"home": home.e164, "abroad": abroad.e164}
        )
    if phone := home or abroad:
        return phone
    if digits.startswith("+"):
        raise BadNumber(_("No phone has this number. Check the country code and the length."))
    raise BadNumber(
        _("This is not a phone number in %(country)s. A number abroad needs + and its country code.")
        % {"country": countries().get(region, region)}
    )


def _digits(typed: str) -> str:
    if not typed.isascii():
        visible = (c for c in unicodedata.normalize("NFKC", typed) if unicodedata.category(c) != "Cf")
        typed = "".join(str(unicodedata.decimal(character, character)) for character in visible)
    text = typed.strip().lower().removeprefix("tel:").strip(" '=")
    if not text:
        raise BadNumber(_("There is no phone number."))
    if match := _EXPONENT.fullmatch(text):
        text = match[1] + (match[2] or "")
        if len(text) != int(match[3]) + 1:
            raise BadNumber(
                _("The spreadsheet cut the digits of this number. Format the column as text and fill it again.")
            )
    elif _DATE.fullmatch(text):
        raise BadNumber(_("This is a date, not a phone number."))
    elif match := _DECIMAL.fullmatch(text):
        if int(match[2]):
            raise BadNumber(_("This is an amount, not a phone number."))
        text = match[1]
    if _THOUSANDS.fullmatch(text):
        text = text.replace(",", "")
    text = _PUNCTUATION.sub("", text)
    if not _PLAIN.fullmatch(text):
        raise BadNumber(_("Write one phone number, with no letters or other text."))
    return text


def _without_plus(digits: str) -> Phone | None:
    """Read as international. A short foreign reading is more likely a typing error at home."""
    if digits[0] in "+0" or len(digits) < (10 if digits.startswith(_MARKET_CODES) else 11):
        return None
    phone = _valid("+" + digits, "")
    return phone if phone and phone.mobile else None


def _valid(digits: str, region: str) -> Phone | None:
    try:
        number = phonenumbers.parse(digits, region or None)
    except phonenumbers.NumberParseException:
        return None
    kind = phonenumbers.number_type(number)
    if kind == PhoneNumberType.UNKNOWN:
        return None
    return Phone(_e164(number), kind in _MOBILE, kind == PhoneNumberType.FIXED_LINE)


def _e164(number: PhoneNumber) -> str:
    return f"+{number.country_code}{phonenumbers.national_significant_number(number)}"


def from_gateway(given: str, region: str = "") -> str:
    """A gateway's spelling of a number. It came from the network, so it need not look valid."""
    digits = re.sub(r"[^0-9]", "", given)
    if not digits or len(digits) > 17 or re.search(r"[^\W\d]", given):
        return re.sub(r"[^\w +-]", "_", given.strip()[:32])  # a sender's name
    if given.startswith(("+", " ")) or digits.startswith("00"):
        return "+" + digits.removeprefix("00")
    abroad, home = _valid("+" + digits, ""), _valid(digits, region)
    if phone := (abroad if abroad and (abroad.mobile or not home) else home):
        return phone.e164
    return "+" + digits if len(digits) > 8 else digits


def spellings(typed: str, regions: list[str]) -> set[str]:
    """Every number that a search for `typed` could mean."""
    found = set()
    for region in {*regions, *MARKETS}:
        try:
            found.add(parse(typed, region).e164)
        except BadNumber:
            continue
    return found | {from_gateway(typed)} if re.fullmatch(r"[+\d\s()-]{3,}", typed) else found


def time_zones(e164: str) -> tuple[str, ...]:
    """Every zone the number may be in; none where that is not known."""
    try:
        zones = timezone.time_zones_for_number(phonenumbers.parse(e164))
    except phonenumbers.NumberParseException:
        return ()
    return tuple(zone for zone in zones if zone != timezone.UNKNOWN_TIMEZONE)


def national_digits(e164: str) -> str:
    try:
        return str(phonenumbers.parse(e164).national_number)
    except phonenumbers.NumberParseException:
        return e164


@cache
def countries() -> dict[str, str]:
    """Names by region code. They come from tzdata, as phonenumbers' own take 100 MB to load."""
    table = resources.files("tzdata").joinpath("zoneinfo/iso3166.tab").read_text("utf-8")
    names = dict(line.split("\t") for line in table.splitlines() if not line.startswith("#"))
    names |= {"AC": "Ascension Island", "TA": "Tristan da Cunha", "XK": "Kosovo"}
    named = {region: names.get(region, region) for region in phonenumbers.SUPPORTED_REGIONS}
    return dict(sorted(named.items(), key=lambda pair: unicodedata.normalize("NFKD", pair[1])))


def country_choices() -> list[tuple[str, str]]:
    return list(countries().items())
