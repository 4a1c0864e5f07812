from contextlib import suppress
from urllib.parse import urlsplit

from django import forms
from django.conf import settings
from django.core.validators import URLValidator
from django.utils.text import format_lazy
from django.utils.translation import gettext_lazy as _

from campaigns.models.webhooks import EventType
from campaigns.webhooks import guard


class ReceiverUrl(URLValidator):
    """Also takes a name without a dot, as a container's is."""

    schemes = ["http", "https"]
    message = _("Give a whole address, such as https://shop.example.com/sms-events.")

    def __call__(self, value: str | None) -> None:
        with suppress(ValueError):
            parts = urlsplit(value or "")
            if parts.port == 0 or "@" in parts.netloc or "\\" in parts.netloc:
                raise forms.ValidationError(
                    _("Give no user name, password or port 0. The signature shows who is calling.")
                )
            if parts.hostname and not set(parts.hostname) & set(".:"):
                value = (value or "").lower().replace(f"//{parts.hostname}", "//example.com", 1)
            return super().__call__(value)
        raise forms.ValidationError(self.message)


class WebhookForm(forms.Form):
    url = forms.CharField(
        label=_("URL"),
        max_length=1000,
        validators=[ReceiverUrl()],
        help_text=_("Where your program takes the events. They hold numbers and texts, so use https."),
    )
    events = forms.MultipleChoiceField(
        label=_("Tell it when"),
        choices=[
            (kind.value, format_lazy("{} ({})", kind.label, kind)) for kind in EventType if kind != EventType.TEST
        ],
        widget=forms.CheckboxSelectMultiple,
        error_messages={"required": _("Choose at least one event.")},
    )

    def clean_url(self) -> str:
        """A name is judged at each delivery, by what it resolves to then."""
        host = urlsplit(url := self.cleaned_data["url"]).hostname or ""
        with suppress(ValueError):
            if not guard.permits(host, settings.WEBHOOK_NETWORKS):
                raise forms.ValidationError(str(guard.Forbidden(host)))
        return url

    def clean_events(self) -> list[str]:
        return list(dict.fromkeys(self.cleaned_data["events"]))
