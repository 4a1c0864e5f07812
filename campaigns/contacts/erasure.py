"""Removing personal data: one person on request, or everything older than the retention period."""

import re
from datetime import timedelta

from django.conf import settings
from django.contrib.admin.models import LogEntry
from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _

from campaigns import sql
from campaigns.contacts import consent, importing, lists
from campaigns.errors import Conflict
from campaigns.jobs import Hold
from campaigns.models import (
    AuditEntry,
    Campaign,
    Contact,
    EarlyReport,
    Import,
    Inbound,
    Message,
    PaymentKey,
    RejectedRow,
)
from campaigns.models.messages import State
from providers.models import Exchange
from providers.sms import phones

_STEP = 2000
_OPEN = (State.QUEUED, State.SENDING)


def erase(phone: str, by: str) -> None:
    """Totals stay. If the number has opted out, a keyed hash of it stays too."""
    if Import.objects.filter(state=Import.State.RUNNING).exists():
        raise Conflict(_("An import is running and may hold this number. Try again when it is done."), "phone")
    lists.delete_contacts(Contact.objects.filter(phone=phone))
    consent.withdraw_queued([phone], State.CANCELLED, _("The person was erased."), spare=())
    messages, digits = list(Message.objects.filter(phone=phone)), phones.national_digits(phone)
    if any(message.state in _OPEN for message in messages):
        raise Conflict(_("A message to this number is being sent right now. Try again in a minute."), "phone")
    # Searched before the transaction, as these scans would hold up every other writer.
    mentions = Q(request__contains=digits) | Q(reply__contains=digits)
    logged = _ids(Exchange.objects.filter(mentions | Q(batch__in=[key for m in messages for key in m.batches])))
    rejected = _ids(RejectedRow.objects.filter(digits__contains=digits))
    importing.discard_uploads_holding(digits)
    with transaction.atomic():
        Exchange.objects.filter(pk__in=logged).delete()
        RejectedRow.objects.filter(pk__in=rejected).delete()
        EarlyReport.objects.filter(Q(gateway_id__contains=digits) | Q(reason__contains=digits)).delete()
        LogEntry.objects.filter(object_repr__contains=digits).delete()
        AuditEntry.objects.filter(subject__startswith=f"{phone}:").update(subject=_("An erased person"))
        Campaign.objects.filter(longest_text__in={message.text for message in messages}).update(longest_text="")
        _clear_messages([(message.pk, message.history) for message in messages])
        _clear_inbound(Inbound.objects.filter(phone=phone))
        consent.forget(phone)
        AuditEntry.record(by, AuditEntry.Action.ERASED, _("%d messages") % len(messages))


def apply_retention(_subject: int, hold: Hold) -> bool:
    if not settings.RETENTION_DAYS:
        return False
    limit, last = timezone.now() - timedelta(days=settings.RETENTION_DAYS), 0
    old = Message.objects.filter(created_at__lt=limit, phone__isnull=False).exclude(state__in=_OPEN)
    histories = old.exclude(sent_at__gte=limit).order_by("pk").values_list("pk", "history")
    while hold.keep() and hold.time_left(600) and (rows := list(histories.filter(pk__gt=last)[:_STEP])):
        _clear_messages(rows)
        last = rows[-1][0]
    inbound = Inbound.objects.filter(received_at__lt=limit).exclude(phone="")
    while hold.keep() and hold.time_left(600) and (ids := _ids(inbound[:_STEP])):
        _clear_inbound(Inbound.objects.filter(pk__in=ids))
    RejectedRow.objects.filter(source__created_at__lt=limit).delete()
    Campaign.objects.filter(finished_at__lt=limit).exclude(longest_text="").update(longest_text="")
    return False


def _ids(rows: QuerySet) -> list[int]:
    return list(rows.values_list("pk", flat=True))


def _clear_messages(histories: list[tuple[int, str]]) -> None:
    """A gateway's id and its error text may both hold the number, so only times and states are kept."""
    bare = {pk: re.sub(r"(?m)^(\d+ \w+ ).*$", r"\1", history) for pk, history in histories}
    cleared = "phone = NULL, text = '', reason = '', gateway_id = NULL, fingerprint = '', stored_options = NULL"
    sql.update_messages(bare, cleared + ", history = {given}", "")


@transaction.atomic
def _clear_inbound(rows: QuerySet[Inbound]) -> None:
    PaymentKey.objects.filter(inbound__in=rows).delete()
    rows.update(phone="", text="", search_text="", operator="", identity=None, flag="", unread=False)
