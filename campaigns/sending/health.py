"""Backing off from an account in trouble, and stopping a campaign that only fails."""

from collections import Counter
from datetime import datetime, timedelta

from django.utils.translation import gettext as _

from campaigns.models import Campaign
from campaigns.outbox import Change
from campaigns.sending.claiming import Claim
from providers.gateways.contract import Outcome, Submitted
from providers.models import Account

# A probe that ends in doubt costs a message, so those are spaced further than refused connections.
LONGEST_WAIT = {Outcome.LATER: 30, Outcome.DOUBT: 900}
REJECTIONS_TO_PAUSE = 500


class Health:
    """One lease holder's view of an account. With any strike it probes: one smallest request at a time."""

    def __init__(self) -> None:
        self.struck_at: datetime | None = None
        self.rejections: Counter[int] = Counter()

    def observe(self, change: Change, account: Account, claim: Claim, began: datetime, submitted: Submitted) -> None:
        reasons = {result.outcome: result.reason for result in submitted.results}
        if Outcome.ACCOUNT in reasons:
            _store(account, halted=True, trouble=account.redact(reasons[Outcome.ACCOUNT]))
        elif account.halted:
            return
        elif Outcome.ACCEPTED in reasons or Outcome.REJECTED in reasons:
            if account.strikes:
                _store(account, strikes=0, retry_at=None, trouble="")
        elif not account.strikes or not self.struck_at or began >= self.struck_at:
            # Requests that were under way together failed for one cause, and count once.
            outcome = Outcome.DOUBT if Outcome.DOUBT in reasons else Outcome.LATER
            wait = min(2 ** min(account.strikes, 12) / 2, LONGEST_WAIT[outcome])
            self.struck_at = change.now
            retry_at, trouble = change.now + timedelta(seconds=wait), account.redact(reasons[outcome])
            _store(account, strikes=account.strikes + 1, retry_at=retry_at, trouble=trouble)
        if claim.campaign_id and Outcome.ACCEPTED in reasons:
            self.rejections[claim.campaign_id] = 0
        elif claim.campaign_id and Outcome.REJECTED in reasons:
            self._count_rejections(claim.campaign_id, len(claim.ids), account.redact(reasons[Outcome.REJECTED]))

    def _count_rejections(self, campaign_id: int, number: int, reason: str) -> None:
        self.rejections[campaign_id] += number
        if self.rejections[campaign_id] >= REJECTIONS_TO_PAUSE:
            why = _("The gateway refused %(number)d messages in a row. The last one: %(reason)s")
            Campaign.objects.filter(pk=campaign_id, state=Campaign.State.SENDING).update(
                state=Campaign.State.PAUSED, reason=why % {"number": self.rejections.pop(campaign_id), "reason": reason}
            )


def _store(account: Account, **values: object) -> None:
    for name, value in values.items():
        setattr(account, name, value)
    account.save(update_fields=list(values))
