"""From a code to its link, its number and its message."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from campaigns import sql
from campaigns.links.codes import Cipher
from campaigns.models import Link
from campaigns.models.messages import Purpose


class Carrier(NamedTuple):
    """The message that holds a code."""

    id: int
    service: int
    country: str
    link_values: dict[str, str]
    counts: bool  # it has left, and is no test; staff can read the links of one that waits


@dataclass(frozen=True, slots=True)
class Found:
    link: Link
    phone: str
    message: Carrier | None  # None once it has lost its number


def find(codes: Sequence[str]) -> dict[str, Found]:
    """Without the codes that are nobody's."""
    if not (cipher := Cipher.stored()):
        return {}
    known = {}
    for code, (serial, phone) in zip(codes, cipher.read(codes), strict=True):
        with suppress(Link.DoesNotExist):
            known[code] = _link(serial), phone
    held = _messages(
        {phone for _each, phone in known.values()}, {link.campaign_id or 0 for link, _phone in known.values()}
    )
    return {
        code: Found(link, phone, next((message for text, message in held[phone] if code in text), None))
        for code, (link, phone) in known.items()
    }


@lru_cache(maxsize=1024)
def _link(serial: int) -> Link:
    """A link never changes, and is deleted only if no message holds it."""
    return Link.objects.get(serial=serial)


def _messages(numbers: set[str], campaigns: set[int]) -> dict[str, list[tuple[str, Carrier]]]:
    """Outside campaigns, a person can get one code again. The newest message that has left comes first."""
    rows = sql.run(
        "SELECT sent_at IS NOT NULL, id, phone, text, service_id, country, link_values, purpose"
        f" FROM campaigns_message WHERE {sql.among('phone')} AND coalesce(campaign_id, 0) IN {sql.numbers(campaigns)}",
        sql.packed(list(numbers)),
    )
    held = defaultdict(list)
    for left, key, phone, text, service, country, values, purpose in sorted(rows, reverse=True):
        counts = bool(left) and purpose != Purpose.TEST
        held[phone].append((text, Carrier(key, service, country, sql.json_value(values) or {}, counts)))
    return held
