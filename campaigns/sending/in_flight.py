"""The messages that are `sending`."""

from django.db.models import QuerySet, Sum

from campaigns.models import Campaign, Message, Tally
from campaigns.models.messages import State
from providers.models import Service


def accounts() -> set[int]:
    """Campaigns' messages are found by their tallies, as PostgreSQL's index holds all that were ever `sending`, until
    it is vacuumed."""
    unfinished = Tally.objects.filter(campaign__in=Campaign.objects.filter(finished_at=None), line=State.SENDING)
    busy = unfinished.values("service").annotate(number=Sum("messages")).filter(number__gt=0).values("service")
    singles = Message.objects.filter(state=State.SENDING, campaign=None).values_list("account", flat=True)
    return {*singles, *Service.objects.filter(pk__in=busy).values_list("account", flat=True)}


def messages(account_id: int | None = None) -> list[QuerySet[Message]]:
    """Those outside campaigns and then those in them, in sending order."""
    rows = Message.objects.filter(state=State.SENDING).order_by("campaign_id", "due_at", "pk")
    rows = rows.filter(account=account_id) if account_id else rows
    return [rows.filter(campaign=None), rows.exclude(campaign=None)]
