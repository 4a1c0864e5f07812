from typing import Any

from django import forms
from django.contrib.auth.models import Group, User
from django.utils.translation import gettext_lazy as _

from smsportal.models import Authenticator
from smsportal.two_factor import codes
from smsportal.users.forms import RolesField

_TYPING = {"autocomplete": "one-time-code", "autocapitalize": "none", "spellcheck": "false"}


class CodeForm(forms.Form):
    code = forms.CharField(
        label=_("Code"),
        max_length=40,
        widget=forms.TextInput(_TYPING | {"autofocus": True}),
        help_text=_("The six digits that your authenticator app shows, or one of your recovery codes."),
    )

    def __init__(self, user: User, data: Any) -> None:
        super().__init__(data)
        self.user = user

    def clean_code(self) -> str:
        if refusal := codes.refusal(self.user, self.cleaned_data["code"]):
            raise forms.ValidationError(refusal)
        return self.cleaned_data["code"]


class SetUpForm(forms.Form):
    code = forms.CharField(
        label=_("Code from the app"), max_length=40, widget=forms.TextInput(_TYPING | {"inputmode": "numeric"})
    )

    def __init__(self, authenticator: Authenticator, data: Any) -> None:
        super().__init__(data)
        self.authenticator = authenticator

    def clean_code(self) -> str:
        if not self.authenticator.use_app_code(self.cleaned_data["code"]):
            raise forms.ValidationError(_("That code does not fit this key. Check that the phone's clock is right."))
        return self.cleaned_data["code"]


class RequiredRolesForm(forms.Form):
    roles = RolesField(Group.objects.order_by("pk"), label=_("Require it of"), required=False)
