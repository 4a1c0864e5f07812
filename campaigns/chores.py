"""Deletes what has expired, a bounded amount at a time."""

from datetime import timedelta
from typing import Any

from django.conf import settings
from django.db.models import QuerySet
from django.utils import timezone

from campaigns.jobs import Hold
from campaigns.models import EarlyReport, Import, PollAnswer
from providers.models import Exchange, RetiredToken

STEP = 2000
KEEP_UNMATCHED = timedelta(days=7)
KEEP_UPLOADS = timedelta(days=1)


def run(_subject: int, hold: Hold) -> bool:
    now = timezone.now()
    log_days = min(settings.EXCHANGE_LOG_DAYS, settings.RETENTION_DAYS or settings.EXCHANGE_LOG_DAYS)
    RetiredToken.objects.filter(expires_at__lt=now).delete()
    _remove_uploads()
    while hold.keep() and hold.time_left():
        done = [
            _expire(Exchange.objects.all(), timedelta(days=log_days)),
            _expire(EarlyReport.objects.all(), KEEP_UNMATCHED),
            _expire(PollAnswer.objects.all(), KEEP_UNMATCHED),
        ]
        if max(done) < STEP:
            return False
    return True


def _expire(rows: QuerySet[Any], age: timedelta) -> int:
    """Rows are in order of time, so only the oldest need looking at."""
    limit = timezone.now() - age
    if not (first := rows.order_by("pk").first()) or first.at >= limit:
        return 0
    old = [pk for pk, at in rows.order_by("pk").values_list("pk", "at")[:STEP] if at < limit]
    return rows.filter(pk__in=old).delete()[0]


def _remove_uploads() -> None:
    limit = (timezone.now() - KEEP_UPLOADS).timestamp()
    for path in (settings.DATA_DIR / "uploads").glob("*"):
        if path.stat().st_mtime < limit and not Import.objects.filter(stored_as=path.name, state="running").exists():
            path.unlink(missing_ok=True)
            Import.objects.filter(stored_as=path.name, state=Import.State.PREVIEW).delete()
