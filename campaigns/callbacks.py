"""Acts on a gateway's callback. The acknowledgement is returned only after the commit."""

import threading
from collections import defaultdict, deque
from dataclasses import dataclass, replace

from campaigns import outbox
from campaigns.inbound import receiving
from campaigns.sending import polls, reports
from providers.gateways.contract import Batch
from providers.gateways.events import Answer, Callback, Poll, Received, Report
from providers.models import Account


@dataclass(eq=False, slots=True)
class _Reported:
    reports: list[Report]
    request: str
    reply: str
    stored: bool = False


class _ReportQueue:
    """One account's reports in this process. Those that arrive during a commit share the next one."""

    def __init__(self) -> None:
        self.turn = threading.Lock()
        self.waiting: deque[_Reported] = deque()

    def store(self, account_id: int, own: _Reported) -> None:
        self.waiting.append(own)
        with self.turn:
            if own.stored:
                return
            # If this fails, the others are no longer waiting, and each tries for itself in its turn.
            together = list(dict.fromkeys([*(self.waiting.popleft() for _ in range(len(self.waiting))), own]))
            with outbox.change(account_id) as change:
                batches = reports.apply(change, [report for entry in together for report in entry.reports])
                for entry in together:
                    change.log(batches.get(entry.reports[0]), entry.request, entry.reply, outbound=False)
            for entry in together:
                entry.stored = True


_queues: dict[int, _ReportQueue] = defaultdict(_ReportQueue)


def handle(account: Account, callback: Callback) -> Answer:
    gateway, redact = account.protocol, account.redact
    events = gateway.parse(callback)
    request = redact(f"{callback.method} {callback.url}\n\n{callback.body.decode('utf-8', 'replace')}".strip())
    found = [replace(event, reason=redact(event.reason)) for event in events if isinstance(event, Report)]
    if len(found) == len(events):
        answer = gateway.answer(callback, events, [])
        _queues[account.pk].store(account.pk, _Reported(found, request, redact(answer.body.decode())))
        return answer
    batches: list[Batch] = []
    with outbox.change(account.pk) as change:
        reports.apply(change, found)
        for event in events:
            if isinstance(event, Received):
                batches += receiving.receive(change, account, event)
            elif isinstance(event, Poll):
                batches += polls.answer(change, account, event)
        answer = gateway.answer(callback, events, batches)
        # An empty poll comes every few seconds, and would drown the log.
        if batches or not isinstance(events[0], Poll):
            change.log(batches[0].key if batches else None, request, redact(answer.body.decode()), outbound=False)
    return answer
