"""Keeps webhooks away from the portal's own machine and network, unless the operator has allowed them."""

import socket
from collections.abc import Iterable
from ipaddress import IPv6Address, ip_address

from django.conf import settings
from django.utils.translation import gettext as _

from providers import addresses

# Some versions of Python call these global. Each is reserved, or is a way to write or reach another address.
_SPECIAL = ("192.0.0.0/24", "192.88.99.0/24", "2001::/23", "2002::/16", "3fff::/20")
_PUBLIC_IPV6 = ("2000::/3",)


class Forbidden(Exception):
    def __init__(self, address: str) -> None:
        why = _("%s is not a public address. The operator can allow it in SMSPORTAL_WEBHOOK_NETWORKS.")
        super().__init__(why % address)


def permits(address: str, networks: Iterable[str]) -> bool:
    """Raises ValueError for what is not an IP address."""
    parsed = ip_address(address)
    if isinstance(parsed, IPv6Address):
        parsed = parsed.ipv4_mapped or parsed
    if addresses.among(address, networks):
        return True
    if parsed.version == 6 and not addresses.among(address, _PUBLIC_IPV6):
        return False
    return parsed.is_global and not parsed.is_multicast and not addresses.among(address, _SPECIAL)


def resolve(host: str) -> list[str]:
    """The host's permitted addresses. Connect to these, never to the name, whose next answer may differ."""
    found = list(dict.fromkeys(str(entry[4][0]) for entry in socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)))
    if permitted := [address for address in found if permits(address, settings.WEBHOOK_NETWORKS)]:
        return permitted
    raise Forbidden(found[0])
