from django.db import DatabaseError, InterfaceError
from django.http import HttpRequest, JsonResponse
from django.utils import timezone
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from campaigns import jobs
from campaigns.models import Campaign, Message
from campaigns.models.messages import State
from campaigns.sending import status


def queue_age() -> int:
    """Seconds for which the next message of any lane has been free to go."""
    now = timezone.now()
    waiting = Message.objects.filter(state=State.QUEUED, campaign=None, due_at__lte=now).order_by("due_at", "pk")
    since = [max(message.created_at, message.due_at) for message in waiting[:100]]
    for campaign in Campaign.objects.filter(state=Campaign.State.SENDING):
        if first := status.next_message(campaign):
            since.append(max(first.due_at, campaign.started_at or now))
    return int((now - min([now, *since])).total_seconds())


@never_cache
@require_safe
def healthz(request: HttpRequest) -> JsonResponse:
    """200 when the portal can serve. With ?workers, only if it can also send."""
    try:
        workers, age = jobs.workers_alive(), queue_age()
    except (DatabaseError, InterfaceError):
        return JsonResponse({"database": False}, status=503)
    body = {"database": True, "workers": workers, "queue_age_seconds": age}
    return JsonResponse(body, status=503 if "workers" in request.GET and not workers else 200)
