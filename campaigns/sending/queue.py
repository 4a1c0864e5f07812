"""Reads the queue in sending order, which is that of an index."""

from collections.abc import Collection
from datetime import datetime
from typing import Any, NamedTuple

from django.db.models import QuerySet

from campaigns import sql
from campaigns.models import Campaign, Message
from campaigns.models.messages import State


class Row(NamedTuple):
    """A queued message, without the cost of a model."""

    id: int
    service_id: int
    purpose: str
    phone: str
    text: str
    segments: int
    cost: int
    stored_options: Any
    due_at: str


_COLUMNS = ", ".join([*Row._fields[:-1], "CAST(due_at AS text)"])


def of(campaign: Campaign | None) -> QuerySet[Message]:
    """None stands for the messages outside campaigns."""
    return Message.objects.filter(state=State.QUEUED, campaign=campaign).order_by("campaign_id", "due_at", "pk")


def due_in(campaign: Campaign, now: datetime, limit: int, start: Row | None = None) -> list[Row]:
    """Before `start`, PostgreSQL's index still holds all that have left, until it is vacuumed."""
    if start:
        return _due(now, limit, "campaign_id = %s AND (due_at, id) >= (%s, %s)", campaign.pk, start.due_at, start.id)
    return _due(now, limit, "campaign_id = %s", campaign.pk)


def due_alone(services: Collection[int], now: datetime, limit: int, quoting: bool | None = None) -> list[Row]:
    """With `quoting`, only those that do, or do not, quote the inbound message that they answer."""
    which = f"campaign_id IS NULL AND service_id IN {sql.numbers(services)}"
    if quoting is not None:
        quotes = "EXISTS (SELECT 1 FROM campaigns_inbound AS i WHERE i.id = message.answers_id AND i.reply_to <> '')"
        which += f" AND {quotes}" if quoting else f" AND NOT {quotes}"
    return _due(now, limit, which)


def _due(now: datetime, limit: int, which: str, *params: object) -> list[Row]:
    found = sql.run(
        f"SELECT {_COLUMNS} FROM campaigns_message AS message WHERE state = 'queued' AND due_at <= %s AND {which}"
        " ORDER BY campaign_id, message.due_at, id LIMIT %s",
        *(sql.moment(now), *params, limit),
    )
    return list(map(Row._make, found))
