"""The inbox, and the box for trying keywords."""

import secrets
from typing import Any

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils import timezone
from django.utils.translation import gettext as _

from campaigns.contacts import consent
from campaigns.forms.base import SmsField
from campaigns.forms.keywords import TryForm
from campaigns.inbound import inbox, replies, routing
from campaigns.models import Contact, Inbound, Keyword
from campaigns.texts import preview
from campaigns.views.page import action, number, page, show
from campaigns.web import who
from providers.gateways.events import Received
from providers.models import Service

_PAGE = 30


def _context(request: HttpRequest) -> dict[str, Any]:
    given, matching = request.GET, Q()
    for name in ("service", "keyword", "campaign"):
        matching &= Q(**{name: number(given[name])}) if given.get(name) else Q()
    matching &= {"unread": Q(unread=True), "flagged": ~Q(flag=""), "stops": Q(maybe_stop=True)}.get(
        given.get("show", ""), Q()
    )
    found = inbox.conversations(matching, given.get("q", ""))
    rows = list((found.filter(pk__lt=number(given.get("before"))) if given.get("before") else found)[: _PAGE + 1])
    phone = given.get("phone", "")
    contacts = Contact.objects.filter(phone__in=[phone, *(row.phone for row in rows)])
    names = {contact.phone: contact.name for contact in contacts}
    return {
        "conversations": [(row, names.get(row.phone)) for row in rows[:_PAGE]],
        "older": rows[_PAGE - 1].pk if len(rows) > _PAGE else None,
        "filtered": bool(matching or given.get("q")),
        "unread": inbox.unread_count(),
        "phone": phone,
        "name": names.get(phone),
        "latest": Inbound.objects.filter(phone=phone).order_by("-pk").first() if phone else None,
        "has_unread": bool(phone) and Inbound.objects.filter(phone=phone, unread=True).exists(),
        "opted_out": bool(phone and consent.opted_out([phone])),
        "thread": inbox.thread(phone) if phone else [],
    }


@page("campaigns.view_inbound")
def inbox_page(request: HttpRequest) -> HttpResponse:
    choices = {"services": Service.objects.all(), "keywords": Keyword.objects.select_related("service")}
    return show(request, "inbox/inbox.html", _("Inbox"), key=secrets.token_hex(16), **choices, **_context(request))


@page("campaigns.view_inbound")
def inbox_live(request: HttpRequest) -> HttpResponse:
    return render(request, "inbox/live.html", _context(request))


@page("campaigns.change_inbound", ["POST"])
def mark_read(request: HttpRequest, pk: int) -> HttpResponse:
    inbox.mark_read(get_object_or_404(Inbound, pk=pk).phone, pk)
    return HttpResponse(status=204)


@action("campaigns.add_optout")
def opt_out(request: HttpRequest, pk: int) -> None:
    inbox.opt_out(inbound := get_object_or_404(Inbound, pk=pk), who(request))
    messages.success(request, _("%s will get no more messages.") % inbound.phone)


@action("campaigns.change_inbound")
def dismiss(request: HttpRequest, pk: int) -> None:
    inbox.dismiss(get_object_or_404(Inbound, pk=pk))


@page("campaigns.add_message", ["POST"])
def reply(request: HttpRequest, pk: int) -> HttpResponse:
    """Answers the number's latest message. A refusal keeps what was typed."""
    latest = Inbound.objects.filter(phone=get_object_or_404(Inbound, pk=pk).phone).latest("pk")
    context: dict[str, Any] = {"latest": latest, "key": secrets.token_hex(16)}
    try:
        inbox.reply(latest, SmsField().clean(request.POST.get("text")), who(request), request.POST.get("key", ""))
    except ValidationError as error:
        context |= {"errors": error.messages, "text": request.POST.get("text")}
    return render(request, "inbox/reply.html", context)


@page("campaigns.view_keyword")
def try_keyword(request: HttpRequest) -> HttpResponse:
    form, context = TryForm(request.GET), dict[str, Any]()
    if form.is_valid():
        service, now = form.cleaned_data["service"], timezone.now()
        received = Received("", service.number or service.sender, form.cleaned_data["text"], "", payment_key="KEY123")
        route = routing.route(service.account, received, now)
        text, obstacle = replies.text_for(route, received)
        context = {
            "route": route,
            "obstacle": obstacle,
            "preview": text and preview.of(text, route.options),
            "text": text,
        }
    return render(request, "inbox/tried.html", context)
