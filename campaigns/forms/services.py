from collections.abc import Mapping
from typing import Any

from django import forms
from django.db import transaction
from django.utils.dates import WEEKDAYS
from django.utils.translation import gettext_lazy as _

from campaigns.forms.base import RegionField, SmsField, add_problems
from campaigns.models import AuditEntry
from campaigns.sending import guards
from campaigns.texts import checks
from providers import windows
from providers.gateways.content import Options
from providers.models import Service

GROUPS = {
    "basics": ["name", "account", "sender", "region", "number", "time_zone"],
    "price": ["price", "currency", "monthly_limit"],
    "guards": ["window", "window_follows_recipient", "cap_messages", "cap_days", "approval_threshold"],
    "inbound": ["prefix", "fallback_reply", "reply_cap", "premium"],
}


class WindowInput(forms.Widget):
    template_name = "widgets/window.html"

    def format_value(self, value: Any) -> Any:
        return [(day, WEEKDAYS[place], (value or {}).get(day, "")) for place, day in enumerate(windows.DAYS)]

    def value_from_datadict(self, data: Mapping[str, Any], files: Any, name: str) -> Any:
        if name in data:  # from the API
            return data[name]
        return {day: hours for day in windows.DAYS if (hours := data.get(f"{name}_{day}", "").strip())}

    def value_omitted_from_data(self, *_given: Any) -> bool:
        return False


class ServiceForm(forms.ModelForm):
    region = RegionField()
    fallback_reply = SmsField(
        label=_("Fallback reply"), required=False, help_text=_("Answers a message that matches no keyword.")
    )
    window = forms.Field(
        label=_("Sending window"),
        required=False,
        widget=WindowInput,
        help_text=_("Hours such as 09:00-20:00. An empty day is closed; with all empty, it may always send."),
    )

    class Meta:
        model = Service
        fields = [name for names in GROUPS.values() for name in names]

    def clean_window(self) -> Any:
        return self.cleaned_data["window"] or {}

    def clean_account(self) -> Any:
        if self.instance.pk and self.cleaned_data["account"].pk != self.instance.account_id:
            raise forms.ValidationError(_("A service stays on its account. Add a new service instead."))
        return self.cleaned_data["account"]

    def clean(self) -> dict[str, Any]:
        data = self.cleaned_data
        if data.get("fallback_reply") and data.get("account"):
            problems = checks.of_reply(data["fallback_reply"], Options(), Service(account=data["account"]))
            add_problems(self, problems, "fallback_reply")
        return data

    @transaction.atomic
    def store(self, by: str) -> Service:
        self.instance.save()
        AuditEntry.record(by, AuditEntry.Action.SERVICE, self.instance)
        if {"window", "window_follows_recipient", "time_zone", "monthly_limit"} & set(self.changed_data):
            guards.reconsider(self.instance)
        return self.instance
