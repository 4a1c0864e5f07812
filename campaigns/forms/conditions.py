"""The rows of conditions, on the composer, a smart list and the contacts page."""

from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from campaigns.contacts import conditions, values
from campaigns.contacts.condition_kinds import KIND_OF, KINDS
from providers.sms.alphabet import storable


class ConditionsInput(forms.Widget):
    template_name = "widgets/conditions.html"

    def get_context(self, name: str, value: Any, attrs: Any) -> dict[str, Any]:
        kinds = {
            key: {
                "key": key,
                "label": kind.label,
                "subject": kind.subject,
                "tests": [(test, found.label) for test, found in kind.tests.items()],
                "choices": kind.choice.choices() if kind.choice and kind.choice.choices else None,
            }
            for key, kind in KINDS.items()
        }
        rows = [(kinds[KIND_OF.get(condition.get("test"), "field")], condition) for condition in value or []]
        return {"rows": rows, "kinds": kinds.values(), "plain_lists": values.PLAIN_LIST.choices}

    def value_from_datadict(self, data: Any, files: Any, name: str) -> Any:
        if not hasattr(data, "getlist"):  # from the API
            return data.get(name)
        columns = (map(storable, data.getlist(f"condition_{part}")) for part in ("field", "test", "value"))
        # Only an untouched row on a field is dropped. Any other row says something as it stands.
        return [
            {"field": field, "test": test, "value": value}
            for field, test, value in zip(*columns, strict=False)
            if field or value or KIND_OF.get(test, "field") != "field"
        ]

    def value_omitted_from_data(self, data: Any, files: Any, name: str) -> bool:
        return False


class ConditionsField(forms.Field):
    widget = ConditionsInput

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**{"label": _("Only contacts where"), "required": False, **kwargs})

    def clean(self, value: Any) -> list[dict[str, str]]:
        return conditions.clean(value or [])
