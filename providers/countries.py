"""What a country suggests for a service in it."""

from functools import cache

import phonenumbers
from babel.core import get_global
from babel.numbers import get_territory_currencies

from providers.gateways.fields import time_zone_choices

# Of a country with several zones, that of its capital or largest city.
_MAIN_ZONES = {
    "AR": "America/Argentina/Buenos_Aires",
    "AU": "Australia/Sydney",
    "BR": "America/Sao_Paulo",
    "CA": "America/Toronto",
    "CD": "Africa/Kinshasa",
    "CL": "America/Santiago",
    "CN": "Asia/Shanghai",
    "CY": "Asia/Nicosia",
    "DE": "Europe/Berlin",
    "EC": "America/Guayaquil",
    "ES": "Europe/Madrid",
    "FM": "Pacific/Pohnpei",
    "GL": "America/Nuuk",
    "ID": "Asia/Jakarta",
    "KI": "Pacific/Tarawa",
    "KZ": "Asia/Almaty",
    "MH": "Pacific/Majuro",
    "MN": "Asia/Ulaanbaatar",
    "MX": "America/Mexico_City",
    "MY": "Asia/Kuala_Lumpur",
    "NZ": "Pacific/Auckland",
    "PF": "Pacific/Tahiti",
    "PG": "Pacific/Port_Moresby",
    "PT": "Europe/Lisbon",
    "RU": "Europe/Moscow",
    "UA": "Europe/Kyiv",
    "US": "America/New_York",
    "UZ": "Asia/Tashkent",
}
# CLDR keeps the names that these zones had first.
_RENAMED = {"Asia/Calcutta": "Asia/Kolkata", "Asia/Katmandu": "Asia/Kathmandu", "Asia/Rangoon": "Asia/Yangon"}
_RENAMED |= {"Asia/Saigon": "Asia/Ho_Chi_Minh", "Atlantic/Faeroe": "Atlantic/Faroe", "Africa/Asmera": "Africa/Asmara"}


@cache
def proposals() -> dict[str, dict[str, str]]:
    """By country, a time zone and a currency; either is empty where none is known."""
    known = dict(time_zone_choices())
    return {
        region: {
            "time_zone": next((zone for zone in _zones(region) if zone in known), ""),
            "currency": next(iter(get_territory_currencies(region)), ""),
        }
        for region in sorted(phonenumbers.SUPPORTED_REGIONS)
    }


def _zones(region: str) -> list[str]:
    listed = get_global("territory_zones").get(region, ())
    return [_MAIN_ZONES.get(region, ""), *(_RENAMED.get(zone, zone) for zone in listed)]
