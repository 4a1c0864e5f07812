"""Takes messages from the queue into requests. Consent, pause, window and caps are checked here."""

import math
import secrets
import time
from collections import defaultdict, deque
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

from django.utils.translation import gettext as _

from campaigns import sql
from campaigns.contacts import consent
from campaigns.models import Campaign
from campaigns.models.messages import Purpose, State
from campaigns.outbox import Change
from campaigns.sending import guards
from providers.gateways.content import Options
from providers.gateways.contract import Batch, Outgoing
from providers.models import Account, Service

_PLAN_SECONDS = 0.25
_SCREENING_ROUNDS = 10
_WINDOWED = (Purpose.CAMPAIGN, Purpose.INDIVIDUAL)


class Row(NamedTuple):
    id: int
    service_id: int
    purpose: str
    phone: str
    text: str
    segments: int
    cost: int
    stored_options: Any
    due_at: str
    suspected: int | None  # of having opted out


_COLUMNS = ", ".join([*Row._fields[:-2], "CAST(due_at AS text)", consent.suspected("message.phone")])


@dataclass(frozen=True, slots=True)
class Claim:
    """A batch, and the rows that it stands for."""

    batch: Batch
    ids: Sequence[int]
    service_id: int
    campaign_id: int | None
    at: datetime


def new_batch_key() -> int:
    return secrets.randbelow(10**18)


class Pace:
    """Spaces requests so that their units keep to a rate. Its state is one time, which is stored."""

    def __init__(self, per_second: float | None, next_at: float) -> None:
        self.rate, self.next_at = per_second, next_at

    def allowance(self, now: float) -> float:
        """Units for the next request: a fifth of a second's worth, so that no second runs far over."""
        if not self.rate:
            return math.inf
        return max(1, self.rate / 5) if self.next_at <= now else 0

    def spend(self, now: float, units: int) -> None:
        if self.rate:
            # The 20 ms make up for waking late.
            self.next_at = max(self.next_at, now - 0.02) + units / self.rate


class Claimer:
    """Claims for one account. Its holder has the account's lease, or answers the gateway's poll."""

    def __init__(self, account: Account) -> None:
        self.account = account
        self.pace = Pace(account.segments_per_second, account.next_send_at)
        self.campaigns: deque[Campaign] = deque()
        self.planned = -math.inf
        self.reached: dict[int, Row] = {}  # the head of each campaign's queue at the last look
        self.wake_at = math.inf  # when a limit that held the last claim back lets go

    def plan(self, now: datetime) -> None:
        """Read what rarely changes. A pause does not wait for this: `_due` checks it at every claim."""
        if time.monotonic() - self.planned < _PLAN_SECONDS:
            return
        self.planned = time.monotonic()
        self.reached.clear()
        # Raw, because building these queries would hold up every connection for milliseconds.
        self.account = Account.objects.raw(f"SELECT * FROM providers_account WHERE id = {self.account.pk:d}")[0]
        self.able = self.account.protocol.capabilities
        self.pace.rate = self.account.segments_per_second
        services = Service.objects.raw(f"SELECT * FROM providers_service WHERE account_id = {self.account.pk:d}")
        self.services = {service.pk: service for service in services}
        self.budgets = {pk: guards.budget(service) for pk, service in self.services.items()}
        turn = {campaign.pk: place for place, campaign in enumerate(self.campaigns)}
        sending = Campaign.objects.raw(
            f"SELECT * FROM campaigns_campaign WHERE state = 'sending' AND service_id IN {sql.numbers(self.services)}"
        )
        self.campaigns = deque(
            campaign
            for campaign in sorted(sending, key=lambda campaign: turn.get(campaign.pk, -1))
            if not guards.closed_until(self.services[campaign.service_id], now)
        )

    def claim(self, change: Change, requests: int, size: int | None = None) -> list[Claim]:
        """At most `requests` batches of `size`. Individual messages go first; campaigns take turns."""
        self.plan(change.now)
        self.wake_at, paced = math.inf, self.pace.next_at
        # Seldom does an individual message wait, so campaigns try first, with a query that finds nothing if one does.
        claims = self._in_turns(change, requests, size or self.able.recipients, yielding=True)
        if len(claims) < requests:
            claims += _mark(change, self._individual(change, requests - len(claims)))
            claims += self._in_turns(change, requests - len(claims), size or self.able.recipients, yielding=False)
        if self.pace.next_at != paced:
            Account.objects.filter(pk=self.account.pk).update(next_send_at=self.pace.next_at)
        return claims

    def _in_turns(self, change: Change, requests: int, size: int, yielding: bool) -> list[Claim]:
        claims, idle = list[Claim](), 0
        while idle < len(self.campaigns) and len(claims) < requests:
            share = math.ceil((requests - len(claims)) / (len(self.campaigns) - idle))
            taken = _mark(change, self._campaign(change, self.campaigns[0], share, size, yielding))
            idle = 0 if len(taken) == share else idle + 1
            claims += taken
            self.campaigns.rotate(-1)
        return claims

    def _individual(self, change: Change, requests: int) -> list[Claim]:
        claims = []
        for row in self._screened(change, None, requests) if self._allowance(self.pace, change) else ():
            if not self._allowance(self.pace, change):
                break
            if row.purpose == Purpose.INDIVIDUAL and row.cost > self.budgets[row.service_id]:
                change.postpone([row.id], change.now + timedelta(hours=1), _("The monthly limit is used up."))
            else:
                options = Options.from_json(sql.json_value(row.stored_options))
                claims.append(self._take(change, [row], options, None))
        return claims

    def _campaign(self, change: Change, campaign: Campaign, requests: int, size: int, yielding: bool) -> list[Claim]:
        # A gateway that holds the campaign is told the throttle, and we do not wait for it.
        throttle = Pace(campaign.throttle and campaign.throttle / 60, campaign.next_send_at)
        own = Pace(None, 0) if campaign.hold_at_gateway else throttle
        if campaign.hold_at_gateway and campaign.throttle and not 0 < campaign.throttle <= self.able.max_rate:
            size = min(size, campaign.throttle)

        def room() -> int:
            return int(min(size, self._allowance(own, change), self._allowance(self.pace, change)))

        if not (first := room()):
            return []
        wanted = max(first, self.able.smallest_batch) * requests + self.able.smallest_batch
        rows, claims = self._screened(change, campaign, wanted, yielding), list[Claim]()
        while rows and len(claims) < requests and (limit := room()):
            picked, rows = self._pick(rows, limit, campaign, self.pace.allowance(change.now.timestamp()))
            if not picked:
                break
            claims.append(self._take(change, picked, self._options(campaign, throttle, change), campaign))
            throttle.spend(change.now.timestamp(), len(picked))
        if throttle.next_at != campaign.next_send_at:
            campaign.next_send_at = throttle.next_at
            campaign.save(update_fields=["next_send_at"])
        return claims

    def _pick(self, rows: list[Row], limit: int, campaign: Campaign, segments: float) -> tuple[list[Row], list[Row]]:
        """The next request's rows, and the rest."""
        smallest, budget = self.able.smallest_batch, self.budgets[campaign.service_id]
        alike, others = rows, []
        if not self.able.personalised_batches and limit > 1:
            alike = [row for row in rows if row.text == rows[0].text]
            others = [row for row in rows if row.text != rows[0].text]
        count = 0
        for row in alike[: max(limit, smallest)]:
            segments, budget = segments - row.segments, budget - row.cost
            if budget < 0 or (segments < 0 and count >= smallest):
                break
            count += 1
        if 0 < (left := len(alike) - count) < smallest:
            # Too few would remain for a request of their own: leave them company, or take them along.
            count = len(alike) - smallest if len(alike) >= 2 * smallest else count + left * (budget >= 0)
        elif not left and smallest > 1 and campaign.audience != Campaign.Audience.READY:
            count -= smallest  # the last rows written may yet be needed as company
        if count < min(smallest, len(alike)):
            return [], []
        return alike[:count], alike[count:] + others

    def _options(self, campaign: Campaign, throttle: Pace, change: Change) -> Options:
        if not campaign.hold_at_gateway:
            return campaign.options
        send_at = datetime.fromtimestamp(throttle.next_at, UTC)
        rate = campaign.throttle if campaign.throttle and campaign.throttle <= self.able.max_rate else 0
        return replace(campaign.options, send_at=send_at if send_at > change.now else None, rate=rate)

    def _take(self, change: Change, rows: list[Row], options: Options, campaign: Campaign | None) -> Claim:
        key, service = new_batch_key(), self.services[rows[0].service_id]
        ids = [row.id for row in rows]
        self.pace.spend(change.now.timestamp(), sum(row.segments for row in rows))
        self.budgets[service.pk] -= sum(row.cost for row in rows)
        messages = [Outgoing(row.phone, row.text) for row in rows]
        batch = Batch(key, service.sender, messages, options, campaign.name if campaign else "")
        return Claim(batch, ids, service.pk, campaign.pk if campaign else None, change.now)

    def _allowance(self, pace: Pace, change: Change) -> float:
        if not (allowed := pace.allowance(change.now.timestamp())):
            self.wake_at = min(self.wake_at, pace.next_at)
        return allowed

    def _screened(self, change: Change, campaign: Campaign | None, limit: int, yielding: bool = False) -> list[Row]:
        """The next rows that may go now. Those that may not are skipped or postponed on the way."""
        for _round in range(_SCREENING_ROUNDS):
            rows = self._due(change, campaign, limit, yielding)
            if not rows or not self._screen(change, rows, campaign):
                return rows
            limit = limit if campaign is None else max(limit, 200)
        self.wake_at = 0
        return []

    def _due(self, change: Change, campaign: Campaign | None, limit: int, yielding: bool) -> list[Row]:
        which = individual = f"campaign_id IS NULL AND service_id IN {sql.numbers(self.services)}"
        params: list[str | int] = [now := sql.moment(change.now)]
        if campaign:
            sending = f"SELECT 1 FROM campaigns_campaign c WHERE c.id = {campaign.pk:d} AND c.state = 'sending'"
            which = f"campaign_id = {campaign.pk:d} AND EXISTS ({sending})"
            if yielding:
                which += f" AND ({_queue('id', individual, 1)}) IS NULL"
                params += [now]
            if head := self.reached.get(campaign.pk):
                # Before this, the index has those in flight and, until PostgreSQL vacuums it, all that have left.
                which += " AND (due_at, id) >= (%s, %s)"
                params += [head.due_at, head.id]
        rows = list(map(Row._make, sql.run(_queue(_COLUMNS, which, limit), *params)))
        if campaign and rows:
            self.reached[campaign.pk] = rows[0]
        return rows

    def _screen(self, change: Change, rows: list[Row], campaign: Campaign | None) -> bool:
        """Whether any row was taken out."""
        numbers = [row.phone for row in rows]
        stopped = consent.opted_out([row.phone for row in rows if row.suspected])
        capped = guards.capped(self.services[campaign.service_id], numbers, change.now) if campaign else set()
        skipped: dict[str, list[int]] = defaultdict(list)
        waiting: dict[datetime, list[int]] = defaultdict(list)
        for row in rows:
            service = self.services[row.service_id]
            if row.phone in stopped and row.purpose not in consent.EXEMPT:
                skipped[consent.skip_reason()].append(row.id)
            elif row.phone in capped:
                skipped[guards.cap_reason()].append(row.id)
            elif service.window and row.purpose in _WINDOWED:
                waiting[guards.opens_at(service, change.now, row.phone)].append(row.id)
        waiting.pop(change.now, None)
        for reason, ids in skipped.items():
            change.withdraw(ids, State.SKIPPED, reason)
        for opens, ids in waiting.items():
            change.postpone(ids, opens, _("Waiting for the sending window."))
        return bool(skipped or waiting)


def _queue(columns: str, which: str, limit: int) -> str:
    """SQL for what is due at its first parameter, in the order of an index."""
    return (
        f"SELECT {columns} FROM campaigns_message AS message WHERE stage = 'queued' AND state = 'queued'"
        f" AND due_at <= %s AND {which} ORDER BY campaign_id, message.due_at, id LIMIT {limit:d}"
    )


def _mark(change: Change, claims: list[Claim]) -> list[Claim]:
    batches = {key: claim.batch.key for claim in claims for key in claim.ids}
    if len(change.claim(batches)) != len(batches):
        raise RuntimeError("A queued message changed while its account was locked.")
    return claims
