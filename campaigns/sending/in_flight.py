"""Finds the messages that are `sending`. The index has them among the queued, of which there may be millions, so the
tallies say how many to look for in each campaign. They are near the head of its queue."""

from django.db.models import QuerySet, Sum
from django.db.models.expressions import RawSQL

from campaigns import sql
from campaigns.models import Campaign, Message, Tally
from campaigns.models.messages import State


def accounts() -> set[int]:
    campaigns = Campaign.objects.filter(pk__in=_counts()).values_list("service__account", flat=True)
    return {*campaigns, *Message.objects.filter(state=State.SENDING, campaign=None).values_list("account", flat=True)}


def messages(account_id: int | None = None) -> list[QuerySet[Message]]:
    """Those outside campaigns and those of each campaign, in sending order."""
    rows = Message.objects.filter(state=State.SENDING).order_by("campaign_id", "due_at", "pk")
    single = rows.filter(campaign=None, **({"account": account_id} if account_id else {}))
    return [single, *(rows.filter(campaign=campaign)[:count] for campaign, count in _counts(account_id).items())]


def narrowed(rows: QuerySet[Message], state: str | None) -> QuerySet[Message]:
    """Spares a listing that is filtered by this state a walk through the queue."""
    if state != State.SENDING:
        return rows
    ids = [key for part in messages() for key in part.values_list("pk", flat=True)]
    return rows.filter(pk__in=RawSQL(sql.numbers(ids)[1:-1], []))  # too many to be parameters


def _counts(account_id: int | None = None) -> dict[int, int]:
    campaigns = Campaign.objects.filter(finished_at=None, **({"service__account": account_id} if account_id else {}))
    sums = Tally.objects.filter(campaign__in=campaigns, line=State.SENDING).values_list("campaign")
    return {campaign: int(count) for campaign, count in sums.annotate(Sum("messages")) if count}
