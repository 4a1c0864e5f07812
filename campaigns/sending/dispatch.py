"""Drains one account for a few seconds. Threads talk to the gateway; only this one touches the database."""

import math
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from queue import Empty, SimpleQueue
from typing import Any

from django.utils.translation import gettext as _

from campaigns import outbox
from campaigns.jobs import Hold
from campaigns.outbox import Change
from campaigns.sending import follow_ups, lifecycle, outcomes
from campaigns.sending.claiming import Claim, Claimer
from campaigns.sending.follow_ups import Errand
from campaigns.sending.health import Health
from providers.gateways.contract import Outcome, Result
from providers.gateways.wire import NoAnswer, Wire
from providers.models import Account

_LOOK_SECONDS = 0.1  # for new messages, while connections are free
_ERRAND_SECONDS = 0.5
_LINGER_SECONDS = 1.5  # a wait this short is not worth a new task
_LONGEST_SLICE = 60
_PASS_MESSAGES = 500  # callbacks wait for a pass, so it records no more than these, or one request


@dataclass(eq=False, slots=True)
class Request:
    work: Claim | Errand
    account: Account
    wire: Wire
    began: datetime
    answer: Any = None
    exchanges: Sequence[tuple[str, str]] = ()

    @property
    def follows_up(self) -> bool:
        return isinstance(self.work, Errand) or self.work.batch.repeat


def drain(account_id: int, hold: Hold) -> bool:
    if not (account := Account.objects.filter(pk=account_id).first()):
        return False
    with outbox.change(account_id) as change:
        if not hold.keep():
            return False
        outcomes.recover(change, account)
    more = Drain(account, hold).run()
    lifecycle.finish_completed(account_id)
    return more


class Drain:
    def __init__(self, account: Account, hold: Hold) -> None:
        self.hold, self.claimer, self.health = hold, Claimer(account), Health()
        self.running: set[Request] = set()
        self.finished: SimpleQueue[Request] = SimpleQueue()
        self.wires: list[Wire] = []
        self.errand_at = 0.0
        self.closing = False

    def run(self) -> bool:
        """Each pass records whatever has finished and refills those connections, in one transaction."""
        done: list[Request] = []
        with ThreadPoolExecutor(max_workers=64) as threads:
            while True:
                with outbox.change(self.claimer.account.pk) as change:
                    self._record(change, done)
                    self.closing = not self.hold.keep() or self.closing or self._time_is_up(change.now)
                    work = [] if self.closing else self._take(change)
                for item in work:
                    request = Request(
                        item, self.claimer.account, self.wires.pop() if self.wires else Wire(), change.now
                    )
                    self.running.add(request)
                    threads.submit(self._perform, request)
                wait = self._wake_at() - time.time()
                if not self.running and (self.closing or wait > _LINGER_SECONDS):
                    break
                done = self._collect(_LOOK_SECONDS if self.closing else wait)
        for wire in self.wires:
            wire.close()
        return self.closing

    def _time_is_up(self, now: datetime) -> bool:
        if self.hold.time_left():
            return False
        if not self.hold.time_left(_LONGEST_SLICE):
            return True
        # Closing idles every connection until the last request is back, which for one that hangs is its time-out.
        return self.hold.worker_needed() and all((now - r.began).total_seconds() <= 2 for r in self.running)

    def _wake_at(self) -> float:
        account = self.claimer.account
        if account.retry_at and not account.halted and account.retry_at.timestamp() > time.time():
            return account.retry_at.timestamp()
        return self.claimer.wake_at

    def _take(self, change: Change) -> list[Claim | Errand]:
        self.claimer.plan(change.now)
        self.claimer.wake_at = math.inf
        account, able = self.claimer.account, self.claimer.able
        free = (1 if account.strikes else account.connections) - len(self.running)
        if free <= 0 or account.halted or (account.retry_at and account.retry_at > change.now):
            return []
        if account.strikes:
            # A guarded repeat is the best probe, as it risks no new message. A query proves least.
            probe = self._follow_up(change, queries=False) or self._claim(change, 1, able.smallest_batch)
            return probe or self._follow_up(change, queries=True)
        work = self._follow_up(change, queries=True) if time.monotonic() >= self.errand_at else []
        return work + self._claim(change, free - len(work))

    def _follow_up(self, change: Change, queries: bool) -> list[Claim | Errand]:
        able = self.claimer.able
        found = (able.queries or able.duplicate_guard) and follow_ups.take(change, self.claimer.account, queries)
        self.errand_at = math.inf if found else time.monotonic() + _ERRAND_SECONDS
        return [found] if found else []

    def _claim(self, change: Change, requests: int, size: int | None = None) -> list[Claim | Errand]:
        return [*self.claimer.claim(change, requests, size)] if requests and not self.claimer.able.collects else []

    def _perform(self, request: Request) -> None:
        work, gateway = request.work, request.account.protocol
        try:
            if isinstance(work, Errand):
                request.answer = NoAnswer()
                request.answer = work.run(gateway, request.wire)
            elif self.hold.fresh:
                request.answer = gateway.submit(work.batch, request.wire)
            else:
                request.answer = gateway.uniform(work.batch, Result(Outcome.LATER, _("The worker had stalled.")))
        finally:
            redact = request.account.redact  # with the secrets that this request used
            request.exchanges = [(redact(asked), redact(answered)) for asked, answered in request.wire.transcript]
            request.wire.transcript.clear()
            self.finished.put(request)

    def _collect(self, seconds: float) -> list[Request]:
        done = []
        with suppress(Empty):
            done.append(self.finished.get(timeout=min(max(seconds, 0.001), _LOOK_SECONDS)))
            while len(done) < _PASS_MESSAGES // self.claimer.able.recipients:
                done.append(self.finished.get_nowait())
        return done

    def _record(self, change: Change, done: list[Request]) -> None:
        account = self.claimer.account
        first_attempts = [(r.work, r.answer) for r in done if isinstance(r.work, Claim) and not r.follows_up]
        outcomes.record(change, account, first_attempts)
        for request in done:
            self._release(change, request)
            if isinstance(work := request.work, Errand):
                work.record(change, account, request.answer)
                continue
            if work.batch.repeat:
                follow_ups.record_repeat(change, account, work, request.answer)
            self.health.observe(change, account, work, request.began, request.answer)

    def _release(self, change: Change, request: Request) -> None:
        """Log what passed on the connection, and free it."""
        self.running.remove(request)
        self.wires.append(request.wire)
        for asked, answered in request.exchanges:
            change.log(request.work.batch.key, asked, answered, outbound=True)
        if request.follows_up:
            # Follow-ups use one connection. Where that is the only one, messages get the next turn.
            self.errand_at = time.monotonic() + (_LOOK_SECONDS if request.account.connections == 1 else 0)
