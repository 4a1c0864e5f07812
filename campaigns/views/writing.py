"""The text box that every page for writing shares: its live preview, its test and its templates."""

from decimal import Decimal
from typing import Any

from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from campaigns.contacts.selection import Selection
from campaigns.fields import BUILT_IN
from campaigns.forms.audience import AudienceForm
from campaigns.forms.base import OptionsForm, services
from campaigns.forms.campaigns import SavedTextForm
from campaigns.forms.messages import MessageForm
from campaigns.models import Contact, ContactList
from campaigns.models.ab_tests import LETTERS
from campaigns.models.messages import MICROS, Purpose
from campaigns.sending.pricing import PriceTable
from campaigns.texts import checks, preview, slips
from campaigns.texts.placeholders import BadTemplate, Missing, Template
from campaigns.views.page import number, page
from campaigns.web import who
from providers.gateways.content import MAX_TEXT, Kind
from providers.models import Service
from providers.sms import alphabet, phones

_SAMPLES = 50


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
        form.refused(error)
    return render(request, "campaigns/notice.html", {"message": message, "form": form})


@page("campaigns.add_savedtext", ["POST"])
def save_text(request: HttpRequest) -> HttpResponse:
    form = SavedTextForm({"name": request.POST.get("template_name"), "text": request.POST.get("text")})
    return render(request, "campaigns/notice.html", {"saved": form.is_valid() and form.save(), "form": form})


@page("campaigns.view_campaign", ["POST"])
def live_preview(request: HttpRequest) -> HttpResponse:
    variant = _variant(request)
    template = "ab_tests/preview.html" if variant else "campaigns/preview.html"
    return render(request, template, _compose_preview(request) | {"variant": variant})


def _variant(request: HttpRequest) -> str:
    """The letter of the A/B test's text that is meant; empty for the page's first text."""
    return letter if (letter := request.POST.get("variant", "")) in list(LETTERS[1:]) else ""


def _compose_preview(request: HttpRequest) -> dict[str, Any]:
    given, is_reply = request.POST, "reply" in request.POST
    box = "reply" if is_reply else f"ab_test_{letter}" if (letter := _variant(request)) else "text"
    typed = alphabet.storable(alphabet.unify_breaks(given.get(box, "")))[: 2 * MAX_TEXT]
    service = services().filter(pk=number(given.get("service"))).first()
    (chosen := OptionsForm(given)).is_valid()
    audience = AudienceForm(given)
    selection, lists = audience.selection(), audience.cleaned_data.get("lists", [])
    if "to" in given:
        contact = Contact.objects.filter(phone=(phone := _number(given["to"], service))).first()
    else:
        contact = _sample(selection, typed, number(given.get("sample")))
        phone = contact.phone if contact else ""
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
    problems += slips.of(typed, chosen.options, text)
    able = service.protocol.capabilities if service else None
    shown = preview.of(text, chosen.options, service, typed)
    return {
        "text": text,
        "preview": shown,
        "counted": chosen.options.kind is Kind.TEXT,
        "cost": _price(service, phone) * shown.segments if service else 0,
        "problems": problems if typed or not is_reply else [],
        "service": service,
        "contact": contact,
        "gaps": gaps if contact else [],
        "browsable": bool(contact and "to" not in given),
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


def _price(service: Service, phone: str) -> Decimal:
    """Of a segment to the person in the preview or, without one, to the service's own country."""
    table = PriceTable.of(service)
    return Decimal((table.rate(phone) if phone else table.rate_in(service.region)).unit_cost) / MICROS


def _number(to: str, service: Service | None) -> str:
    try:
        return phones.parse(to[:60], service.region if service else "").e164
    except phones.BadNumber:
        return ""


def _sample(selection: Selection, typed: str, place: int) -> Contact | None:
    """Those who lack a value would be left out, so they come last."""

    def lacks_a_value(contact: Contact) -> bool:
        try:
            Template(typed).render(contact.fields, contact.phone)
        except (BadTemplate, Missing):
            return True
        return False

    found = sorted(selection.sample(_SAMPLES), key=lacks_a_value) if selection.lists else []
    return found[place % len(found)] if found else None


def only_service() -> dict[str, Any]:
    found = list(services()[:2])
    return {"service": found[0].pk} if len(found) == 1 else {}
