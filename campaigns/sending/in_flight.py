"""The messages that are `sending`."""

from django.db.models import QuerySet

from campaigns.models import Message
from campaigns.models.messages import State


def accounts() -> set[int]:
    return set(Message.objects.filter(state=State.SENDING).values_list("account", flat=True))


def messages(account_id: int | None = None) -> list[QuerySet[Message]]:
    """Those outside campaigns and then those in them, in sending order."""
    rows = Message.objects.filter(state=State.SENDING).order_by("campaign_id", "due_at", "pk")
    rows = rows.filter(account=account_id) if account_id else rows
    return [rows.filter(campaign=None), rows.exclude(campaign=None)]
