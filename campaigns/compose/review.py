"""The figures shown before a launch. They come from the written messages, so from the whole audience."""

import math
from dataclasses import dataclass
from datetime import timedelta
from decimal import Decimal
from itertools import chain

from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from campaigns.contacts import consent
from campaigns.models import Campaign, Inbound
from campaigns.models.messages import State
from campaigns.sending import admission, guards, queue, readiness, status, tallies
from campaigns.texts import checks, preview
from campaigns.texts.placeholders import Template
from providers.models import Service

# For the estimate only: a common round trip to a gateway.
ASSUMED_LATENCY = 0.25
_QUOTED = 30  # messages that are tried against the other services' gateways
_REPEAT_WITHIN = timedelta(days=7)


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
    opens: str  # when sending begins, if the window is closed at its start
    refusal: str
    needs_approval: bool
    may_have_stopped: int


def of(campaign: Campaign) -> Review:
    service, queued, left_out = (campaign.service, tallies.of_campaign(campaign).queued, dict(campaign.left_out))
    # Everyone was queued or given a reason when the rows were written. Whoever is missing has said STOP since.
    if since := campaign.scanned - queued.messages - sum(left_out.values()):
        left_out[consent.skip_reason()] = left_out.get(consent.skip_reason(), 0) + since
    others = Service.objects.exclude(pk=service.pk).select_related("account")
    sample = list(queue.of(campaign).values_list("phone", "text")[:_QUOTED])
    opens = guards.closed_until(service, max(campaign.start_at or timezone.now(), timezone.now()))
    return Review(
        queued=queued,
        left_out=sorted(left_out.items(), key=lambda pair: -pair[1]),
        longest=preview.of(campaign.longest_text, campaign.options, service),
        seconds=_seconds(campaign, queued),
        quotes=[Quote(other, other.price * queued.segments, _obstacle(campaign, other, sample)) for other in others],
        warnings=_warnings(campaign, queued, doubtful := _may_have_stopped(campaign)),
        may_have_stopped=doubtful,
        opens=readiness.local(service, opens) if opens else "",
        refusal=admission.refusal(campaign, queued),
        needs_approval=admission.needs_approval(campaign, queued),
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


def _obstacle(campaign: Campaign, service: Service, sample: list[tuple[str | None, str]]) -> str:
    problems = [*checks.of_service(service), *service.protocol.problems(campaign.longest_text, campaign.options)]
    general = (problem.message for problem in problems if problem.blocks)
    personal = (service.protocol.obstacle(text, campaign.options, phone or "") for phone, text in sample)
    return next(filter(None, chain(general, personal)), "")


def _repeated(campaign: Campaign) -> Campaign | None:
    """A recent launch of the same text to any of the same lists."""
    recent = Campaign.objects.filter(text=campaign.text, launched_at__gt=timezone.now() - _REPEAT_WITHIN)
    recent = recent.exclude(pk=campaign.pk).exclude(state=Campaign.State.CANCELLED, started_at=None)
    return recent.filter(lists__in=campaign.lists.all()).first()


def _may_have_stopped(campaign: Campaign) -> int:
    flagged = Inbound.objects.filter(maybe_stop=True).values("phone")
    return list(campaign.messages.filter(phone__in=flagged).values_list("state", flat=True)).count(State.QUEUED)


def _warnings(campaign: Campaign, queued: tallies.Amount, doubtful: int) -> list[str]:
    service, account = campaign.service, campaign.service.account
    problems = service.protocol.problems(campaign.longest_text, campaign.options)
    warnings = [problem.message for problem in problems if not problem.blocks]
    if account.halted:
        warnings.append(_("The account is halted: %s") % account.trouble)
    if service.halted:
        warnings.append(_("The service is halted: %s") % service.trouble)
    if campaign.restored:
        warnings.append(status.restored_warning())
    if account.credit is not None and account.credit < queued.segments:
        warnings.append(_("The account's last known credit does not cover this campaign. It would halt on the way."))
    if earlier := _repeated(campaign):
        warnings.append(_("“%s” was launched with this very text and list. They would get it twice.") % earlier)
    if doubtful:
        why = ngettext(
            "%d recipient has sent a message that may ask to stop. Decide on it in the inbox first.",
            "%d recipients have sent messages that may ask to stop. Decide on them in the inbox first.",
            doubtful,
        )
        warnings.append(why % doubtful)
    if not service.protocol.capabilities.reports:
        warnings.append(_("This account gives no delivery reports."))
    if "unknown" in campaign.follows_states:
        warnings.append(_("These people may already have the first message. Some may get it twice."))
    return warnings
