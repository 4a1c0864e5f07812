"""The one segment counter. The preview, the API and the sender all use it."""

from dataclasses import dataclass
from enum import StrEnum

from providers.sms.alphabet import BASIC, EXTENSION, GSM


class Encoding(StrEnum):
    GSM7 = "gsm7"
    UCS2 = "ucs2"


# Units in a message that stands alone, and in each part of a longer one.
_ROOM = {Encoding.GSM7: (160, 153), Encoding.UCS2: (70, 67)}


@dataclass(frozen=True, slots=True)
class Count:
    encoding: Encoding
    characters: int
    units: int
    segments: int
    remaining: int


def encoding_of(text: str) -> Encoding:
    return Encoding.GSM7 if GSM.issuperset(text) else Encoding.UCS2


def width(text: str, encoding: Encoding) -> int:
    """Septets in GSM-7, or 16-bit units in UCS-2."""
    if encoding is Encoding.UCS2:
        return len(text.encode("utf-16-le", "surrogatepass")) // 2
    return len(text) + sum(map(text.count, EXTENSION.intersection(text)))


def split(text: str) -> list[str]:
    """The parts a phone receives. An escape pair or a surrogate pair is never divided."""
    encoding = encoding_of(text)
    alone, part = _ROOM[encoding]
    if width(text, encoding) <= alone:
        return [text] if text else []
    parts, start = [], 0
    while start < len(text):
        end = min(start + part, len(text))
        while (excess := width(text[start:end], encoding) - part) > 0:
            end -= (excess + 1) // 2
        parts.append(text[start:end])
        start = end
    return parts


def count(text: str) -> Count:
    encoding, parts = encoding_of(text), split(text)
    room = _ROOM[encoding][len(parts) > 1]
    remaining = room - width(parts[-1] if parts else "", encoding)
    return Count(encoding, len(text), width(text, encoding), len(parts), remaining)


def segments_of(text: str) -> int:
    """`count(text).segments`, with a short cut for the commonest text."""
    return 1 if 0 < len(text) <= 160 and BASIC.issuperset(text) else len(split(text))


def binary_segments(size: int) -> int:
    return 1 if size <= 140 else -(-size // 134)
