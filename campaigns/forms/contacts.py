from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from campaigns.fields import BUILT_IN, field_key
from campaigns.forms.base import RegionField, usual_region
from campaigns.models import ContactList
from providers.sms import phones
from providers.sms.alphabet import unify_breaks


def clean_fields(given: dict[str, str]) -> dict[str, str]:
    fields = {field_key(name): unify_breaks(value).strip() for name, value in given.items()}
    if len(fields) < len(given) or {"", BUILT_IN} & fields.keys():
        raise forms.ValidationError({"fields": _("Every field needs a name of its own, other than “phone”.")})
    return fields


class ListForm(forms.ModelForm):
    class Meta:
        model = ContactList
        fields = ["name"]

    def store(self, by: str) -> ContactList:
        self.instance.save(update_fields=["name"] if self.instance.pk else None)
        return self.instance


class OptOutForm(forms.Form):
    numbers = forms.CharField(
        label=_("Numbers"), widget=forms.Textarea(attrs={"rows": 5}), help_text=_("One on each line.")
    )
    region = RegionField(initial=usual_region)
    note = forms.CharField(label=_("Note"), required=False, max_length=500, help_text=_("For example: asked by phone."))

    def clean(self) -> dict[str, Any]:
        data = self.cleaned_data
        typed, data["phones"] = data.get("numbers", "").replace(",", "\n").replace(";", "\n"), []
        for line in filter(str.strip, typed.splitlines()) if data.get("region") else ():
            try:
                data["phones"].append(phones.parse(line, data["region"]).e164)
            except phones.BadNumber as error:
                self.add_error("numbers", f"{line.strip()}: {error}")
        return data
