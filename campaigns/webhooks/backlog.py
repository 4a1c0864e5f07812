"""How many events wait or were lost, and the pruning that keeps their table small."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import product

from django.db import transaction
from django.db.models import QuerySet, Sum
from django.utils import timezone

from campaigns import events
from campaigns.models import Webhook, WebhookEvent, WebhookTally
from campaigns.models.webhooks import EventType

State = WebhookEvent.State
KEEP = timedelta(days=7)
KEEP_AT_MOST = {State.DELIVERED: 1000, State.FAILED: 10_000}  # for each webhook and type
_MAX_TALLIES = 200


@dataclass(frozen=True, slots=True)
class Backlog:
    waiting: int = 0
    dropped: int = 0


def of(webhook: Webhook, kind: str | None = None) -> Backlog:
    rows = WebhookTally.objects.filter(webhook=webhook, **({"type": kind} if kind else {}))
    return Backlog(*(int(total or 0) for total in rows.aggregate(Sum("waiting"), Sum("dropped")).values()))


def overdue_seconds(webhook: Webhook) -> float:
    """For how long the longest overdue event has been free to go."""
    now = timezone.now()
    first = (_queue(webhook.pk, State.WAITING, kind).values_list("due_at", flat=True).first() for kind in EventType)
    return (now - min([now, *filter(None, first)])).total_seconds()


def newest(webhook: Webhook, state: str, limit: int) -> list[WebhookEvent]:
    """Of one state, or of all. By the queue's index, so that a full backlog is not sorted for a page."""
    queues = (_queue(webhook.pk, *each) for each in product([state] if state else State.values, EventType))
    found = [event for queue in queues for event in queue.reverse()[:limit]]
    return sorted(found, key=lambda event: -event.pk)[:limit]


def prune(step: int) -> int:
    """Returns how many events it removed, which is `step` if there may be more."""
    webhooks, old = list(Webhook.objects.values_list("pk", flat=True)), timezone.now() - KEEP
    ids: list[int] = []
    for webhook, state, kind in product(webhooks, State, EventType):
        if len(ids) < step:
            ids += _surplus(_queue(webhook, state, kind), KEEP_AT_MOST.get(state), old, step - len(ids))
    deleted = WebhookTally.objects.exclude(webhook__in=Webhook.objects.all())
    gone = list(deleted.values_list("webhook", flat=True).distinct())
    ids += WebhookEvent.objects.filter(webhook__in=gone).values_list("pk", flat=True)[: step - len(ids)]
    if ids:
        events.remove(ids)
    if gone and len(ids) < step:
        deleted.filter(webhook__in=gone).delete()
    if WebhookTally.objects.count() > _MAX_TALLIES:
        merge_tallies()
    Webhook.objects.filter(old_secret_until__lt=timezone.now()).update(sealed_old_secret="", old_secret_until=None)
    return len(ids)


@transaction.atomic
def merge_tallies() -> None:
    rows = list(WebhookTally.objects.select_for_update(skip_locked=True))
    WebhookTally.objects.filter(pk__in=[row.pk for row in rows]).delete()
    alike = defaultdict(list)
    for row in rows:
        alike[row.webhook_id, row.type].append(row)
    for (webhook, kind), parts in alike.items():
        events.count(webhook, kind, sum(part.waiting for part in parts), sum(part.dropped for part in parts))


def _surplus(queue: QuerySet[WebhookEvent], most: int | None, old: datetime, limit: int) -> list[int]:
    ids = queue.values_list("pk", flat=True)
    return list(ids.filter(due_at__lt=old)[:limit]) or (list(ids.reverse()[most : most + limit]) if most else [])


def _queue(webhook: int, state: str, kind: str) -> QuerySet[WebhookEvent]:
    return WebhookEvent.objects.filter(webhook=webhook, state=state, type=kind).order_by("due_at", "pk")
