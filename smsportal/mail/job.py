"""The background job: find what there is to tell, send what is due, and delete what is old."""

import time
from datetime import timedelta

from django.conf import settings
from django.utils import timezone

from campaigns import jobs
from campaigns.jobs import Hold, Job
from campaigns.models import Lease
from smsportal.mail import delivery, notices, passwords
from smsportal.models import Mail, ResetRequest

EVERY_SECONDS = 10
KEEP = timedelta(days=30)


def nudge_if_due() -> None:
    just_ran = Lease.objects.filter(name=Job.MAIL.lease(0), ran_at__gt=time.time() - EVERY_SECONDS)
    if settings.MAIL_ON and not just_ran.exists():
        jobs.nudge(Job.MAIL)


def run(_subject: int, hold: Hold) -> bool:
    if not settings.MAIL_ON:
        return False
    now = timezone.now()
    Mail.objects.exclude(state=Mail.State.WAITING).filter(due_at__lt=now - KEEP).delete()
    ResetRequest.objects.filter(at__lt=now - passwords.THROTTLE_PERIOD).delete()
    try:
        notices.queue(now)
    finally:  # a fault in finding notices must not hold back someone's password
        more = delivery.send_due(hold)
    return more
