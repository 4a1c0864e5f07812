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


class ProxyField(EndpointField):
    """An endpoint too, as a proxy reads whatever goes to an http:// gateway."""

    def __init__(self) -> None:
        hint = _("For a gateway that admits one fixed address: http://proxy.example.com:3128. Empty for no proxy.")
        super().__init__(("http",), label=_("HTTP proxy"), required=False, help_text=hint)

    def validate(self, value: str) -> None:
        super().validate(value)
        if (parts := urlsplit(value)).path.strip("/") or parts.query or parts.fragment:
            raise forms.ValidationError(_("A proxy's address has a host and a port, and nothing after them."))


def proxy_fields() -> tuple[ProxyField, TextField, SecretField]:
    """An HTTP gateway's `proxy`, `proxy_login` and `proxy_password`."""
    login = TextField(
        label=_("Proxy login"),
        required=False,
        validators=[RegexValidator(":", _("A proxy login cannot hold a colon."), inverse_match=True)],
        help_text=_("Only if the proxy asks for one. Emptying it removes the proxy password too."),
    )
    return ProxyField(), login, SecretField(label=_("Proxy password"), required=False)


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

    @classmethod
    def destinations(cls, secret: str) -> list[str]:
        """The endpoints that get to see this secret."""
        return cls.named(ProxyField if secret == "proxy_password" else EndpointField)

    def clean(self) -> dict[str, Any]:
        data = self.cleaned_data
        if self.named(ProxyField) and self.errors.keys().isdisjoint({"proxy", "proxy_login"}):
            if data["proxy"] and data.get("proxy_password") and not data["proxy_login"]:
                self.add_error("proxy_login", _("A proxy password needs a login."))
            elif not (data["proxy"] and data["proxy_login"]):
                # None, because an empty secret would mean "keep the saved one".
                data["proxy_login"], data["proxy_password"] = "", None
        super().clean()
        if data.get("proxy_password", "") is None:
            data["proxy_password"] = ""
        return data
