"""Gateways by name. Every module here that defines a Gateway is found without being listed."""

import pkgutil
from functools import cache
from importlib import import_module

from providers.gateways.contract import Gateway


@cache
def registry() -> dict[str, type[Gateway]]:
    modules = (import_module(f"{__name__}.{module.name}") for module in pkgutil.iter_modules(__path__))
    return {
        member.name: member
        for module in modules
        for member in vars(module).values()
        if isinstance(member, type) and issubclass(member, Gateway) and "name" in vars(member)
    }


def choices() -> list[tuple[str, str]]:
    return sorted((name, gateway.label) for name, gateway in registry().items())
