"""A text as the words that keywords match: without case, punctuation or invisible characters."""

import re
import unicodedata
from dataclasses import dataclass
from itertools import groupby

Phrase = tuple[str, ...]

_LATIN = str.maketrans(
    dict(zip("абвгґдезиіклмнопрстуфхцыэøłıjy", "abvggdeziiklmnoprstufhcieoliii", strict=True))
    | {"є": "ie", "ж": "zh", "ч": "ch", "ш": "sh", "щ": "sh", "ю": "iu", "я": "ia", "ь": "", "ъ": "", "æ": "ae"}
)
_SAME_SOUND = {"shch": "sh", "sch": "sh", "kh": "h", "ts": "c", "ii": "i"}


@dataclass(frozen=True, slots=True)
class Words:
    phrase: Phrase
    text: str
    ends: tuple[int, ...]

    def after(self, count: int) -> str:
        """What the person wrote after their first `count` words."""
        return self.text[self.ends[count - 1] if count else 0 :].lstrip(" \n\t.,:;!?-–").rstrip()


def read(text: str) -> Words:
    visible = unicodedata.normalize("NFC", "".join(filter(_visible, text)))
    words, ends, place = [], [], 0
    for is_word, run in groupby(visible, lambda character: unicodedata.category(character)[0] in "LNM"):
        word = "".join(run)
        place += len(word)
        if is_word:
            words.append(unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", word).casefold()))
            ends.append(place)
    return Words(tuple(words), visible, tuple(ends))


def phrases(*listed: str) -> list[Phrase]:
    """From texts in which commas separate the alternatives."""
    return [phrase for text in listed for entry in text.split(",") if (phrase := read(entry).phrase)]


def skeleton(word: str) -> str:
    """The same for a word with or without its accents, in Cyrillic or Latin letters, and with a key held down."""
    bare = "".join(letter for letter in unicodedata.normalize("NFD", word) if not unicodedata.combining(letter))
    latin = re.sub(r"(.)\1{2,}", r"\1", bare).translate(_LATIN)
    for spelling, sound in _SAME_SOUND.items():
        latin = latin.replace(spelling, sound)
    return latin


def _visible(character: str) -> bool:
    return unicodedata.category(character) != "Cf" and not "\ufe00" <= character <= "\ufe0f"
