"""The phone number of a row, from cells that may hold a date, several numbers, or what is left of one."""

import re
from collections.abc import Iterable
from contextlib import suppress

from django.utils.translation import gettext as _

from providers.sms import phones
from providers.sms.phones import BadNumber, Phone

_SEPARATOR = re.compile(r":::|[;,/\\|&\n]|\s(?:or|and|tai|ja|eller|og|[oyиі]|или|або|та)\s|(?<=\d)\s+(?=\(?\+)")
_SHORT_DATE = re.compile(r"[0-3]?\d([./-])[01]?\d\1\d\d( \d\d?[:.]\d\d.*)?|[01]?\d/[0-3]?\d/\d\d( \d\d?:\d\d.*)?")
_RANGE = re.compile(r"([^-]*\d{5})\s*[-–]\s*\d{1,2}")
# What is left of a number that once passed through a CSV file as 3.58401E+11.
_CUT = re.compile(r"([1-9]\d{3}(?!00)\d\d0{6,9})([.,]0+)?")
_WHOLE = 7  # the fewest digits that make a number, and not an area code or another ending
_LONGEST_CELL = 200


def read(text: str, region: str) -> Phone:
    """The one number in a cell, or the first mobile of several."""
    bare = text.replace(" ", "")
    if "000000" in bare and (cut := _CUT.fullmatch(bare)):
        return phones.parse(f"{int(cut[1]):.5E}", region)
    if (bare.removeprefix("+").isdigit() and len(bare) <= 2 * _WHOLE) or len(text) > _LONGEST_CELL:
        return phones.parse(bare, region)
    if _SHORT_DATE.fullmatch(text):
        raise BadNumber(_("This is a date, not a phone number."))
    if (span := _RANGE.fullmatch(text)) and _valid(span[1], region):
        raise _several()
    parts = [part for part in _SEPARATOR.split(text) if part.strip()]
    if len(parts) > 1 and _length(parts[0]) >= _WHOLE and not re.fullmatch(r"\d+,\d\d?(E\+?\d+)?", text):
        return _first_mobile(parts, region)
    try:
        return phones.parse(text, region)
    except BadNumber:
        if 2 * _WHOLE < _length(text) < 32 and (halves := _halves(text, region)):
            return _first_mobile(halves, region)
        raise


def read_in(text: str, country: str, by_code: bool, region: str) -> Phone:
    """Where the row names its country. A calling code is part of the number; an address is only where they live."""
    code = phones.calling_code(country)
    if by_code and (bare := text.replace(" ", "")).isdigit() and not bare.startswith(("00", code)):
        with suppress(BadNumber):
            return phones.parse(f"+{code}{bare}", country)
    phone = read(text, country)
    if not by_code and not phone.mobile:
        _refuse_rivals(phone, text, [region])
    return phone


def read_among(text: str, region: str, others: Iterable[str]) -> Phone:
    """Where the row names no country, although other rows name these."""
    _refuse_rivals(phone := read(text, region), text, others)
    return phone


def with_plus(text: str) -> Phone | None:
    """The mobile that bare digits are if they start with a country code."""
    phone = _valid(f"+{text}", "") if text.isdigit() and not _CUT.fullmatch(text) else None
    return phone if phone and phone.mobile else None


def is_international(text: str) -> bool:
    return bool(re.match(r"[^\d+]*(\+|00)", text))


def _refuse_rivals(phone: Phone, text: str, regions: Iterable[str]) -> None:
    for region in () if is_international(text) else regions:
        if (rival := _valid(text, region)) and rival.mobile and rival != phone:
            raise BadNumber(
                _("It could be %(home)s or %(abroad)s. Write it with + and the country code.")
                % {"home": phone.e164, "abroad": rival.e164}
            )


def _first_mobile(parts: list[str], region: str) -> Phone:
    """Not where a part is only another ending, as in 040 1234567/8, since the first may be cut short too."""
    if all(_length(part) >= _WHOLE for part in parts):
        for part in parts[:10]:
            if (phone := _valid(part.strip(), region)) and phone.mobile:
                return phone
    raise _several()


def _halves(text: str, region: str) -> list[str]:
    """Two numbers with only a space between them, if there is one way to part them."""
    splits = [[text[: gap.start()], text[gap.end() :]] for gap in re.finditer(r"\s+", text)]
    whole = [split for split in splits if all(_length(half) >= _WHOLE for half in split)]
    found = [split for split in whole if all(_valid(half, region) for half in split)]
    return found[0] if len(found) == 1 else []


def _valid(text: str, region: str) -> Phone | None:
    try:
        return read(text, region)
    except BadNumber:
        return None


def _length(text: str) -> int:
    return sum(map(str.isdigit, text))


def _several() -> BadNumber:
    return BadNumber(_("There are several numbers in one cell, and no clear mobile among them. Keep one."))
