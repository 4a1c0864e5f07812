from typing import Any

from django import forms
from django.db import transaction
from django.utils.translation import gettext_lazy as _

from campaigns.contacts import lists, smart
from campaigns.fields import BUILT_IN, field_key
from campaigns.forms.base import RegionField, parse_phone, usual_region
from campaigns.models import Contact, ContactList, Origin
from providers.sms import phones
from providers.sms.alphabet import unify_breaks


def clean_fields(given: dict[str, str]) -> dict[str, str]:
    fields = {field_key(name): unify_breaks(value).strip() for name, value in given.items()}
    if len(fields) < len(given) or {"", BUILT_IN} & fields.keys():
        raise forms.ValidationError({"fields": _("Every field needs a name of its own, other than “phone”.")})
    return fields


class PlainListField(forms.ModelChoiceField):
    """A list that people can be put into."""

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(ContactList.objects.plain(), **{"label": _("List"), **kwargs})

    def to_python(self, value: Any) -> Any:
        if str(value).isdecimal() and len(str(value)) < 19 and (named := ContactList.objects.filter(pk=value).first()):
            if named.smart:
                raise forms.ValidationError(smart.no_members(named))
            return named
        return super().to_python(value)


class ListForm(forms.ModelForm):
    class Meta:
        model = ContactList
        fields = ["name"]

    def store(self, by: str) -> ContactList:
        self.instance.save(update_fields=["name"] if self.instance.pk else None)
        return self.instance


class NumberForm(forms.Form):
    phone = forms.CharField(label=_("Number"), max_length=60, widget=forms.TextInput(attrs={"type": "tel"}))
    region = RegionField(initial=usual_region, required=False)

    def clean(self) -> dict[str, Any]:
        data = self.cleaned_data
        if not self.errors.keys() & {"phone", "region"}:
            data["phone"] = parse_phone(data["phone"], data["region"], "phone")
        return data


class ContactForm(NumberForm):
    first_name = forms.CharField(label=_("First name"), required=False, max_length=200)
    last_name = forms.CharField(label=_("Last name"), required=False, max_length=200)
    list = PlainListField(required=False, empty_label=_("A new list"))
    new_list = forms.CharField(label=_("Name of the new list"), required=False, max_length=200)

    def clean(self) -> dict[str, Any]:
        if not self.cleaned_data.get("list") and not self.cleaned_data.get("new_list"):
            self.add_error("list", _("Choose a list, or name a new one below."))
        return super().clean()

    @transaction.atomic
    def store(self, by: str) -> Contact:
        data = self.cleaned_data
        self.target = data["list"] or ContactList.objects.create(name=data["new_list"])
        person = lists.Person(data["phone"], {name: data[name] for name in ("first_name", "last_name") if data[name]})
        return lists.add_person(self.target, person, Origin(kind=Origin.Kind.STAFF, by=by))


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
