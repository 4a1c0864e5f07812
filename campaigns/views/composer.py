"""Writing: a campaign, a single message, and the live preview that they share with keywords."""

import secrets
from typing import Any

from django import forms
from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _

from campaigns.fields import BUILT_IN
from campaigns.forms.base import OptionsForm, services
from campaigns.forms.campaigns import CampaignForm, SavedTextForm
from campaigns.forms.messages import MessageForm
from campaigns.models import Campaign, Contact, ContactList, Membership, SavedText
from campaigns.models.messages import Purpose
from campaigns.sending import lifecycle
from campaigns.texts import checks, preview
from campaigns.texts.placeholders import BadTemplate, Template
from campaigns.views.page import form_page, number, page, show
from campaigns.web import who
from providers.gateways.content import MAX_TEXT, Kind
from providers.sms import alphabet, phones

_SAMPLES = 50


@form_page("campaigns.change_campaign")
def compose(request: HttpRequest, pk: int | None = None) -> HttpResponse:
    campaign = get_object_or_404(Campaign, pk=pk) if pk else None
    if campaign and not campaign.editable:
        messages.error(request, _("A campaign cannot be changed once it has started. Copy it instead."))
        return redirect(campaign)
    form = CampaignForm(request.POST or None, campaign, initial={"lists": [request.GET.get("list")], **_only_service()})
    if form.is_valid():
        try:
            campaign = form.store(who(request))
            if "review" in request.POST:
                lifecycle.review(campaign)
        except ValidationError as error:
            messages.error(request, " ".join(error.messages))
        if campaign:
            return redirect(campaign)
    context = {"campaign": campaign, "saved_texts": SavedText.objects.all(), "has_services": services().exists()}
    return show(request, "campaigns/compose.html", campaign or _("New campaign"), form=form, **context)


@form_page("campaigns.add_message")
def send_one(request: HttpRequest) -> HttpResponse:
    """With `account`, this is that account's test message."""
    testing, initial = number(request.GET.get("account")), {"to": request.GET.get("to"), **_only_service()}
    if testing:
        initial |= {"service": services().filter(account=testing).first(), "text": _("Test message from SMS Portal")}
    form = MessageForm(request.POST or None, initial=initial)
    key = request.POST.get("key") or secrets.token_hex(16)  # so that a double click sends once
    if form.is_valid():
        try:
            return redirect(form.send(who(request), key, Purpose.TEST if testing else Purpose.INDIVIDUAL))
        except ValidationError as error:
            _attach(form, error)
            key = secrets.token_hex(16)
    return show(
        request,
        "campaigns/send.html",
        _("Send a test message") if testing else _("Send one message"),
        form=form,
        key=key,
    )


@page("campaigns.add_message", ["POST"])
def test_send(request: HttpRequest) -> HttpResponse:
    """The text as the preview shows it, to the writer's own phone."""
    shown = _compose_preview(request)
    about = shown["contact"].phone if shown["contact"] else ""
    form = MessageForm(request.POST.dict() | {"to": request.POST.get("test_to", ""), "text": shown["text"]})
    try:
        message = form.send(who(request), purpose=Purpose.TEST, about=about) if form.is_valid() else None
    except ValidationError as error:
        message = None
        _attach(form, error)
    return render(request, "campaigns/notice.html", {"message": message, "form": form})


@page("campaigns.add_savedtext", ["POST"])
def save_text(request: HttpRequest) -> HttpResponse:
    form = SavedTextForm({"name": request.POST.get("template_name"), "text": request.POST.get("text")})
    return render(request, "campaigns/notice.html", {"saved": form.is_valid() and form.save(), "form": form})


@page("campaigns.view_campaign", ["POST"])
def live_preview(request: HttpRequest) -> HttpResponse:
    return render(request, "campaigns/preview.html", _compose_preview(request))


def _compose_preview(request: HttpRequest) -> dict[str, Any]:
    given, is_reply = request.POST, "reply" in request.POST
    typed = alphabet.storable(alphabet.unify_breaks(given.get("reply" if is_reply else "text", "")))[: 2 * MAX_TEXT]
    service = services().filter(pk=number(given.get("service"))).first()
    (chosen := OptionsForm(given)).is_valid()
    lists = ContactList.objects.filter(pk__in=map(number, given.getlist("lists")))
    contact = _sample(request, list(lists), service.region if service else "")
    fields = dict(contact.fields) if contact else {}
    if is_reply:
        known = [*checks.fields_in(ContactList.objects.all()), *checks.REPLY_FIELDS]
        problems = list(checks.of_reply(typed, chosen.options, service))
    else:
        known = (
            list(fields)
            if "to" in given
            else checks.fields_in(ContactList.objects.all() if "follows" in given else lists)
        )
        problems = [*(checks.of_service(service) if service else ())]
        problems += checks.of_text(typed, chosen.options, service, known) if typed else ()
    try:
        template = Template(typed)
        text = template.sample(fields, contact.phone if contact else BUILT_IN)
        gaps = [
            name for name, fallback in template.slots if fallback is None and name in known and not fields.get(name)
        ]
    except BadTemplate:
        text, gaps = typed, []
    able = service.protocol.capabilities if service else None
    shown = preview.of(text, chosen.options, service, typed)
    return {
        "text": text,
        "preview": shown,
        "counted": chosen.options.kind is Kind.TEXT,
        "cost": service.price * shown.segments if service else 0,
        "problems": problems if typed or not is_reply else [],
        "service": service,
        "contact": contact,
        "gaps": gaps if contact else [],
        "browsable": bool(contact and lists),
        "link": chosen.options.url,
        "state": {
            "fields": [*known, BUILT_IN],
            "typed": typed,
            "simplified": alphabet.simplify(typed),
            "zone": service.time_zone if service else "",
            "kinds": sorted(able.kinds) if able else [Kind.TEXT],
            "options": sorted(able.options) if able else [],
        },
    }


def _sample(request: HttpRequest, lists: list[ContactList], region: str) -> Contact | None:
    if "to" in request.POST:
        try:
            return Contact.objects.filter(phone=phones.parse(request.POST.get("to", "")[:60], region).e164).first()
        except phones.BadNumber:
            return None
    members = Membership.objects.order_by("contact_id").values_list("contact", flat=True)
    ids = [pk for chosen in lists[:10] for pk in members.filter(list=chosen)[:_SAMPLES]]
    return Contact.objects.filter(pk=ids[number(request.POST.get("sample")) % len(ids)]).first() if ids else None


def _only_service() -> dict[str, Any]:
    found = list(services()[:2])
    return {"service": found[0].pk} if len(found) == 1 else {}


def _attach(form: forms.Form, error: ValidationError) -> None:
    for name, texts in error.message_dict.items():
        form.add_error(name if name in form.fields else None, ValidationError(texts))
