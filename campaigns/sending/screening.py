"""The last look at each message before it is claimed: consent, country, leaving, cap, text, age and window."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import timedelta

from django.utils.module_loading import import_string
from django.utils.translation import gettext as _

from campaigns import sql
from campaigns.contacts import consent, leaving
from campaigns.errors import cause_of
from campaigns.models import Campaign, Message
from campaigns.models.messages import Purpose, State
from campaigns.outbox import Change
from campaigns.sending import guards, variants
from campaigns.sending.pricing import PriceTable
from campaigns.sending.queue import Row
from providers.gateways.content import Options
from providers.models import Service

_WINDOWED = (Purpose.CAMPAIGN, Purpose.INDIVIDUAL, Purpose.AUTOMATION)
# Outside campaigns, these keep to the spending limit.
LIMITED = (Purpose.INDIVIDUAL, Purpose.TEST, Purpose.REPLY, Purpose.AUTOMATION)
# Takes a change and message ids, and gives a reason for each that is no longer wanted. Named as a job is.
_AUTOMATIONS = "campaigns.automations.holding.objections"


def take_out(change: Change, rows: list[Row], service: Service, campaign: Campaign | None) -> set[int]:
    """Skip or postpone those of one service's rows that may not go now, and return their ids."""
    if campaign and campaign.ab_test and (held := variants.hold_back(change, [row.id for row in rows])):
        return held | take_out(change, [row for row in rows if row.id not in held], service, campaign)
    skipped: dict[int, str] = {}
    for key, reason in _objections(change, rows, service, campaign):
        skipped.setdefault(key, reason)
    for reason in set(skipped.values()):
        change.withdraw([key for key in skipped if skipped[key] == reason], State.SKIPPED, reason)
    out = set(skipped) | (set() if campaign else expire(change, [row.id for row in rows]))
    windowed = [row for row in rows if row.id not in out and row.purpose in _WINDOWED] if service.window else []
    shut, waiting = guards.openings(service, change.now, [row.phone for row in windowed]), defaultdict(list)
    for row in windowed:
        if row.phone in shut:
            waiting[shut[row.phone]].append(row.id)
    for opens, ids in waiting.items():
        change.postpone(ids, opens, guards.window_reason())
    out = out.union(*waiting.values())
    return out if campaign else out | _second_steps(change, [row for row in rows if row.id not in out])


def _second_steps(change: Change, rows: list[Row]) -> set[int]:
    """Automations' messages to one number go one at a time, so that they keep their order and the cap counts each."""
    automated = [row for row in rows if row.purpose == Purpose.AUTOMATION]
    first = {row.phone: row.id for row in reversed(automated)}
    if later := {row.id for row in automated} - set(first.values()):
        change.postpone(later, change.now + timedelta(seconds=2), "")
    return later


def expire(change: Change, ids: list[int]) -> set[int]:
    late = Message.objects.filter(pk__in=ids, expires_at__lte=change.now).values_list("pk", flat=True)
    return set(change.withdraw(list(late), State.EXPIRED, _("It could not be sent in time.")))


def await_budget(change: Change, row: Row) -> None:
    change.postpone([row.id], change.now + timedelta(hours=1), _("The monthly limit is used up."))


def _objections(
    change: Change, rows: list[Row], service: Service, campaign: Campaign | None
) -> Iterator[tuple[int, str]]:
    numbers = [row.phone for row in rows]
    if stopped := consent.opted_out(numbers):
        bound = (row for row in rows if row.phone in stopped and row.purpose not in consent.EXEMPT)
        yield from ((row.id, consent.skip_reason()) for row in bound)
    if service.countries:
        table = PriceTable.of(service)
        yield from ((row.id, why) for row in rows if (why := table.rate(row.phone).obstacle))
    if campaign:
        found = dict.fromkeys(guards.capped(service, numbers, change.now), guards.cap_reason())
        found |= leaving.reasons(campaign, numbers if campaign.smart_audience else leaving.departed(numbers))
        yield from ((row.id, found[row.phone]) for row in rows if row.phone in found)
    elif automated := {row.id: row.phone for row in rows if row.purpose == Purpose.AUTOMATION}:
        yield from import_string(_AUTOMATIONS)(change, automated.keys()).items()
        capped = guards.capped(service, set(automated.values()), change.now)
        yield from ((key, guards.cap_reason()) for key, phone in automated.items() if phone in capped)
    if not campaign or campaign.account_revision != service.account.revision:
        # The account may have been edited since the text was checked.
        yield from ((row.id, why) for row in rows if (why := _obstacle(row, service, campaign)))


def _obstacle(row: Row, service: Service, campaign: Campaign | None) -> str:
    try:
        options = campaign.options if campaign else Options.from_json(sql.json_value(row.stored_options))
        return service.protocol.obstacle(row.text, options, row.phone)
    except Exception as error:  # one message must not hold up the others
        return _("This message could not be made: %s") % cause_of(error)
