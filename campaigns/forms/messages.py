from collections.abc import Callable
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from campaigns.forms.base import OptionsForm, SmsField, parse_phone, services
from campaigns.links.wording import Written
from campaigns.models import Message
from campaigns.models.messages import Purpose
from campaigns.sending import individual


class MessageForm(OptionsForm):
    service = forms.ModelChoiceField(services(), label=_("Service"), empty_label=_("Choose a service"))
    to = forms.CharField(label=_("To"), max_length=60, widget=forms.TextInput(attrs={"type": "tel"}))
    text = SmsField(required=False)

    def clean(self) -> dict[str, Any]:
        data = self.cleaned_data
        if data.get("to") and data.get("service"):
            data["to"] = parse_phone(data["to"], data["service"].region, "to").e164
        return data

    def refused(self, error: forms.ValidationError) -> None:
        for name, texts in error.message_dict.items():
            self.add_error(name if name in self.fields else None, forms.ValidationError(texts))

    def send(
        self,
        by: str,
        key: str = "",
        purpose: Purpose = Purpose.INDIVIDUAL,
        about: str | None = None,
        write: Callable[[str], Written] | None = None,
    ) -> Message:
        data = self.cleaned_data
        return individual.send(
            data["service"], data["to"], data["text"], self.options, by, purpose, key, about=about, write=write
        )
