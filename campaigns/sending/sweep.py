"""Finds whatever is due, from the database alone. `qcluster` calls it every second."""

import time
from collections.abc import Iterator
from datetime import datetime, timedelta

from django.db.models import Q
from django.utils import timezone

from campaigns import jobs
from campaigns.jobs import Job
from campaigns.models import Campaign, FollowUp, Import, Lease, Message
from campaigns.models.messages import State
from campaigns.sending import in_flight, lifecycle, status
from providers.models import Account

_EVERY = {Job.CHORES: 15, Job.RETENTION: 3600}  # seconds


def sweep() -> None:
    for job, subject in due():
        jobs.nudge(job, subject)


def due() -> Iterator[tuple[Job, int]]:
    now = timezone.now()
    for campaign in Campaign.objects.filter(state=Campaign.State.SCHEDULED, start_at__lte=now):
        lifecycle.start_if_due(campaign)
    lifecycle.finish_completed()
    yield from ((Job.DRAIN, pk) for pk in _accounts(now))
    cancelling = Q(state=Campaign.State.CANCELLED, finished_at=None)
    unwritten = Q(audience__in=lifecycle.UNWRITTEN) | Q(state=Campaign.State.PREPARING)
    yield from (
        (Job.AUDIENCE, pk) for pk in Campaign.objects.filter(unwritten | cancelling).values_list("pk", flat=True)
    )
    yield from (
        (Job.IMPORT, pk) for pk in Import.objects.filter(state=Import.State.RUNNING).values_list("pk", flat=True)
    )
    for job, seconds in _EVERY.items():
        if not Lease.objects.filter(name=job.lease(0), ran_at__gt=time.time() - seconds).exists():
            yield job, 0


def _accounts(now: datetime) -> set[int]:
    soon = now + timedelta(seconds=1)
    singles = Message.objects.filter(state=State.QUEUED, campaign=None, due_at__lte=now)
    waiting = set(singles.values_list("account", flat=True).distinct())
    for campaign in Campaign.objects.filter(state=Campaign.State.SENDING).select_related("service__account"):
        throttled = not campaign.hold_at_gateway and campaign.next_send_at > soon.timestamp()
        first = None if throttled else status.next_message(campaign)
        if first and first.due_at <= now and not status.obstacle(campaign, now):
            waiting.add(campaign.service.account_id)
    ready = Account.objects.filter(Q(retry_at=None) | Q(retry_at__lte=soon), halted=False)
    sending = ready.filter(pk__in=waiting, next_send_at__lte=soon.timestamp())
    asking = FollowUp.objects.filter(account__in=ready, due_at__lte=now)
    return {
        *(account.pk for account in sending if not account.protocol.capabilities.collects),
        *asking.values_list("account", flat=True).distinct(),
        *in_flight.accounts(),  # with a live lease the nudge is dropped, so this finds only what a dead worker left
    }
