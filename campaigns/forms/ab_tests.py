"""A campaign's A/B test as one field, which takes the composer's boxes or the API's object."""

from collections.abc import Mapping
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.utils.translation import gettext_lazy as _

from campaigns.forms.base import SmsField
from campaigns.models.ab_tests import LETTERS

USUAL = {"share": 20, "wait_minutes": 120}
LONGEST_WAIT = 7 * 24 * 60  # a later reply is not taken as an answer to the campaign
_OTHERS = LETTERS[1:]


class _Parts(forms.Form):
    B = SmsField(label=_("Text B"), required=False)
    C = SmsField(label=_("Text C"), required=False)
    D = SmsField(label=_("Text D"), required=False)
    share = forms.IntegerField(label=_("Test share"), min_value=1, max_value=100)
    wait_minutes = forms.IntegerField(label=_("Wait"), min_value=1, max_value=LONGEST_WAIT, required=False)


def _by_part(value: Mapping[str, Any] | None) -> dict[str, Any]:
    """Texts go by letter, so that their order counts when two versions are compared. Without any there is no test."""
    parts = {"share": USUAL["share"], **(value or {})}
    parts |= zip(_OTHERS, parts.get("texts", ()), strict=False)
    written = any(parts.get(letter) for letter in _OTHERS)
    return {name: parts.get(name) for name in _Parts.base_fields} if written else {}


class AbTestWidget(forms.Widget):
    template_name = "ab_tests/fields.html"

    def value_from_datadict(self, data: Mapping[str, Any], files: Any, name: str) -> dict[str, Any]:
        posted = {part: data.get(f"{name}_{part}") for part in _Parts.base_fields}
        return _by_part(given if isinstance(given := data.get(name), dict) else posted)

    def get_context(self, name: str, value: Any, attrs: Any) -> dict[str, Any]:
        texts = [(letter, (value or {}).get(letter) or "") for letter in _OTHERS]
        return {"name": name, "texts": texts, "value": value or USUAL, "longest_wait": LONGEST_WAIT}


class AbTestField(forms.Field):
    widget = AbTestWidget

    def __init__(self) -> None:
        super().__init__(label=_("A/B test"), required=False)

    def prepare_value(self, value: Any) -> dict[str, Any]:
        return _by_part(value)

    def to_python(self, value: Any) -> dict[str, Any] | None:
        if not value:
            return None
        if not (parts := _Parts(value)).is_valid():
            raise ValidationError([f"{part.label}: {error}" for part in parts for error in part.errors])
        texts = [text for letter in _OTHERS if (text := parts.cleaned_data[letter])]
        return {"texts": texts} | {name: parts.cleaned_data[name] for name in USUAL}


def in_words(value: Mapping[str, Any]) -> str:
    return "\n".join(f"{_Parts.base_fields[name].label}: {part}" for name, part in value.items() if part)
