from django.db import DatabaseError, InterfaceError
from django.http import HttpRequest, JsonResponse
from django.utils import timezone
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from campaigns import jobs
from campaigns.models import Campaign
from campaigns.sending import queue
from providers.models import Account, Service


def queue_age() -> int:
    """Seconds for which the next message of any campaign, or outside them, has been free to go."""
    now = timezone.now()
    waiting = queue.of(None).filter(due_at__lte=now)
    since = [max(message.created_at, message.due_at) for message in waiting[:100]]
    for campaign in Campaign.objects.filter(state=Campaign.State.SENDING):
        if first := queue.of(campaign).first():
            since.append(max(first.due_at, campaign.started_at or now))
    return int((now - min([now, *since])).total_seconds())


@never_cache
@require_safe
def healthz(request: HttpRequest) -> JsonResponse:
    """200 when the portal can serve. With ?workers, only if it can also send."""
    try:
        body = {
            "database": True,
            "workers": (workers := jobs.workers_alive()),
            "queue_age_seconds": queue_age(),
            "halted_accounts": Account.objects.filter(halted=True).count(),
            "halted_services": Service.objects.filter(halted=True).count(),
            "failing_jobs": jobs.failing().count(),
        }
    except (DatabaseError, InterfaceError):
        return JsonResponse({"database": False}, status=503)
    return JsonResponse(body, status=503 if "workers" in request.GET and not workers else 200)
