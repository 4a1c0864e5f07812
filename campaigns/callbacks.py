"""Acts on a gateway's callback. The acknowledgement is returned only after the commit."""

from dataclasses import replace

from campaigns.inbound import receiving
from campaigns.sending import outbox, polls, reports
from providers.gateways.contract import Batch
from providers.gateways.events import Answer, Callback, Poll, Received, Report
from providers.models import Account


def handle(account: Account, callback: Callback) -> Answer:
    gateway, redact = account.protocol, account.redact
    events = gateway.parse(callback)
    batches: list[Batch] = []
    with outbox.change(account.pk) as change:
        found = [replace(event, reason=redact(event.reason)) for event in events if isinstance(event, Report)]
        key = reports.apply(change, found) if found else None
        for event in events:
            if isinstance(event, Received):
                batches += receiving.receive(change, account, event)
            elif isinstance(event, Poll):
                batches += polls.answer(change, account, event)
        answer = gateway.answer(callback, events, batches)
        request = redact(f"{callback.method} {callback.url}\n\n{callback.body.decode('utf-8', 'replace')}".strip())
        # An empty poll comes every few seconds, and would drown the log.
        if batches or not isinstance(events[0], Poll):
            change.log(batches[0].key if batches else key, request, redact(answer.body.decode()), outbound=False)
    return answer
