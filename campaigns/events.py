"""Stores events for webhooks, in the transaction that caused them. `campaigns.webhooks` delivers them."""

import secrets
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, TypeVar

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from campaigns import sql
from campaigns.models import WebhookEvent
from campaigns.models.webhooks import EventType

MAX_WAITING = 100_000  # for each webhook and type, so that statuses cannot crowd out an opt-out
Data = dict[str, Any]  # with `phone`, if it is about a person: erasure goes by that
Item = TypeVar("Item")


class Publisher:
    """For one transaction. With no webhook, it costs one read of an empty table."""

    def publish(self, kind: EventType, items: Sequence[Item], describe: Callable[[Sequence[Item]], list[Data]]) -> None:
        """`describe` is asked only about the items that some webhook wants and has room for."""
        if not items or not (rooms := self._rooms.get(kind)):
            return
        most = max(rooms.values())
        described = describe(items[:most]) if most else []
        for webhook, room in rooms.items():
            stored = described[:room]
            store(webhook, kind, stored, dropped=len(described[room:]) + len(items[most:]))
            rooms[webhook] -= len(stored)

    @cached_property
    def _rooms(self) -> dict[str, dict[int, int]]:
        """By type, the webhooks that want it and how many more each may hold."""
        rows = sql.run(
            "SELECT id, events, type, waiting FROM campaigns_webhook LEFT JOIN (SELECT webhook_id, type,"
            " sum(waiting) AS waiting FROM campaigns_webhooktally GROUP BY webhook_id, type) AS sums ON webhook_id = id"
        )
        waiting = {(webhook, kind): int(number or 0) for webhook, _wanted, kind, number in rows}
        rooms: dict[str, dict[int, int]] = defaultdict(dict)
        for webhook, wanted in {row[0]: row[1] for row in rows}.items():
            for kind in sql.json_value(wanted):
                rooms[kind][webhook] = max(MAX_WAITING - waiting.get((webhook, kind), 0), 0)
        return rooms


def publish(kind: EventType, described: Sequence[Data]) -> None:
    Publisher().publish(kind, described, list)


def store(webhook: int, kind: EventType, described: Sequence[Data], dropped: int = 0) -> None:
    now = sql.moment(timezone.now())
    alike = {"webhook_id": webhook, "type": kind.value, "at": now, "due_at": now}
    rows = [
        alike | {"key": f"evt_{secrets.token_hex(16)}", "phone": data.get("phone") or "", "data": data}
        for data in described
    ]
    sql.insert("campaigns_webhookevent", rows)
    count(webhook, kind, len(rows), dropped)


def count(webhook: int, kind: str, waiting: int, dropped: int = 0) -> None:
    if waiting or dropped:
        sql.run(
            "INSERT INTO campaigns_webhooktally AS tally (webhook_id, type, writer, waiting, dropped)"
            f" VALUES (%s, %s, {'pg_backend_pid()' if sql.postgres() else 0}, %s, %s)"
            " ON CONFLICT (webhook_id, type, writer) DO UPDATE"
            " SET waiting = tally.waiting + excluded.waiting, dropped = tally.dropped + excluded.dropped",
            *(webhook, str(kind), waiting, dropped),
        )


@transaction.atomic
def remove(ids: Sequence[int]) -> None:
    """Those that still waited count as dropped."""
    lost: dict[tuple[int, str], int] = defaultdict(int)
    removal = f"DELETE FROM campaigns_webhookevent WHERE id IN {sql.numbers(ids)} RETURNING webhook_id, type, state"
    for webhook, kind, state in sql.run(removal):
        lost[webhook, kind] += state == WebhookEvent.State.WAITING
    for (webhook, kind), number in lost.items():
        count(webhook, kind, -number, number)


def about(numbers: Sequence[str]) -> QuerySet[WebhookEvent]:
    return WebhookEvent.objects.filter(phone__in=numbers)


def statuses(moves: Sequence[tuple[int, str, str]]) -> list[Data]:
    """From ids, states and reasons. A message that only a review has written is not told of."""
    rows = sql.run(
        "SELECT id, phone, campaign_id, service_id, segments FROM campaigns_message AS message"
        f" WHERE id IN {sql.numbers(move[0] for move in moves)} AND (campaign_id IS NULL OR"
        " (SELECT launched_at FROM campaigns_campaign WHERE id = message.campaign_id) IS NOT NULL)"
    )
    found = {
        row[0]: dict(zip(("message", "phone", "campaign", "service", "segments"), row, strict=True)) for row in rows
    }
    # A gateway's reason may quote a number that has been erased.
    return [
        found[key] | {"state": state, "reason": reason if found[key]["phone"] else ""}
        for key, state, reason in moves
        if key in found
    ]
