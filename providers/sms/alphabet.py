"""The GSM 7-bit alphabet (3GPP TS 23.038), and plain stand-ins for characters outside it."""

import re
import unicodedata

# ESC has a slot in the table but is not a character: a text that holds one needs UCS-2.
BASIC = frozenset(
    "@£$¥èéùìòÇ\nØø\rÅåΔ_ΦΓΛΩΠΨΣΘΞÆæßÉ !\"#¤%&'()*+,-./0123456789:;<=>?"
    "¡ABCDEFGHIJKLMNOPQRSTUVWXYZÄÖÑÜ§¿abcdefghijklmnopqrstuvwxyzäöñüà"
)
EXTENSION = frozenset("\f^{}\\[~]|€")
GSM = BASIC | EXTENSION

# Joiners (U+200C, U+200D) stay: emoji and several scripts need them.
_STAND_INS = {
    ord(character): plain
    for characters, plain in {
        "‘’‚‛′`´‹›": "'",
        "“”„‟″«»": '"',
        "‐‑‒–—―−•": "-",
        "…": "...",
        "\t\u00a0\u2000\u2001\u2002\u2003\u2004\u2005\u2006\u2007\u2008\u2009\u200a\u202f\u205f\u3000": " ",
        "\u2028\u2029": "\n",
        "\u00ad\u200b\u200e\u200f\u2060\ufeff": "",
    }.items()
    for character in characters
}
_UNSTORABLE = re.compile("[\0\ud800-\udfff]")


def simplify(text: str) -> str:
    """Replace typographic quotes, dashes and odd spaces with their GSM forms."""
    return unicodedata.normalize("NFC", text).translate(_STAND_INS)


def unify_breaks(text: str) -> str:
    """Browsers post a line break as CR LF, which would count twice."""
    return text.replace("\r\n", "\n").replace("\r", "\n")


def storable(text: str) -> str:
    """The text without NULs and half surrogate pairs, which no database takes."""
    return text.replace("\0", "\ufffd") if text.isascii() else _UNSTORABLE.sub("\ufffd", text)


def describe(character: str) -> str:
    """The character itself, or its name where it cannot be seen."""
    if character.isprintable() and not character.isspace() and not unicodedata.combining(character):
        return character
    return "[" + unicodedata.name(character, f"U+{ord(character):04X}").lower() + "]"
