"""`{{first_name}}` and `{{first_name|friend}}`. Nothing else in a text is interpreted."""

import re
from collections.abc import Mapping

from django.utils.translation import gettext as _

from campaigns.fields import BUILT_IN, field_key
from providers.gateways.content import Kind, Options
from providers.models import Service

OPT_OUT_LINK = "opt_out_link"  # `campaigns.links` fills it in
PLACEHOLDER = re.compile(r"\{\{([^{}|]*)(?:\|([^{}]*))?\}\}")


def footer_for(text: str, service: Service | None, options: Options) -> str:
    """What the service adds to a campaign's text, with its line break. A text that ends in it does not get it twice."""
    if not service or not service.footer or options.kind is not Kind.TEXT or not text.strip():
        return ""
    return "" if text.rstrip().endswith(service.footer) else "\n" + service.footer


class BadTemplate(ValueError):
    pass


class Missing(LookupError):
    """A value is missing and there is no fallback. The message is not sent with a gap."""

    def __init__(self, name: str) -> None:
        super().__init__(_("No value for %s") % f"{{{{{name}}}}}")


class Template:
    def __init__(self, text: str) -> None:
        pieces = PLACEHOLDER.split(text)
        self.literals: list[str] = pieces[::3]
        self.slots = [
            (field_key(name), None if fallback is None else fallback.strip())
            for name, fallback in zip(pieces[1::3], pieces[2::3], strict=True)
        ]
        if any("{{" in literal for literal in self.literals) or not all(name for name, _fallback in self.slots):
            raise BadTemplate(_("A placeholder is unfinished. Write it like {{first_name}} or {{first_name|friend}}."))

    def render(self, fields: Mapping[str, str], phone: str) -> str:
        text = self.literals[0]
        if not self.slots:
            return text
        for (name, fallback), literal in zip(self.slots, self.literals[1:], strict=True):
            value = phone if name == BUILT_IN else fields.get(name) or fallback
            if value is None:
                raise Missing(name)
            text += value + literal
        return text

    def sample(self, fields: Mapping[str, str], phone: str) -> str:
        """For previews: a value that is missing shows as its name."""
        names = {name: name for name, fallback in self.slots if fallback is None}
        return self.render(names | {name: value for name, value in fields.items() if value}, phone)

    def shortest(self, fields: Mapping[str, str]) -> str:
        """With one character for every value but the given ones: what is wrong here is wrong for everyone."""
        return self.render({name: "0" for name, _fallback in self.slots} | dict(fields), "0")
