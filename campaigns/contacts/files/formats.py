"""Dates and amounts as a spreadsheet shows them, from the cell's number format."""

import re
from datetime import date, datetime, time, timedelta
from decimal import ROUND_HALF_UP, Context, Decimal

from django.utils import dates, translation

from campaigns.contacts.files.cells import Number

# A file holds neither separators nor the standard date: its reader's country supplies them.
# Language, decimal sign, thousands sign, short date.
_STYLES = {
    "FI": ("fi", ",", " ", "d.m.yyyy"),
    "NO": ("nb", ",", " ", "dd.mm.yyyy"),
    "ES": ("es", ",", ".", "dd/mm/yyyy"),
    "UA": ("uk", ",", " ", "dd.mm.yyyy"),
    "RU": ("ru", ",", " ", "dd.mm.yyyy"),
    "SE": ("sv", ",", " ", "yyyy-mm-dd"),
    "DE": ("de", ",", ".", "dd.mm.yyyy"),
    "GB": ("en", ".", ",", "dd/mm/yyyy"),
    "US": ("en", ".", ",", "m/d/yyyy"),
}
_ELSEWHERE = ("en", ".", ",", "yyyy-mm-dd")
_STANDARD_DATES = {"mm-dd-yy": "{}", "m/d/yy": "{}", "m/d/yy h:mm": "{} h:mm", "general": "{}"}
_TOKEN = re.compile(r'"[^"]*"|\\.|[_*].|\[[^\]]*\]|am/pm|general|e[+-]0+|y+|m+|d+|h+|s+|.', re.IGNORECASE | re.DOTALL)
_WIDE = Context(prec=400, rounding=ROUND_HALF_UP)


def show(value: object, pattern: str, region: str) -> str:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return number(_amount(Decimal(f"{value:.15g}"), pattern, region), value)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}" + f":{seconds:02}" * ("s" in pattern.lower())
    if isinstance(value, time):
        value = datetime.combine(date(1900, 1, 1), value)
    if isinstance(value, date):
        return _date(value if isinstance(value, datetime) else datetime.combine(value, time()), pattern, region)
    return "" if value is None else str(value)


def number(shown: str, value: float) -> Number:
    cell = Number(shown.strip())
    cell.digits = f"{value:.15g}"
    if re.fullmatch(r"\d{6}0{6,}", cell.digits) and cell.digits[4:6] != "00":
        # What is left of a number that once passed through a CSV file as 3.58401E+11.
        cell.digits = f"{value:.5E}"
    elif re.fullmatch(r"[+0][\d\s()-]+", cell):
        cell.digits = str(cell)  # the format supplies the plus or the zero
    return cell


def _sections(pattern: str) -> list[list[str]]:
    sections: list[list[str]] = [[]]
    for token in _TOKEN.findall(pattern):
        sections.append([]) if token == ";" else sections[-1].append(token)
    return sections


def _literal(token: str) -> str:
    if token.startswith("[$"):
        return token[2:-1].partition("-")[0]
    return {'"': token[1:-1], "\\": token[1:], "[": "", "_": "", "*": "", "@": ""}.get(token[0], token)


def _amount(value: Decimal, pattern: str, region: str) -> str:
    _language, point, thousands, _date = _STYLES.get(region, _ELSEWHERE)
    sections = _sections(pattern or "General")
    own_sign = value < 0 and len(sections) > 1 and sections[1] not in ([], ["@"])
    tokens, sign = sections[own_sign], "-" * (value < 0 and not own_sign)
    places = [index for index, token in enumerate(tokens) if token in ("0", "#", "?")]
    if not places or "/" in tokens or any(token.lower().startswith(("e+", "e-")) for token in tokens):
        plain = f"{abs(value).normalize():f}".replace(".", point)
        general = [plain if token.lower() == "general" else _literal(token) for token in tokens]
        return sign + ("".join(general) if plain in general and not places else plain)
    first = places[0] - (tokens[places[0] - 1 : places[0]] == ["."])
    mask = "".join(map(_literal, tokens[first : places[-1] + 1]))
    whole_mask, _, fraction_mask = mask.partition(".")
    decimals = len(re.findall("[0#?]", fraction_mask))
    scaled = abs(value) * (100 if "%" in tokens else 1)
    whole, _, fraction = f"{scaled.quantize(Decimal(10) ** -decimals, context=_WIDE):f}".partition(".")
    fraction = fraction.rstrip("0").ljust(fraction_mask.count("0"), "0")
    if "," in whole_mask:
        whole = f"{int(whole):,}".replace(",", thousands)
    else:
        whole = _fill(whole.zfill(whole_mask.count("0")), whole_mask)
    before, after = ("".join(map(_literal, part)) for part in (tokens[:first], tokens[places[-1] + 1 :]))
    return sign + before + whole + (point + fraction if fraction else "") + after


def _fill(digits: str, mask: str) -> str:
    """Digits into a mask such as 000-0000, from the right."""
    text = ""
    for character in reversed(mask):
        if digits:
            text, digits = (digits[-1] + text, digits[:-1]) if character in "0#?" else (character + text, digits)
    return digits + text


def _date(moment: datetime, pattern: str, region: str) -> str:
    language, _point, _thousands, short = _STYLES.get(region, _ELSEWHERE)
    tokens = _sections(_STANDARD_DATES.get(pattern.lower(), "").format(short) or pattern)[0]
    moment += timedelta(milliseconds=500)
    codes = [(index, token.lower()) for index, token in enumerate(tokens) if token[0].lower() in "ymdhs"]
    twelve = "am/pm" in map(str.lower, tokens)
    shown = [f"{moment:%p}" if token.lower() == "am/pm" else _literal(token) for token in tokens]
    with translation.override(language):
        for place, (index, code) in enumerate(codes):
            before, after = (codes[n][1][0] if 0 <= n < len(codes) else "" for n in (place - 1, place + 1))
            if code[0] == "y":
                shown[index] = f"{moment.year:04}"[-2 if len(code) <= 2 else 0 :]
            elif len(code) > 2 and code[0] in "md":
                long, brief = (
                    (dates.MONTHS, dates.MONTHS_3) if code[0] == "m" else (dates.WEEKDAYS, dates.WEEKDAYS_ABBR)
                )
                key = moment.month if code[0] == "m" else moment.weekday()
                name = str((long if len(code) > 3 else brief)[key])
                shown[index] = name.capitalize() if language == "en" else name
            else:
                minutes = before == "h" or after == "s"
                hour = (moment.hour % 12 or 12) if twelve else moment.hour
                parts = {
                    "m": moment.minute if minutes else moment.month,
                    "d": moment.day,
                    "h": hour,
                    "s": moment.second,
                }
                shown[index] = str(parts[code[0]]).zfill(min(len(code), 2))
    return "".join(shown)
