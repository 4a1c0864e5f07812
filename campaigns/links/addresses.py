"""The web addresses in a text, and where one of them leads for one person."""

import re
from collections.abc import Iterator, Mapping
from urllib.parse import parse_qsl, quote, urlencode, urlsplit

from django.utils.encoding import iri_to_uri

from campaigns.links import codes
from campaigns.texts.placeholders import PLACEHOLDER, Template

# Placeholders have been masked with braces. An emoji, a dash or a quotation mark ends an address; a letter does not.
_ADDRESS = re.compile(r"(?:(?<![a-z])https?://|(?<![\w@./-])www\.)[\w!#-;=?@\[\]{|}~\u0300-\u036f]+", re.IGNORECASE)
_BARE = re.compile(r"(?<![\w@./-])(?:[a-zA-Z0-9-]{2,}\.)+(?:[a-z]{2,}/[\w/-]+|(?:com|net|org|fi|no|es|ua|ru)\b(?!@))")
_HOST = re.compile(r"(?:https?://)?(?:[\w-]+(?:\.[\w-]+)*|\[[0-9a-f:]+\])(?::\d+)?(?=[/?#]|$)", re.IGNORECASE)
_CLOSING = {")": "(", "]": "["}


def tracked(text: str) -> list[tuple[int, int]]:
    """Where each address that can be tracked starts and ends."""
    return [(start, end) for start, end in _spans(text) if _trackable(text[start:end])]


def untracked(text: str) -> list[str]:
    """What looks like an address, and is sent as it is."""
    found = [text[start:end] for start, end in _spans(text)]
    others = [address for address in found if not _trackable(address) and not _ours(address)]
    return others + _BARE.findall(_ADDRESS.sub(" ", _masked(text)))


def destination(address: str, values: Mapping[str, str], tags: Mapping[str, str]) -> str:
    """A value is only ever data, and one that is no longer held is left empty. The address's own tags win."""
    template = Template(address if re.match("https?://", address, re.IGNORECASE) else f"https://{address}")
    filled = template.literals[0]
    for (name, fallback), literal in zip(template.slots, template.literals[1:], strict=True):
        value = values.get(name) or fallback or ""
        filled += quote(value, safe="" if "?" in filled or "#" in filled else "/") + literal
    page, mark, fragment = _in_ascii(filled).partition("#")
    query = page.partition("?")[2]
    own = dict(parse_qsl(query, keep_blank_values=True))
    ordered = sorted(tags.items(), reverse=True)  # source, medium, campaign; PostgreSQL keeps no order
    if added := urlencode([(name, value) for name, value in ordered if name not in own]):
        page += ("?" if "?" not in page else "&" if query and not query.endswith("&") else "") + added
    return page + mark + fragment


def _in_ascii(address: str) -> str:
    if address.isascii():
        return address
    host = urlsplit(address).netloc
    return iri_to_uri(address.replace(host, host.encode("idna").decode(), 1))


def _masked(text: str) -> str:
    return PLACEHOLDER.sub(lambda found: "{" * len(found[0]), text)


def _spans(text: str) -> Iterator[tuple[int, int]]:
    for found in _ADDRESS.finditer(_masked(text)):
        address = found[0]
        while address[-1] in ".,;:!?'*" or _unopened(address):
            address = address[:-1]
        yield found.start(), found.start() + len(address)


def _unopened(address: str) -> bool:
    last = address[-1]
    return last in _CLOSING and address.count(last) > address.count(_CLOSING[last])


def _ours(address: str) -> bool:
    return address.startswith((codes.url(codes.TRACKED), codes.url(codes.OPT_OUT)))


def _trackable(address: str) -> bool:
    """Not where a person's field could choose the site, nor where the gateway fills in a `${variable}`."""
    host = _HOST.match(address)
    if not host or ("." not in address and "://" not in address) or "${" in address or _ours(address):
        return False
    try:
        _in_ascii(host[0] if "://" in host[0] else f"https://{host[0]}")
    except ValueError:
        return False
    return True
