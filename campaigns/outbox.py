"""Every change to a message's state, and the tallies that must change with it."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import datetime
from operator import itemgetter
from typing import Any

from django.db import transaction
from django.utils import timezone

from campaigns import events, sql
from campaigns.models import Message, Tally
from campaigns.models.messages import IN_TURN, MOVED, State
from campaigns.models.webhooks import EventType
from providers.models import Service
from providers.sms.alphabet import storable

# Where a message may come from to reach each state. The one step back, to `queued`, is for a request that
# certainly sent nothing. `delivered` overrides a failure, as a phone that has it has it.
SOURCES: dict[State, tuple[State, ...]] = {
    State.SENDING: (State.QUEUED,),
    State.SKIPPED: (State.QUEUED,),
    State.QUEUED: (State.SENDING,),
    State.UNKNOWN: (State.SENDING,),
    State.SENT: (State.SENDING, State.UNKNOWN),
    State.FAILED: (State.SENDING, State.UNKNOWN, State.SENT),
    State.EXPIRED: (State.QUEUED, State.SENDING, State.UNKNOWN, State.SENT),
    State.CANCELLED: (State.QUEUED, State.SENDING, State.UNKNOWN, State.SENT),
    State.DELIVERED: (State.SENDING, State.UNKNOWN, State.SENT, State.FAILED, State.EXPIRED, State.CANCELLED),
}
_NO_REASON = (State.SENT, State.DELIVERED)
_UNDER_WAY = (State.QUEUED, State.SENDING)  # of which webhooks are not told
CAMPAIGN_SLOT, OTHER_SLOT = 10, 900
MAX_LOGGED = 20_000
_LOCK_SPACE = 0x534D53
# Each prepared statement of a change has an index made for it, and one plan, which must still be good when the table
# has grown by a million rows. Sorting stays on: without it, any `first()` would walk its whole table in order of id.
_BY_INDEX = "set_config('plan_cache_mode', 'force_generic_plan', true), set_config('enable_seqscan', 'off', true)"
_AWAITED = (
    "(SELECT early.gateway_id FROM campaigns_earlyreport AS early"
    " WHERE early.gateway_id = campaigns_message.gateway_id LIMIT 1)"
)
_ADD_TO_TALLY = "ON CONFLICT (campaign, line, slot, service, country) DO UPDATE SET " + ", ".join(
    f"{name} = campaigns_tally.{name} + excluded.{name}" for name in ("messages", "segments", "cost")
)
_counted_by = itemgetter("campaign_id", "service_id", "country", "segments", "cost")


class Change:
    """One transaction on the outbox."""

    def __init__(self, account_id: int) -> None:
        self.account_id, self.now = account_id, timezone.now()
        self._totals: dict[tuple[int, str, int, str], list[int]] = defaultdict(lambda: [0, 0, 0])
        self._exchanges: list[dict[str, Any]] = []
        self._statuses: list[tuple[int, str, str]] = []
        self.events = events.Publisher()
        self.awaited: list[str] = []  # gateway ids that `settle` has noted, and for which early reports wait

    def add(self, message: Message) -> Message:
        message.save(force_insert=True)
        self._count(
            message.state, 1, message.campaign_id, message.service_id, message.country, message.segments, message.cost
        )
        if message.state not in _UNDER_WAY:
            self._statuses.append((message.pk, message.state, message.reason))
        return message

    def add_many(self, rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
        """One campaign's rows, made together for one service. Returns those that were not added, because their
        number has one already."""
        alike = ("campaign_id", "service_id", "account_id", "purpose", "created_at")
        added = sql.insert("campaigns_message", rows, "ON CONFLICT DO NOTHING RETURNING phone", alike)
        new, repeated = {phone for (phone,) in added}, []
        for row in rows:
            if row["phone"] in new:
                new.remove(row["phone"])
                self._count(row["state"], 1, *_counted_by(row))
            else:
                repeated.append(row)
        return repeated

    def claim(self, batches: Mapping[int, int]) -> list[int]:
        """`sending`, committed before the request leaves."""
        keys = {key: str(batch) for key, batch in batches.items()}
        changes = "batch = CAST({given} AS bigint), sent_at = %s"
        return self._move(keys, State.SENDING, "", changes, [sql.moment(self.now)], charge=1)

    def requeue(self, ids: Collection[int], batch: int, reason: str, due_at: datetime | None = None) -> list[int]:
        """For a request that certainly sent nothing. Without `due_at`, they keep their place in the queue."""
        changes, params = "batch = NULL, sent_at = NULL", []
        if due_at:
            changes, params = changes + ", due_at = %s", [sql.moment(due_at)]
        return self._move(dict.fromkeys(ids), State.QUEUED, reason, changes, params, f"batch = {batch:d}", charge=-1)

    def reject(self, ids: Collection[int], batch: int, reason: str) -> list[int]:
        """Refused at the door, so it costs nothing and does not count against a frequency cap."""
        return self._move(dict.fromkeys(ids), State.FAILED, reason, "sent_at = NULL", [], f"batch = {batch:d}", -1)

    def withdraw(self, ids: Collection[int], state: State, reason: str) -> list[int]:
        """Skip, cancel or expire those that are still queued."""
        return self._move(dict.fromkeys(ids), state, reason, condition=f"{sql.STATE} = 'queued'")

    def settle(self, gateway_ids: Mapping[int, str], state: State, reason: str = "") -> list[int]:
        """Move forward on the gateway's word, and note its ids even where the state has moved on already."""
        names = {key: name[:200] or None for key, name in gateway_ids.items()}
        changes = "gateway_id = coalesce(gateway_id, {given})"
        moved = self._move(names, state, reason, changes, condition="batch IS NOT NULL")
        if behind := {key: names[key] for key in names.keys() - set(moved) if names[key]}:
            self.awaited += [name for (name,) in sql.update_messages(behind, changes, f"RETURNING {_AWAITED}") if name]
        return moved

    def reword(self, texts: Mapping[int, tuple[str, int]]) -> None:
        """Give queued messages that had alternatives their text and its segments, at the same price, and their turn."""
        waiting = Message.objects.filter(pk__in=texts, alternatives__isnull=False)
        by_length: dict[int, dict[int, str]] = defaultdict(dict)
        columns = ("pk", "state", "campaign", "service", "country", "segments", "cost")
        for key, state, campaign, service, country, before, cost in waiting.values_list(*columns):
            text, segments = texts[key]
            by_length[segments][key] = text
            self._count(state, -1, campaign, service, country, before, cost)
            self._count(state, 1, campaign, service, country, segments, cost // before * segments)
        changes = "text = {given}, cost = cost / segments * %s, segments = %s, alternatives = NULL, due_at = %s"
        for segments, given in by_length.items():
            sql.update_messages(given, changes, "", segments, segments, sql.moment(self.now))

    def transfer(self, unit_costs: Mapping[int, int], service: Service, note: str) -> list[int]:
        """Give those that are still queued to another service, each at its price per segment. The caller holds both
        accounts' locks. Whatever the first service had put off is in turn again."""
        if not unit_costs:
            return []
        still = f"id IN {sql.numbers(unit_costs)} AND {sql.STATE} = 'queued'"
        counted = ("campaign_id", "service_id", "country", "segments", "cost")
        before = sql.run(f"SELECT {', '.join(counted)} FROM campaigns_message WHERE {still}")
        after = sql.update_messages(
            {key: str(cost) for key, cost in unit_costs.items()},
            "service_id = %s, account_id = %s, cost = segments * CAST({given} AS bigint), reason = '',"
            " history = history || %s, due_at = CASE WHEN reason = '' THEN due_at ELSE %s END",
            f"AND {sql.STATE} = 'queued' RETURNING campaigns_message.id, {', '.join(counted)}",
            *(service.pk, service.account_id),
            *(f"{self.now.timestamp():.0f} {MOVED} {' '.join(storable(note).split())}\n", sql.moment(IN_TURN)),
        )
        for sign, rows in ((-1, before), (1, [row[1:] for row in after])):
            for alike, number in Counter(rows).items():
                self._count(State.QUEUED, sign * number, *alike)
        return [row[0] for row in after]

    def postpone(self, ids: Collection[int], until: datetime, reason: str) -> None:
        Message.objects.filter(pk__in=ids).update(due_at=until, reason=reason)

    def log(self, batch: int | None, request: str, reply: str, outbound: bool) -> None:
        """Add to the exchange log. The caller has redacted both texts."""
        self._exchanges.append(
            {
                "account_id": self.account_id,
                "at": sql.moment(self.now),
                "outbound": outbound,
                "batch": batch,
                "request": storable(request[:MAX_LOGGED]),
                "reply": storable(reply[:MAX_LOGGED]),
            }
        )

    @contextmanager
    def attempt(self) -> Iterator[None]:
        """A savepoint: if the block fails, its messages and their tallies go together."""
        self.flush()
        try:
            with transaction.atomic():
                yield
                self.flush()
        finally:
            self._totals.clear()
            self._exchanges.clear()
            self._statuses.clear()

    def _move(
        self,
        given: Mapping[int, str | None],
        state: State,
        note: str,
        changes: str = "",
        params: Sequence[Any] = (),
        condition: str = "true",
        charge: int = 0,
    ) -> list[int]:
        """`given` is the ids, each with its value for `changes`. Returns those that moved."""
        if not given:
            return []
        note = storable(note)
        line = f"{self.now.timestamp():.0f} {state} {' '.join(note.split())}"
        reason = "" if state in _NO_REASON else note
        # A claim's note is its batch, which ties the history to the exchange log.
        history = "history || %s || {given}" if state is State.SENDING else "history || %s"
        always = f"previous_state = state, state = '{state}', reason = %s, history = {history} || '\n'"
        sources = ", ".join(f"'{source}'" for source in SOURCES[state])
        moved = sql.update_messages(
            given,
            f"{always}, {changes}" if changes else always,
            f"AND {sql.STATE} IN ({sources}) AND {condition} RETURNING campaigns_message.id,"
            f" {_AWAITED}, previous_state, campaign_id, service_id, country, segments, cost",
            *(reason, line, *params),
        )
        self.awaited += [row[1] for row in moved if row[1]]
        for (previous, *alike), number in Counter(row[2:] for row in moved).items():
            self._count(previous, -number, *alike)
            self._count(state, number, *alike)
            self._count(Tally.CHARGED, charge * number, *alike)
        if state not in _UNDER_WAY:
            self._statuses += [(row[0], state, reason) for row in moved]
        return [row[0] for row in moved]

    def _count(
        self, line: str, number: int, campaign: int | None, service: int, country: str, segments: int, cost: int
    ) -> None:
        totals = self._totals[campaign or 0, line, service, country]
        totals[0] += number
        totals[1] += number * segments
        totals[2] += number * cost

    def flush(self) -> None:
        self.events.publish(EventType.STATUS, self._statuses, events.statuses)
        self._statuses.clear()
        now, rows = int(self.now.timestamp()), []
        # Last and in one order, so that two transactions cannot deadlock on the tallies.
        for (campaign, line, service, country), (messages, segments, cost) in sorted(self._totals.items()):
            if messages or segments or cost:
                slot = now - now % (CAMPAIGN_SLOT if campaign else OTHER_SLOT)
                key = {"campaign": campaign, "line": line, "slot": slot, "service": service, "country": country}
                rows.append(key | {"messages": messages, "segments": segments, "cost": cost})
        tables = [("campaigns_tally", rows, _ADD_TO_TALLY), ("providers_exchange", self._exchanges, "")]
        for table, new, ending in tables:
            sql.insert(table, new, ending)
        self._totals.clear()
        self._exchanges.clear()


@contextmanager
def change(account_id: int) -> Iterator[Change]:
    """Changes on one account happen one at a time, as all writes do on SQLite. So a report cannot slip
    between a result and its look at early reports, nor a claim between a pause and its commit."""
    with transaction.atomic():
        if sql.postgres():
            sql.run(f"SELECT pg_advisory_xact_lock({_LOCK_SPACE}, %s), {_BY_INDEX}", account_id)
        current = Change(account_id)
        yield current
        current.flush()
