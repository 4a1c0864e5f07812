"""The sandbox phone: what a number received, and texting back through the real callback."""

from datetime import UTC, datetime
from typing import Any

import requests
from django.conf import settings
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import path
from django.utils.translation import gettext_lazy as _

from campaigns.forms.base import services, usual_region
from campaigns.views.page import action, number, page, show
from providers.sandbox.server import twin_classes
from providers.sandbox.twin import Fault
from providers.sms import phones
from smsportal.demo import samples

BEHAVIOURS: dict[str, tuple[Any, dict[str, object]]] = {
    "normal": (_("Work normally"), {}),
    "slow": (_("Be slow"), {"latency": 1}),
    "refuse": (_("Refuse every number"), {"fault": Fault.REFUSE}),
    "no_credit": (_("Be out of credit"), {"fault": Fault.NO_CREDIT}),
    "drop": (_("Send, but drop the reply"), {"fault": Fault.DROP}),
}


def _ask(command: str, **fields: object) -> Any:
    with requests.Session() as session:
        session.trust_env = False
        return session.post(f"{settings.SANDBOX_URL}/control/{command}", fields, timeout=40).json()


def _number(request: HttpRequest) -> str:
    typed = request.POST.get("phone") or request.GET.get("phone") or samples.NUMBERS[0]
    return phones.from_gateway(typed.strip(), usual_region())


def _screen(request: HttpRequest) -> dict[str, Any]:
    seen = _ask("phone", phone=(phone := _number(request)))
    return {"phone": phone, "texts": [sms | {"at": datetime.fromtimestamp(sms["at"], UTC)} for sms in seen]}


@page("campaigns.add_message")
def phone_page(request: HttpRequest) -> HttpResponse:
    reachable = [
        service
        for service in services()
        if twin_classes()[service.account.gateway].receives and samples.twin_name(service.account, settings.SANDBOX_URL)
    ]
    return show(
        request,
        "demo/phone.html",
        _("Sandbox phone"),
        services=sorted(reachable, key=lambda service: not service.protocol.capabilities.starts_conversations),
        recent=list(dict.fromkeys(sms["phone"] for sms in reversed(_ask("phone"))))[:6],
        behaviours=[(name, label) for name, (label, _fields) in BEHAVIOURS.items()],
        behaviour=request.session.get("sandbox", "normal"),
        sandbox_url=settings.SANDBOX_URL,
        **_screen(request),
    )


@page("campaigns.add_message")
def screen(request: HttpRequest) -> HttpResponse:
    return render(request, "demo/screen.html", _screen(request))


@page("campaigns.add_message", ["POST"])
def text(request: HttpRequest) -> HttpResponse:
    service = get_object_or_404(services(), pk=number(request.POST.get("service")))
    status = _ask(
        "text",
        gateway=service.account.gateway,
        account=samples.twin_name(service.account, settings.SANDBOX_URL),
        phone=_number(request),
        to=service.number or service.sender,
        text=request.POST.get("text") or " ",
    )
    return render(request, "demo/screen.html", _screen(request) | {"refused": status != 200})


@action("campaigns.add_message")
def behave(request: HttpRequest) -> None:
    label, fields = BEHAVIOURS.get(chosen := request.POST.get("behaviour", ""), BEHAVIOURS["normal"])
    _ask("behave", **fields)
    request.session["sandbox"] = chosen
    messages.success(request, _("The sandbox gateways were told: %s.") % label)


urlpatterns = [
    path("", phone_page, name="sandbox_phone"),
    path("screen/", screen, name="sandbox_screen"),
    path("text/", text, name="sandbox_text"),
    path("behave/", behave, name="sandbox_behave"),
]
