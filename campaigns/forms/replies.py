from django import forms
from django.utils.translation import gettext_lazy as _

from campaigns.forms.base import SmsField
from campaigns.models import SavedReply
from campaigns.texts.placeholders import BadTemplate, Template


class SavedReplyForm(forms.ModelForm):
    text = SmsField(label=_("Reply"), help_text=_("Takes {{first_name|friend}} and other contact fields."))

    class Meta:
        model = SavedReply
        fields = ["name", "text"]

    def clean_text(self) -> str:
        try:
            Template(self.cleaned_data["text"])
        except BadTemplate as error:
            raise forms.ValidationError(str(error)) from None
        return self.cleaned_data["text"]
