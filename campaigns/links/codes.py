"""A code is a link's serial and a phone number, enciphered together.

Nothing is stored for each recipient, so a large campaign is written quickly, and an opt-out link still knows its
number after the portal has forgotten it. A standard cipher's block would take 22 characters, so this is a Feistel
network over two halves of 7, with keyed BLAKE2 as its round function. Of the 10^25 codes, next to none is anyone's."""

import secrets
import string
from hashlib import blake2s

from campaigns import sql
from campaigns.links import hosts
from campaigns.models import LinkKey
from providers import vault

LENGTH = 14
TRACKED, OPT_OUT = "l", "o"  # the first part of the path
# What follows the code is ignored, as a phone may take the sentence's full stop for a part of the link.
PATTERN = rf"(?P<code>[0-9A-Za-z]{{{LENGTH}}})[^/]*/?"
_DIGITS = string.digits + string.ascii_letters  # each is one unit in an SMS, and no phone ends a link at one
_PAIRS = [first + second for first in _DIGITS for second in _DIGITS]
_HALF, _NUMBERS, _ROUNDS = 62 ** (LENGTH // 2), 10**15, 4


def url(kind: str, code: str = "") -> str:
    return f"{hosts.base()}/{kind}/{code}"


def example(kind: str) -> str:
    return url(kind, "x" * LENGTH)


def fits(phone: str) -> bool:
    return phone.startswith("+") and phone[1:].isdecimal() and phone[1] != "0" and len(phone) <= 16


class Cipher:
    def __init__(self, key: str) -> None:
        self._rounds = [blake2s(key=bytes.fromhex(key), salt=bytes([n]), digest_size=8) for n in range(_ROUNDS)]

    @classmethod
    def stored(cls) -> "Cipher | None":
        """None until the first link is made."""
        found = sql.run("SELECT sealed FROM campaigns_linkkey")
        return cls(vault.unseal(found[0][0])) if found else None

    @classmethod
    def made(cls) -> "Cipher":
        key, _new = LinkKey.objects.get_or_create(pk=1, defaults={"sealed": lambda: vault.seal(secrets.token_hex(32))})
        return cls(vault.unseal(key.sealed))

    def code(self, serial: int, phone: str) -> str:
        left, right = divmod(serial * _NUMBERS + int(phone), _HALF)
        for keyed in self._rounds:
            mixed = keyed.copy()
            mixed.update(right.to_bytes(6))
            left, right = right, (left + int.from_bytes(mixed.digest())) % _HALF
        rest, code = left * _HALF + right, ""
        for _pair in range(LENGTH // 2):
            rest, pair = divmod(rest, 62 * 62)
            code = _PAIRS[pair] + code
        return code

    def read(self, code: str) -> tuple[int, str]:
        """The serial and the number. A made-up code gives a serial that no link has."""
        whole = 0
        for digit in code:
            whole = whole * 62 + _DIGITS.index(digit)
        left, right = divmod(whole, _HALF)
        for keyed in reversed(self._rounds):
            mixed = keyed.copy()
            mixed.update(left.to_bytes(6))
            left, right = (right - int.from_bytes(mixed.digest())) % _HALF, left
        serial, number = divmod(left * _HALF + right, _NUMBERS)
        return serial, f"+{number}"
