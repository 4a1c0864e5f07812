from datetime import datetime
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from campaigns.compose import drafts
from campaigns.models import Campaign


class MoveForm(forms.Form):
    start_at = forms.CharField(label=_("New start"), widget=forms.TextInput(attrs={"type": "datetime-local"}))

    def __init__(self, data: Any = None, *, campaign: Campaign) -> None:
        super().__init__(data, initial={"start_at": drafts.typed_start(campaign)})
        self.zone = campaign.service.zone
        self.fields["start_at"].help_text = _("Time zone: %s") % self.zone

    def clean_start_at(self) -> datetime:
        return drafts.read_start(self.cleaned_data["start_at"], self.zone)


class SendBackForm(forms.Form):
    comment = forms.CharField(label=_("What should change?"), max_length=1000, widget=forms.Textarea({"rows": 4}))
