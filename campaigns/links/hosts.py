"""The base of the short links."""

from contextlib import suppress
from ipaddress import ip_address
from urllib.parse import urlsplit

from django.conf import settings
from django.http.request import split_domain_port

_PRIVATE_ENDINGS = (".localhost", ".local", ".internal", ".lan", ".home.arpa")


def base() -> str:
    return settings.LINK_URL or settings.PUBLIC_URL


def for_links_only(host: str) -> bool:
    """Whether a request's Host header names a base that has been set apart from the portal."""
    if not settings.LINK_URL:
        return False
    links, portal = (split_domain_port(urlsplit(url).netloc) for url in (settings.LINK_URL, settings.PUBLIC_URL))
    asked = split_domain_port(host)
    if links[0] != portal[0]:
        return asked[0] == links[0]
    return asked == links != portal


def reachable() -> bool:
    """From a phone on a mobile network, as far as the name tells."""
    host = urlsplit(base()).hostname or ""
    with suppress(ValueError):
        return ip_address(host).is_global
    return "." in host and not host.endswith(_PRIVATE_ENDINGS)
