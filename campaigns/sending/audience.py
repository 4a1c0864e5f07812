"""Writes a campaign's messages, a chunk at a time. The review shows these rows, and the launch sends them."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

from django.db.models import Sum
from django.utils import timezone
from django.utils.translation import gettext as _

from campaigns import sql
from campaigns.contacts import conditions, consent
from campaigns.models import Campaign, Tally
from campaigns.models.messages import Purpose, State
from campaigns.outbox import Change
from campaigns.sending import guards, tallies
from campaigns.texts.placeholders import Missing, Template
from providers.gateways.content import measure

CHUNK = 1000  # rows in one transaction, which a keyword reply may have to wait for


@dataclass(frozen=True, slots=True)
class Chunk:
    rows: list[dict[str, Any]]
    left_out: Counter[str]
    cursor: int
    scanned: int
    last: bool


@dataclass(frozen=True, slots=True)
class _Person:
    key: int
    phone: str
    fields: dict[str, str]
    listed: int = 1
    excluded: bool = False


def prepare(campaign: Campaign) -> Chunk:
    """Read and render the next chunk. It takes no lock, so sending and callbacks go on meanwhile."""
    people, cursor, last = _followed(campaign) if campaign.follows_id else _listed(campaign)
    service, options, now = campaign.service, campaign.options, timezone.now()
    template, gateway, price = Template(campaign.text), service.protocol, guards.unit_cost(service)
    wanted = conditions.matcher(campaign.conditions)
    numbers = [person.phone for person in people]
    stopped = consent.opted_out(numbers)
    capped = guards.capped(service, numbers, max(campaign.start_at or now, now))
    shared = {
        "campaign_id": campaign.pk,
        "service_id": service.pk,
        "account_id": service.account_id,
        "purpose": Purpose.CAMPAIGN.value,
        "created_at": sql.moment(now),
        "due_at": sql.moment(now),
    }

    def compose(person: _Person) -> tuple[str, str]:
        """The text, and the reason not to send it."""
        if person.phone in stopped:
            return "", consent.skip_reason()
        if person.phone in capped:
            return "", guards.cap_reason()
        try:
            text = template.render(person.fields, person.phone)
        except Missing as missing:
            return "", str(missing)
        return text, gateway.obstacle(text, options, person.phone)

    rows, left_out = [], Counter[str]()
    for person in people:
        if person.listed > 1:
            left_out[_("Duplicate: in more than one list, and counted once")] += person.listed - 1
        if person.excluded:
            left_out[_("In a list that is left out")] += 1
        elif not wanted(person.fields):
            left_out[_("Does not meet the conditions")] += 1
        else:
            text, reason = compose(person)
            segments = 0 if reason else measure(text, options)
            state = "skipped" if reason else "queued"
            own = {"phone": person.phone, "text": text, "state": state, "reason": reason}
            rows.append(shared | own | {"segments": segments, "cost": segments * price})
            if reason:
                left_out[reason] += 1
    return Chunk(rows, left_out, cursor, sum(person.listed for person in people), last)


def write(change: Change, campaign: Campaign, chunk: Chunk) -> None:
    change.add_many(chunk.rows)
    if longest := max(chunk.rows, key=lambda row: (row["segments"], len(row["text"])), default=None):
        known = (measure(campaign.longest_text, campaign.options), len(campaign.longest_text))
        if (longest["segments"], len(longest["text"])) > known:
            campaign.longest_text = longest["text"]
    campaign.left_out = dict(chunk.left_out + Counter(campaign.left_out))
    campaign.cursor, campaign.scanned = chunk.cursor, campaign.scanned + chunk.scanned
    if chunk.last:
        campaign.audience, campaign.reviewed_at = Campaign.Audience.READY, change.now


def clear(campaign: Campaign) -> None:
    """Remove a chunk of the rows written before an edit. Once none is left, the campaign can be written anew."""
    removed = sql.run(
        "DELETE FROM campaigns_message WHERE id IN (SELECT id FROM campaigns_message"
        f" WHERE campaign_id = %s LIMIT {CHUNK}) RETURNING id",
        campaign.pk,
    )
    Tally.objects.filter(campaign=campaign.pk).delete()
    if len(removed) < CHUNK:
        wanted = campaign.audience == Campaign.Audience.WANTED
        campaign.audience = Campaign.Audience.WRITING if wanted else Campaign.Audience.NONE
        campaign.expected = _expected(campaign)


def _expected(campaign: Campaign) -> int:
    if campaign.follows:
        counts = tallies.of_campaign(campaign.follows).counts
        return sum(counts[state] for state in campaign.follows_states)
    return campaign.lists.aggregate(size=Sum("size"))["size"] or 0


def _listed(campaign: Campaign) -> tuple[list[_Person], int, bool]:
    listed: Counter[int] = Counter()
    page = "SELECT contact_id FROM campaigns_membership WHERE list_id = %s AND contact_id > %s ORDER BY 1 LIMIT %s"
    for list_id in campaign.lists.values_list("pk", flat=True):
        listed.update(key for (key,) in sql.run(page, list_id, campaign.cursor, CHUNK))
    keys = sorted(listed)[:CHUNK]
    excluded = _excluded(campaign, keys)
    found = sql.run(f"SELECT id, phone, fields FROM campaigns_contact WHERE id IN {sql.numbers(keys)} ORDER BY id")
    people = [_Person(key, phone, sql.json_value(fields), listed[key], key in excluded) for key, phone, fields in found]
    return people, keys[-1] if keys else campaign.cursor, len(keys) < CHUNK


def _followed(campaign: Campaign) -> tuple[list[_Person], int, bool]:
    """Those whose message in the earlier campaign is in one of the chosen states."""
    states = [State(state).value for state in campaign.follows_states]
    found = sql.run(
        "SELECT m.id, m.phone, c.id, c.fields FROM campaigns_message m"
        " LEFT JOIN campaigns_contact c ON c.phone = m.phone WHERE m.campaign_id = %s AND m.id > %s"
        f" AND m.phone IS NOT NULL AND {sql.among('m.state')} ORDER BY m.id LIMIT {CHUNK}",
        *(campaign.follows_id, campaign.cursor, sql.packed(states)),
    )
    excluded = _excluded(campaign, [row[2] for row in found if row[2]])
    people = [
        _Person(key, phone, sql.json_value(fields) or {}, excluded=contact in excluded)
        for key, phone, contact, fields in found
    ]
    return people, found[-1][0] if found else campaign.cursor, len(found) < CHUNK


def _excluded(campaign: Campaign, contact_ids: list[int]) -> set[int]:
    if not (lists := list(campaign.excluded_lists.values_list("pk", flat=True))):
        return set()
    where = f"list_id IN {sql.numbers(lists)} AND contact_id IN {sql.numbers(contact_ids)}"
    return {key for (key,) in sql.run(f"SELECT contact_id FROM campaigns_membership WHERE {where}")}
