"""Numbers that keep failing for good. It is worked out from their messages, so a delivery or a text ends it."""

from collections import defaultdict
from collections.abc import Collection
from datetime import datetime

from django.db.models import Max, Sum
from django.utils.translation import gettext as _

from campaigns import sql
from campaigns.models import Contact, FailureRule, Inbound, Message, Tally
from campaigns.models.messages import State


def skip_reason() -> str:
    return _("Set aside: the number keeps failing")


def set_aside(numbers: Collection[str]) -> set[str]:
    """Those that campaigns skip: nobody, until the rule is switched on."""
    rule = FailureRule.current()
    return among(numbers, rule.failures) if rule.enabled else set()


def among(numbers: Collection[str], failures: int) -> set[str]:
    """Those whose message failed in so many campaigns since their last sign of life."""
    # The state is compared as an expression, so that the index by number is the one used.
    often = sql.run(
        f"SELECT phone FROM campaigns_message WHERE {sql.among('phone')} AND state || '' = 'failed'"
        " GROUP BY phone HAVING count(*) >= %s",
        *(sql.packed(list(numbers)), failures),
    )
    if not (suspects := [phone for (phone,) in often]):
        return set()
    messages = Message.objects.filter(phone__in=suspects)
    found = [
        (phone, state, campaign, sent or made)
        for phone, state, campaign, sent, made in messages.values_list(
            "phone", "state", "campaign", "sent_at", "created_at"
        )
    ]
    alive, working = _signs_of_life(suspects), _reached_someone({row[2] for row in found if row[2]})
    for phone, state, _campaign, at in found:
        if state == State.DELIVERED:
            alive[str(phone)].append(at)
    counted: dict[str, int] = defaultdict(int)
    for phone, state, campaign, at in found:
        if state == State.FAILED and campaign in working and all(at > sign for sign in alive[str(phone)]):
            counted[str(phone)] += 1
    return {phone for phone, count in counted.items() if count >= failures}


def _signs_of_life(numbers: list[str]) -> dict[str, list[datetime]]:
    texted = Inbound.objects.filter(phone__in=numbers).values_list("phone").annotate(Max("received_at"))
    restored = Contact.objects.filter(phone__in=numbers).values_list("phone", "restored_at")
    signs: dict[str, list[datetime]] = defaultdict(list)
    for phone, at in [*texted, *restored]:
        signs[phone] += [at] if at else []
    return signs


def _reached_someone(campaigns: set[int]) -> set[int]:
    """A campaign that failed for everyone says nothing of any one number."""
    lines = Tally.objects.filter(campaign__in=campaigns, line__in=[State.SENT, State.DELIVERED])
    return {campaign for campaign, reached in lines.values_list("campaign").annotate(Sum("messages")) if reached}
