import logging

from django.conf import settings
from django.http import HttpRequest, HttpResponse
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_http_methods

from campaigns import callbacks
from providers import addresses
from providers.gateways.events import BadCallback, Callback
from providers.models import Account

logger = logging.getLogger(__name__)
MAX_BODY = 2 * 1024 * 1024


@csrf_exempt
@require_http_methods(["GET", "POST"])
def callback(request: HttpRequest, token: str) -> HttpResponse:
    if not (account := Account.called_with(token)):
        return HttpResponse("No account has this callback URL.", "text/plain", 404)
    try:
        answer = callbacks.handle(account, _read(request, account))
    except BadCallback as error:
        reason = account.redact(str(error))
        logger.warning("Refused a callback for account %d: %r", account.pk, reason)
        return HttpResponse(reason, "text/plain; charset=UTF-8", error.status)
    return HttpResponse(answer.body, answer.content_type, headers={"Cache-Control": "no-store"})


def _read(request: HttpRequest, account: Account) -> Callback:
    allowed = addresses.split(account.allowed_ips)
    if allowed and not addresses.among(address := addresses.client_address(request), allowed):
        raise BadCallback(f"The address {address} is not allowed.", 403)
    # Django reads nothing of a body that comes in chunks.
    chunked = request.META.get("wsgi.input_terminated") and not request.META.get("CONTENT_LENGTH")
    body = (request.META["wsgi.input"] if chunked else request).read(MAX_BODY + 1)
    if len(body) > MAX_BODY:
        raise BadCallback(f"The body is larger than {MAX_BODY} bytes.", 413)
    query = request.META.get("QUERY_STRING", "")
    url = settings.PUBLIC_URL + request.path + ("?" + query if query else "")
    return Callback(request.method or "", url, query.encode("latin-1", "replace"), body, request.headers)
