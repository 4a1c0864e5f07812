"""A long binary message repeats its header in every part. The real Kannel is the judge of the count."""

import re
from urllib.parse import unquote_to_bytes

import pytest

from providers.gateways.content import Kind, Options, measure
from tests.deployment.test_real_kannel import ANNA, real  # noqa: F401 (a fixture)
from tests.providers.gateways.conftest import blocked, make

pytestmark = pytest.mark.once
PORTS = "0605040b8423f0"


def header(size):
    """One information element of an unassigned kind, in a header of this many bytes."""
    return f"{size - 1:02x}80{size - 3:02x}" + "00" * (size - 3)


@pytest.mark.parametrize(
    ("udh", "size", "parts"),
    [("", 140, 1), ("", 268, 2), ("", 269, 3), (PORTS, 133, 1), (PORTS, 134, 2), (PORTS, 256, 2), (PORTS, 257, 3)],
)
def test_the_count(udh, size, parts):
    assert measure("ab " * size, Options(Kind.BINARY, udh=udh)) == parts


def test_what_kannel_would_cut_is_refused():
    kannel = make("kannel", max_segments=2)
    assert not blocked(kannel, "ab" * 256, kind=Kind.BINARY, udh=PORTS)
    assert "2 segments" in blocked(kannel, "ab" * 261, kind=Kind.BINARY, udh=PORTS)
    assert "2 segments" in blocked(kannel, "ab" * 21, kind=Kind.BINARY, udh=header(125))
    assert not blocked(kannel, "ab" * 5, kind=Kind.BINARY, udh=header(135))
    assert "no room" in blocked(kannel, "ab" * 6, kind=Kind.BINARY, udh=header(135))


def test_the_real_kannel_makes_as_many_parts_as_are_charged(portal, real):  # noqa: F811
    for udh, size in ((PORTS, 133), (PORTS, 256), (PORTS, 261), (header(40), 286)):
        before, data = len(real.phones.parts(ANNA)), bytes(n % 256 for n in range(size))
        key = portal.send(real.line, data.hex(), ANNA, options={"kind": "binary", "udh": udh})
        segments = portal.message(key, "delivered")["segments"]
        portal.wait(lambda wanted=before + segments: len(real.phones.parts(ANNA)) >= wanted)
        parts = [re.sub(r"^udh \S+ data ", "", part) for part in real.phones.parts(ANNA)[before:]]
        assert (len(parts), b"".join(unquote_to_bytes(part.replace("+", " ")) for part in parts)) == (segments, data)
