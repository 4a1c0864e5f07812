import random

import pytest
import smsutil
from hypothesis import given
from hypothesis import strategies as st

from providers.sms import alphabet, segments

pytestmark = pytest.mark.once


@pytest.mark.parametrize(
    ("text", "encoding", "parts", "remaining"),
    [
        ("", "gsm7", 0, 160),
        ("a" * 160, "gsm7", 1, 0),
        ("a" * 161, "gsm7", 2, 145),
        ("a" * 158 + "€", "gsm7", 1, 0),
        ("a" * 159 + "€", "gsm7", 2, 145),
        ("a" * 152 + "€" + "a" * 152, "gsm7", 3, 152),
        ("я" * 70, "ucs2", 1, 0),
        ("я" * 69 + "€", "ucs2", 1, 0),
        ("a" * 69 + "🎁", "ucs2", 2, 63),
        ("a" * 66 + "🎁" + "a" * 66, "ucs2", 3, 66),
        ("a" * 50 + "\xa0" + "a" * 50, "ucs2", 2, 33),
        ("Ç\f", "gsm7", 1, 157),
        *((character, "ucs2", 1, 69) for character in "ç`\t\x1b"),
    ],
)
def test_boundaries(text, encoding, parts, remaining):
    count = segments.count(text)
    assert (count.encoding, count.segments, count.remaining) == (encoding, parts, remaining)
    assert segments.segments_of(text) == parts


def test_agrees_with_an_independent_counter_around_every_boundary():
    chance = random.Random(23038)
    for _case in range(3000):
        letters = list("a" * (chance.choice([67, 70, 134, 153, 160, 201, 306, 459]) + chance.randint(-6, 2)))
        special = chance.choice(["€{}[]\\^~|", "äÖñ@\n", "€я", "🎁€", "🎁"])
        for _swap in range(chance.randint(0, 5)):
            letters[min(len(letters) - 1, chance.choice([65, 66, 133, 151, 152, 305, chance.randrange(500)]))] = (
                chance.choice(special)
            )
        theirs = smsutil.split(text := "".join(letters))
        assert segments.split(text) == [part.content for part in theirs.parts]
        assert (segments.count(text).encoding == "gsm7") == (theirs.encoding == "gsm0338")


def test_the_alphabet_is_that_of_an_independent_table():
    characters = [chr(code) for code in range(0x2100) if code != 0x1B]
    assert {c for c in characters if smsutil.is_valid_gsm(c)} == alphabet.GSM


@given(st.text(max_size=500))
def test_parts_lose_nothing(text):
    assert "".join(segments.split(text)) == text


def test_simplifying_touches_only_typography():
    assert alphabet.simplify("“Hi” – it’s\xa0a\u0308… 👨\u200d👩 «да»") == '"Hi" - it\'s ä... 👨\u200d👩 "да"'
