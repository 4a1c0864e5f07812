"""One person's page, and what staff can do about their consent and their data."""

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from campaigns.contacts import consent, erasure, lists
from campaigns.forms.contacts import OptOutForm, clean_fields
from campaigns.inbound import inbox
from campaigns.models import ConsentEvent, Contact, ContactList
from campaigns.models.consent import Source
from campaigns.views.page import action, form_page, page, show
from campaigns.web import who
from providers.sms.alphabet import storable


@page("campaigns.view_contact")
def person(request: HttpRequest, phone: str) -> HttpResponse:
    """By number, as messages and consent outlive the contact."""
    contact = Contact.objects.filter(phone=phone).first()
    return show(
        request,
        "contacts/person.html",
        (contact and contact.name) or phone,
        phone=phone,
        contact=contact,
        fields=list(contact.fields.items()) if contact else [],
        lists=ContactList.objects.filter(members__contact__phone=phone),
        opt_out=consent.opt_out_of(phone),
        history=ConsentEvent.objects.filter(phone=phone).order_by("-pk"),
        thread=inbox.thread(phone),
    )


@action("campaigns.change_contact")
def edit_fields(request: HttpRequest, phone: str) -> None:
    names, values = (map(storable, request.POST.getlist(part)) for part in ("name", "value"))
    given = {name: value for name, value in zip(names, values, strict=False) if name or value}
    lists.set_fields(get_object_or_404(Contact, phone=phone), clean_fields(given))
    messages.success(request, _("The fields were saved."))


@action("campaigns.add_optout")
def opt_out(request: HttpRequest, phone: str) -> None:
    consent.opt_out([phone], Source.STAFF, who(request))
    messages.success(request, _("%s will get no more messages.") % phone)


@action("campaigns.lift_optout")
def lift(request: HttpRequest, phone: str) -> None:
    consent.lift(phone, who(request), storable(request.POST.get("reason", "")))
    messages.success(request, _("%s may be texted again.") % phone)


@action("campaigns.erase_contact")
def erase(request: HttpRequest, phone: str) -> str:
    if not phone.startswith("+"):
        raise ValidationError(_("Only a phone number can be erased."))
    erasure.erase(phone, who(request))
    messages.success(request, _("The person was erased."))
    return "admin:campaigns_contact_changelist"


@form_page("campaigns.add_optout")
def add_opt_outs(request: HttpRequest) -> HttpResponse:
    form = OptOutForm(request.POST or None)
    if form.is_valid():
        data = form.cleaned_data
        new = len(consent.opt_out(data["phones"], Source.STAFF, who(request), data["note"]))
        messages.success(
            request, ngettext("%d number was newly opted out.", "%d numbers were newly opted out.", new) % new
        )
        return redirect("admin:campaigns_optout_changelist")
    return show(request, "form.html", _("Add opt-outs"), form=form, submit=_("Opt them out"))
