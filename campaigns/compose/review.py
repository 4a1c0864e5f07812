"""The figures shown before a launch. They come from the written messages, so from the whole audience."""

import math
from dataclasses import dataclass
from decimal import Decimal

from django.utils import timezone
from django.utils.translation import gettext as _

from campaigns.compose import checks, preview
from campaigns.compose.placeholders import Template
from campaigns.contacts import consent
from campaigns.models import Campaign
from campaigns.sending import guards, lifecycle, status, tallies
from providers.models import Service

# For the estimate only: a common round trip to a gateway.
ASSUMED_LATENCY = 0.25


@dataclass(frozen=True, slots=True)
class Quote:
    service: Service
    cost: Decimal
    obstacle: str


@dataclass(frozen=True, slots=True)
class Review:
    queued: tallies.Amount
    left_out: list[tuple[str, int]]
    longest: preview.Preview
    seconds: int
    quotes: list[Quote]
    warnings: list[str]
    refusal: str
    needs_approval: bool


def of(campaign: Campaign) -> Review:
    service, queued, left_out = (campaign.service, tallies.of_campaign(campaign).queued, dict(campaign.left_out))
    # Everyone was queued or given a reason when the rows were written. Whoever is missing has said STOP since.
    if since := campaign.scanned - queued.messages - sum(left_out.values()):
        left_out[consent.skip_reason()] = left_out.get(consent.skip_reason(), 0) + since
    others = Service.objects.exclude(pk=service.pk).select_related("account")
    return Review(
        queued=queued,
        left_out=sorted(left_out.items(), key=lambda pair: -pair[1]),
        longest=preview.of(campaign.longest_text, campaign.options, service),
        seconds=_seconds(campaign, queued),
        quotes=[Quote(other, other.price * queued.segments, _obstacle(campaign, other)) for other in others],
        warnings=_warnings(campaign, queued),
        refusal=lifecycle.refusal(campaign, queued),
        needs_approval=lifecycle.needs_approval(campaign, queued),
    )


def _seconds(campaign: Campaign, queued: tallies.Amount) -> int:
    account, able = campaign.service.account, campaign.service.protocol.capabilities
    per_request = able.recipients if able.personalised_batches or not Template(campaign.text).slots else 1
    return math.ceil(
        max(
            queued.messages / per_request / account.connections * ASSUMED_LATENCY,
            queued.segments / (account.segments_per_second or math.inf),
            queued.messages / (campaign.throttle or math.inf) * 60,
        )
    )


def _obstacle(campaign: Campaign, service: Service) -> str:
    problems = [*checks.of_service(service), *service.protocol.problems(campaign.longest_text, campaign.options)]
    return next((problem.message for problem in problems if problem.blocks), "")


def _warnings(campaign: Campaign, queued: tallies.Amount) -> list[str]:
    service, account = campaign.service, campaign.service.account
    problems = service.protocol.problems(campaign.longest_text, campaign.options)
    warnings = [problem.message for problem in problems if not problem.blocks]
    if account.halted:
        warnings.append(_("The account is halted: %s") % account.trouble)
    if account.credit is not None and account.credit < queued.segments:
        warnings.append(_("The account's last known credit does not cover this campaign. It would halt on the way."))
    if opens := guards.closed_until(service, max(campaign.start_at or timezone.now(), timezone.now())):
        warnings.append(_("The sending window is closed then. Sending begins on %s.") % status.local(campaign, opens))
    if not service.protocol.capabilities.reports:
        warnings.append(_("This account gives no delivery reports."))
    if "unknown" in campaign.follows_states:
        warnings.append(_("These people may already have the first message. Some may get it twice."))
    return warnings
