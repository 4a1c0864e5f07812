from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from campaigns.forms.base import services


class SendRestForm(forms.Form):
    service = forms.ModelChoiceField(services(), error_messages={"invalid_choice": _("There is no such service.")})
    revision = forms.IntegerField(required=False)
    max_cost = forms.DecimalField(required=False, min_value=0)

    def checked(self) -> dict[str, Any]:
        if not self.is_valid():
            raise forms.ValidationError(self.errors.as_data())
        return self.cleaned_data
