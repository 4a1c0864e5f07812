"""Form fields from which a gateway declares its settings."""

from functools import cache
from typing import Any
from urllib.parse import urlsplit
from zoneinfo import available_timezones

from django import forms
from django.core.validators import RegexValidator
from django.utils.translation import gettext_lazy as _

_one_line = RegexValidator(r"[\x00-\x1f\x7f\ud800-\udfff]", _("Write it on one line."), inverse_match=True)


class TextField(forms.CharField):
    default_validators = [_one_line]

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(max_length=500, **kwargs)


class SecretField(TextField):
    """Stored encrypted like every setting, and also never shown or logged."""

    widget = forms.PasswordInput(attrs={"autocomplete": "new-password"})

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(strip=False, **kwargs)


class EndpointField(TextField):
    """Where secrets are sent, so changing it asks for them again."""

    def __init__(self, schemes: tuple[str, ...] = ("https", "http"), **kwargs: Any) -> None:
        self.schemes = schemes
        super().__init__(**{"label": _("URL"), **kwargs})

    def validate(self, value: str) -> None:
        super().validate(value)
        if not value:
            return
        try:
            parts = urlsplit(value)
            host = (parts.hostname or "").encode("idna")
            usable = parts.scheme in self.schemes and host and parts.port != 0 and " " not in value
        except ValueError:
            usable = False
        if not usable:
            raise forms.ValidationError(_("Write a whole address, starting with %s://.") % self.schemes[0])
        if "@" in parts.netloc:
            raise forms.ValidationError(_("Put the login and password in their own fields, not in the URL."))


_time_zones = cache(available_timezones)  # it opens hundreds of files


def time_zone_choices() -> list[tuple[str, str]]:
    zones = (zone for zone in _time_zones() if zone == "UTC" or "/" in zone)
    return [(zone, zone.replace("_", " ")) for zone in sorted(zones)]


class SettingsForm(forms.Form):
    """A field's `initial` is its default, in the API too."""

    @classmethod
    def defaults(cls) -> dict[str, Any]:
        return {name: "" if field.initial is None else field.initial for name, field in cls.base_fields.items()}

    @classmethod
    def named(cls, kind: type[forms.Field]) -> list[str]:
        return [name for name, field in cls.base_fields.items() if isinstance(field, kind)]
