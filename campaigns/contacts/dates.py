"""The date in a contact's field. Fields are text, written as each country and spreadsheet writes dates."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, time
from functools import cache, lru_cache
from typing import Protocol

from babel import Locale, UnknownLocaleError
from django.utils import timezone

from providers.sms import phones

_LANGUAGES = ("en", "en_GB", "fi", "nb", "sv", "es", "uk", "ru")
_FILLERS = {"de", "del", "a", "las", "at", "of", "st", "nd", "rd", "th", "klo", "kl", "den", "г", "года", "р", "року"}
_FILLERS |= {"в", "о"}
_LONGEST = 70
_YEARS_AHEAD = 10  # a year of two digits is at most this far in the future
_LEAP_YEAR = 2000
_TWO_WAYS = re.compile(r"\D{0,15}(0?[1-9]|1[0-2])[./ -]+(0?[1-9]|1[0-2])(?!\d)")
_NAMED = re.compile(r"[0-9][ ./-]+[^\W\d_]{3}")
_TIME = re.compile(
    r"(?:(?<=\d)t|\s)(\d\d?)(?::|\.(?=\d\d(?:\.\d\d)?$))(\d\d)(?:[:.](\d\d)(?:[.,]\d+)?)?"
    r"\s*(?:([ap])\.?\s?m\.?)?\s*(?:z|utc|[+-]\d\d:?\d\d)?$"
)
_WORD = re.compile(r"[^\W\d_]+(?:['ʼ’][^\W\d_]+)?")


class HasFields(Protocol):
    @property
    def phone(self) -> str: ...
    @property
    def fields(self) -> Mapping[str, str]: ...
    @property
    def date_countries(self) -> Mapping[str, str] | None: ...


@dataclass(frozen=True, slots=True)
class Reading:
    date: date
    time: time | None  # as written, in no zone
    has_year: bool  # a birthday may have none, and its `date` is then in a leap year


def of(contact: HasFields, field: str) -> Reading | None:
    """None if the field holds no date."""
    text = contact.fields.get(field, "")
    return read(text, country_of(contact, field)) if text else None


def country_of(contact: HasFields, field: str) -> str:
    """That of the import that brought the value, or else that of the number."""
    return (contact.date_countries or {}).get(field) or phones.countries_by_code(contact.phone)[0]


def depends_on_country(text: str, country: str = "") -> bool:
    """Whether the day and the month could change places, as in 3/4/2025, or the words are this country's alone."""
    if _TWO_WAYS.match(text):
        return read(text, "US") != read(text, "GB")
    return bool(country and country not in phones.MARKETS and _NAMED.search(text)) and read(text, country) != read(text)


@lru_cache(maxsize=50_000)
def read(text: str, country: str = "") -> Reading | None:
    if not text or len(text) > _LONGEST:
        return None
    text = " ".join(text.casefold().split())
    with suppress(ValueError):
        if (clock := _TIME.search(text)) and (day := _day(text[: clock.start()], country)):
            return Reading(day[0], _time(clock), day[1])
        if day := _day(text, country):
            return Reading(day[0], None, day[1])
    return None


def _time(clock: re.Match[str]) -> time:
    hour = int(clock[1]) % 12 + 12 * (clock[4] == "p") if clock[4] else int(clock[1])
    return time(hour, int(clock[2]), int(clock[3] or 0))


def _day(text: str, country: str) -> tuple[date, bool] | None:
    months, ignored = _words(country)
    words, numbers = _WORD.findall(text), re.findall("[0-9]+", text)
    if re.search(r"[^\w\s.,/'ʼ’-]", text) or any(word not in months and word not in ignored for word in words):
        return None
    if named := [months[word] for word in words if word in months]:
        # The last, as "mar" is also Tuesday in Spanish.
        parts = _beside_month(numbers, str(named[-1]))
    else:
        parts = _in_figures(numbers, text, country)
    if not parts or len(parts[0]) not in (0, 2, 4) or len(parts[1]) > 2 or len(parts[2]) > 2:
        return None
    return date(_year(parts[0]), int(parts[1]), int(parts[2])), bool(parts[0])


def _beside_month(numbers: list[str], month: str) -> tuple[str, str, str] | None:
    match numbers:
        case [day]:
            return "", month, day
        case [first, second]:
            return (first, month, second) if len(first) == 4 else (second, month, first)
    return None


def _in_figures(numbers: list[str], text: str, country: str) -> tuple[str, str, str] | None:
    if len(numbers) == 3 and len(numbers[0]) == 4:
        return numbers[0], numbers[1], numbers[2]
    if len(numbers) != 3 and not re.fullmatch(r"[0-9]+(\.[0-9]+\.|/[0-9]+)", text):
        return None  # 5.3 is an amount
    first, second, year = [*numbers, ""][:3]
    month_first = int(second) > 12 or (int(first) <= 12 and _month_first(country))
    return (year, first, second) if month_first else (year, second, first)


def _year(digits: str) -> int:
    if len(digits) != 2:
        return int(digits or _LEAP_YEAR)
    latest = timezone.localdate().year + _YEARS_AHEAD
    return latest - (latest - int(digits)) % 100


@cache
def _locale(country: str) -> Locale | None:
    with suppress(UnknownLocaleError, ValueError):
        return Locale.parse(f"und_{country}") if country else None
    return None


@cache
def _month_first(country: str) -> bool:
    return bool((locale := _locale(country)) and locale.date_formats["short"].pattern.startswith("M"))


@cache
def _words(country: str) -> tuple[dict[str, int], set[str]]:
    """The months by name, and the other words that a date may hold: in the markets' languages, and the country's."""
    months, ignored = dict[str, int](), set(_FILLERS)
    for locale in filter(None, [*map(Locale.parse, _LANGUAGES), _locale(country)]):
        for context in ("format", "stand-alone"):
            for width in ("wide", "abbreviated"):
                months |= {name.casefold().strip("."): n for n, name in locale.months[context][width].items()}
                ignored |= {name.casefold().strip(".") for name in locale.days[context][width].values()}
    return months, ignored
