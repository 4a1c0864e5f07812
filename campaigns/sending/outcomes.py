"""What follows from a gateway's answer to a request, or from the lack of one."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta

from django.utils.translation import gettext as _

from campaigns.contacts import consent
from campaigns.models import Campaign, FollowUp, Message
from campaigns.models.consent import Source
from campaigns.models.messages import MOVED, State
from campaigns.outbox import Change
from campaigns.sending import in_flight, reports
from campaigns.sending.claiming import Claim
from providers.gateways.contract import ACCEPTED, Batch, Command, Outcome, Outgoing, Result, Submitted
from providers.models import Account

RETRY_AFTER = timedelta(seconds=1)
LONGEST_RETRY = timedelta(seconds=30)
FIRST_FOLLOW_UP = timedelta(seconds=2)


def record(change: Change, account: Account, answers: Sequence[tuple[Claim, Submitted]]) -> set[int]:
    """Several requests at once, so that the usual case is one statement for all of them. Returns the messages that
    have now been put off more than once."""
    stubborn = set[int]()
    alike: dict[tuple[Outcome, str, int], dict[int, str]] = defaultdict(dict)
    for claim, submitted in answers:
        for key, result in zip(claim.ids, submitted.results, strict=True):
            batch = 0 if result.outcome is Outcome.ACCEPTED else claim.batch.key
            alike[result.outcome, result.reason, batch][key] = result.gateway_id
    for (outcome, reason, batch), messages in alike.items():
        reason = account.redact(reason) if reason else ""
        if outcome is Outcome.ACCEPTED:
            change.settle(messages, State.SENT)
        elif outcome is Outcome.DOUBT:
            change.settle(messages, State.UNKNOWN, reason)
        elif outcome is Outcome.REJECTED:
            change.reject(messages, batch, reason)
        else:
            stubborn |= _put_off(change, list(messages), batch, reason, outcome)
    reports.apply_early(change)
    for claim, submitted in answers:
        for message, result in zip(claim.batch.messages, submitted.results, strict=True):
            if result.unsubscribed:
                consent.opt_out([message.phone], Source.GATEWAY, note=result.reason)
        _follow_up(change, account, claim, submitted)
    if credits := [submitted.credit for _claim, submitted in answers if submitted.credit is not None]:
        Account.objects.filter(pk=account.pk).update(credit=credits[-1])
    return stubborn


def _put_off(change: Change, ids: list[int], batch: int, reason: str, outcome: Outcome) -> set[int]:
    """Behind the others, and for longer each time, so that one message cannot take every turn."""
    tried = Message.objects.filter(pk__in=ids).values_list("pk", "history")
    times = {key: _times_put_off(history) if outcome is Outcome.LATER else 0 for key, history in tried}
    for before in set(times.values()):
        due_at = change.now + min(RETRY_AFTER * 2 ** min(before, 10), LONGEST_RETRY)
        change.requeue([key for key in times if times[key] == before], batch, reason, due_at)
    return {key for key, before in times.items() if before}


def _times_put_off(history: str) -> int:
    """By its present gateway. What another did must not make this one's trouble pass for the message's own."""
    return re.split(rf"(?m)^\d+ {MOVED} .*$", history)[-1].count(f" {State.QUEUED} ")


def hand_over(change: Change, account: Account, claim: Claim) -> None:
    """The batch leaves in the response to a callback, so there is no answer to wait for."""
    record(change, account, [(claim, account.protocol.uniform(claim.batch, ACCEPTED))])


def _follow_up(change: Change, account: Account, claim: Claim, submitted: Submitted) -> None:
    capabilities, options = account.protocol.capabilities, claim.batch.options
    outcomes = {result.outcome for result in submitted.results}
    if not (capabilities.queries or capabilities.duplicate_guard) or not outcomes & {Outcome.ACCEPTED, Outcome.DOUBT}:
        return
    # Part of an answer shows that the request arrived, so only a wholly lost one is worth repeating.
    guarded = bool(capabilities.duplicate_guard) and len(claim.ids) >= capabilities.smallest_batch
    guarded = guarded and claim.account_revision == account.revision
    repeat = guarded and outcomes == {Outcome.DOUBT} and not submitted.group
    named = [bool(result.gateway_id) for result in submitted.results if result.outcome is not Outcome.REJECTED]
    unsettled = capabilities.must_ask or Outcome.DOUBT in outcomes or not all(named)
    controlled = bool(capabilities.controls and submitted.group and (options.send_at or options.rate))
    if not (repeat or controlled or (capabilities.queries and unsettled and (submitted.group or any(named)))):
        return
    values = {
        "account": account,
        "service_id": claim.service_id,
        "campaign_id": claim.campaign_id,
        "group": submitted.group[:200],
        "message_ids": list(claim.ids),
        "stored_options": options.to_json(),
        "repeat": repeat,
        "account_revision": claim.account_revision,
        "command": _missed_command(claim) if controlled else "",
        "sent_at": claim.at,
        "due_at": change.now + FIRST_FOLLOW_UP,
    }
    FollowUp.objects.bulk_create(
        [FollowUp(batch=claim.batch.key, **values)],
        update_conflicts=True,
        unique_fields=["batch"],
        update_fields=list(values),
    )


def _missed_command(claim: Claim) -> str:
    """A pause or a cancel that came while this request was under way."""
    state = Campaign.objects.filter(pk=claim.campaign_id or 0).values_list("state", flat=True).first() or ""
    return {Campaign.State.PAUSED.value: Command.PAUSE, Campaign.State.CANCELLED.value: Command.CANCEL}.get(state, "")


def recover(change: Change, account: Account) -> None:
    """On taking the lease: whatever is still `sending` was under way when its worker stopped."""
    lost = Result(Outcome.DOUBT, _("Sending was interrupted, and the gateway may have sent the message."))
    batches: dict[int, list[Message]] = defaultdict(list)
    for rows in in_flight.messages(account.pk):
        for message in rows.prefetch_related("campaign", "service"):
            batches[message.batch or 0].append(message)
    for key, messages in batches.items():
        first = messages[0]
        options = first.options
        if first.campaign and first.campaign.hold_at_gateway:
            options = replace(options, send_at=first.campaign.start_at)
        batch = Batch(key, first.service.sender, [Outgoing(m.phone or "", m.text) for m in messages], options)
        ids = [message.pk for message in messages]
        claim = Claim(
            batch, ids, first.service_id, first.campaign_id, first.sent_at or change.now, account.drained_revision
        )
        record(change, account, [(claim, account.protocol.uniform(batch, lost))])
    if account.drained_revision != account.revision:
        account.drained_revision = account.revision
        account.save(update_fields=["drained_revision"])
