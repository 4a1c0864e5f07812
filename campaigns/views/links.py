"""What recipients open. There is no sign-in, session or cookie here: the code in the address is the credential."""

from django.http import HttpRequest, HttpResponse
from django.template.loader import render_to_string
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_http_methods, require_safe

from campaigns.contacts import consent
from campaigns.links import languages, opting_out, redirects

_PAGE_HEADERS = redirects.PRIVATE | {
    "Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'",
    "X-Frame-Options": "DENY",
}


@require_safe
def follow(request: HttpRequest, code: str) -> HttpResponse:
    """Under a WSGI server. `smsportal.asgi` takes these before they get here."""
    [answer] = redirects.respond([redirects.Visit(code, request.method or "", request.headers)])
    return _response(answer)


@csrf_exempt
@require_http_methods(["GET", "HEAD", "POST"])
def opt_out(request: HttpRequest, code: str) -> HttpResponse:
    """Opening it changes nothing, because scanners open links."""
    if not (found := opting_out.find(code)):
        return unknown()
    undone = "undo" in request.POST and opting_out.undo(found)
    if request.method == "POST" and "undo" not in request.POST:
        opting_out.opt_out(found)
    service, out = opting_out.sender_of(found), bool(consent.opted_out([found.phone]))
    words, names = languages.of(service), {"sender": service.sender, "number": opting_out.masked(found.phone)}
    context = {
        "words": words,
        "heading": (words.done if out else words.question).format(**names),
        "explanation": (words.done_explanation if out else words.explanation).format(**names),
        "out": out,
        "undone": undone,
        "can_undo": out and opting_out.can_undo(found),
    }
    return HttpResponse(render_to_string("links/opt_out.html", context), headers=_PAGE_HEADERS)


def unknown() -> HttpResponse:
    return _response(redirects.UNKNOWN)


def _response(answer: redirects.Answer) -> HttpResponse:
    return HttpResponse(answer.body, status=answer.status, headers=answer.headers)
