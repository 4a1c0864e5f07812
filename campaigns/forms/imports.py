from dataclasses import replace
from pathlib import PurePath
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from campaigns.contacts import importing
from campaigns.contacts.files import encodings
from campaigns.contacts.files.layout import Detection, Layout
from campaigns.fields import field_key
from campaigns.forms.base import RegionField, usual_region
from campaigns.forms.contacts import clean_fields
from campaigns.models import ContactList, Import

SEPARATORS = {",": _("Comma"), ";": _("Semicolon"), "\t": _("Tab"), "|": _("Vertical bar")}


class SourceForm(forms.Form):
    """A file or pasted numbers."""

    file = forms.FileField(label=_("File"), required=False, help_text=_("CSV, TSV, text, XLSX, XLS or ODS."))
    pasted = forms.CharField(label=_("Or paste numbers"), required=False, widget=forms.Textarea(attrs={"rows": 4}))
    region = RegionField(initial=usual_region)

    def clean(self) -> dict[str, Any]:
        data = self.cleaned_data
        if "file" not in self.errors and bool(data.get("file")) == bool(data.get("pasted")):
            self.add_error("file", _("Choose a file or paste numbers, but not both."))
        return data

    def receive(self, target: ContactList | None, by: str) -> Import:
        data = self.cleaned_data
        return importing.receive(data["file"] or importing.pasted(data["pasted"]), target, data["region"], by)


class UploadForm(SourceForm):
    list = forms.ModelChoiceField(
        ContactList.objects.all(), label=_("Into the list"), required=False, empty_label=_("A new list")
    )
    new_list = forms.CharField(
        label=_("Name of the new list"), required=False, max_length=200, help_text=_("Empty takes the file's name.")
    )
    field_order = ["file", "pasted", "region", "list", "new_list"]

    def clean(self) -> dict[str, Any]:
        data = super().clean()
        if data.get("file") and not data.get("new_list"):
            data["new_list"] = PurePath(data["file"].name).stem[:200]
        if not data.get("list") and not data.get("new_list"):
            self.add_error("new_list", _("Name the new list, or choose one above."))
        return data

    def target(self) -> ContactList:
        return self.cleaned_data["list"] or ContactList.objects.create(name=self.cleaned_data["new_list"])


class LayoutForm(forms.Form):
    """Corrections to what was detected. Whatever is left empty stays detected."""

    region = RegionField(required=False, help_text="")
    encoding = forms.ChoiceField(label=_("Encoding"), required=False, choices=[("", ""), *encodings.NAMES.items()])
    delimiter = forms.ChoiceField(label=_("Separator"), required=False, choices=[("", ""), *SEPARATORS.items()])
    sheet = forms.CharField(label=_("Sheet"), required=False, strip=False)
    heading_line = forms.IntegerField(label=_("Heading row (0 for none)"), required=False, min_value=0, max_value=200)
    phone_column = forms.CharField(label=_("Phone column"), required=False)

    @property
    def layout(self) -> Layout:
        return Layout(**{name: self.cleaned_data[name] for name in ("encoding", "delimiter", "sheet", "heading_line")})

    def offer(self, found: Detection, columns: list[str]) -> None:
        """Turn each field into a menu whose first entry says what was detected."""
        layout = found.layout
        phone = "" if layout.phone_column is None else str(layout.phone_column + 1)
        menus: dict[str, tuple[dict[str, Any], str]] = {
            "encoding": (encodings.NAMES, layout.encoding),
            "delimiter": (SEPARATORS, layout.delimiter),
            "sheet": ({name: name for name in found.sheets}, layout.sheet),
            "phone_column": ({str(place): name for place, name in enumerate(columns, 1)}, phone),
        }
        for name, (choices, used) in menus.items():
            undecided = self.cleaned_data[name] or not used or (found.doubt and name in ("sheet", "phone_column"))
            first = _("Choose…") if undecided else _("Detected: %s") % choices.get(used, used)
            self.fields[name].widget = forms.Select(choices=[("", first), *choices.items()])
        self.fields["heading_line"].widget.attrs["placeholder"] = _("Detected: %s") % layout.heading_line

    def renamed(self, layout: Layout) -> Layout:
        """With the field names that the person typed above the columns."""
        typed = (self.data.get(f"field_{column}", name) for column, name in enumerate(layout.fields))
        names = ["" if column == layout.phone_column else field_key(name) for column, name in enumerate(typed)]
        clean_fields({name + " " * column: "" for column, name in enumerate(names) if name})
        return replace(layout, fields=names)
