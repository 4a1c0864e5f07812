"""Writes a campaign's messages, a chunk at a time. The review shows these rows, and the launch sends them."""

from collections import Counter
from dataclasses import dataclass
from typing import Any, NamedTuple

from django.utils import timezone
from django.utils.translation import gettext as _

from campaigns import jobs, sql
from campaigns.contacts import consent, failing, leaving, people, smart
from campaigns.contacts.conditions import Batch
from campaigns.contacts.selection import LeftOut
from campaigns.errors import cause_of
from campaigns.links.wording import Wording, Writer, Written
from campaigns.models import Campaign, Tally
from campaigns.models.messages import IN_TURN, Purpose, State
from campaigns.outbox import Change
from campaigns.sending import guards, tallies, variants
from campaigns.sending.pricing import PriceTable, Rate
from campaigns.texts.placeholders import Missing
from providers.gateways.content import measure
from providers.sms import phones

CHUNK = 1000  # rows in one transaction, which a keyword reply may have to wait for
_NOTHING = Written("", None)


@dataclass(frozen=True, slots=True)
class Chunk:
    rows: list[dict[str, Any]]
    left_out: Counter[str]
    cursor: int
    scanned: int
    last: bool
    contacts: list[int]


class _Person(NamedTuple):
    key: int | None  # of the contact
    phone: str
    fields: dict[str, str]
    listed: int = 1
    gone: str = ""  # why they do not belong to the campaign
    wanted: bool = True  # by the conditions


def prepare(campaign: Campaign) -> Chunk:
    """Read and render the next chunk. It takes no lock, so sending and callbacks go on meanwhile."""
    found, scanned, cursor, last = _followed(campaign) if campaign.follows_id else _listed(campaign)
    service, options, now = campaign.service, campaign.options, timezone.now()
    gateway, prices, test = service.protocol, PriceTable.kept_by(campaign), campaign.test
    texts: dict[str, list[str]] = {}  # of an A/B test, by number
    numbers = [person.phone for person in found]
    writers = [Wording.of(campaign, text).writer(campaign, numbers=numbers) for text in campaign.texts]
    stopped, set_aside = consent.opted_out(numbers), failing.set_aside(numbers)
    capped = guards.capped(service, numbers, max(campaign.start_at or now, now))
    shared = {
        "campaign_id": campaign.pk,
        "service_id": service.pk,
        "account_id": service.account_id,
        "purpose": Purpose.CAMPAIGN.value,
        "created_at": sql.moment(now),
        "due_at": sql.moment(IN_TURN),
    }

    def compose(person: _Person, rate: Rate) -> tuple[Written, str]:
        """The text, and the reason not to send it."""
        if person.phone in stopped:
            return _NOTHING, consent.skip_reason()
        if person.gone:
            return _NOTHING, person.gone
        if rate.obstacle:
            return _NOTHING, rate.obstacle
        if person.phone in set_aside:
            return _NOTHING, failing.skip_reason()
        if person.phone in capped:
            return _NOTHING, guards.cap_reason()
        if not test:
            return make(writers[0], person)
        made = [make(writer, person) for writer in writers]
        texts[person.phone] = [written.text for written, _why in made]
        return variants.together(made)

    def make(writer: Writer, person: _Person) -> tuple[Written, str]:
        try:
            written = writer.write(person.fields, person.phone)
            return written, gateway.obstacle(written.text, options, person.phone)
        except Missing as missing:
            return _NOTHING, str(missing)
        except Exception as error:  # one person's data must not hold up the others
            return _NOTHING, _("This message could not be made: %s") % cause_of(error)

    rows, left_out = [], Counter[str]()
    excluded, unmet, duplicate = LeftOut.EXCLUDED.reason, LeftOut.UNMET.reason, LeftOut.DUPLICATE.reason
    for person in found:
        if person.listed > 1:
            left_out[duplicate] += person.listed - 1
        if person.gone == excluded:
            left_out[excluded] += 1
        elif not person.wanted:
            left_out[unmet] += 1
        else:
            rate = prices.rate(person.phone)
            (text, link_values), reason = compose(person, rate)
            segments = 0 if reason else measure(text, options)
            state = "skipped" if reason else "queued"
            own = {"phone": person.phone, "text": text, "link_values": link_values, "state": state, "reason": reason}
            rows.append(
                shared | own | {"country": rate.country, "segments": segments, "cost": segments * rate.unit_cost}
            )
            if reason:
                left_out[reason] += 1
    if test:
        variants.deal(campaign, test, rows, texts)
    contacts = [person.key for person in found if person.key]
    return Chunk(rows, left_out, cursor, scanned, last, contacts)


def write(change: Change, campaign: Campaign, chunk: Chunk) -> None:
    """Does nothing if someone in the chunk has been deleted since it was read, as they may have been erased."""
    [(remaining,)] = sql.run(f"SELECT count(*) FROM campaigns_contact WHERE id IN {sql.numbers(chunk.contacts)}")
    if remaining < len(chunk.contacts):
        return
    # Someone who was deleted and added again comes by a second time.
    for row in change.add_many(chunk.rows):
        chunk.left_out[LeftOut.DUPLICATE.reason] += 1
        chunk.left_out[row["reason"]] -= 1
    if longest := max(chunk.rows, key=lambda row: (row["segments"], len(row["text"])), default=None):
        known = (measure(campaign.longest_text, campaign.options), len(campaign.longest_text))
        if (longest["segments"], len(longest["text"])) > known:
            campaign.longest_text = longest["text"]
    campaign.left_out = dict(chunk.left_out + Counter(campaign.left_out))
    campaign.cursor, campaign.scanned = chunk.cursor, campaign.scanned + chunk.scanned
    if chunk.last:
        campaign.audience, campaign.reviewed_at = Campaign.Audience.READY, change.now


def discard(campaign: Campaign, then_write: bool = False) -> None:
    """Void what has been written. The rows go in the background, a chunk at a time."""
    campaign.revision, campaign.cursor, campaign.scanned, campaign.left_out = campaign.revision + 1, 0, 0, {}
    campaign.longest_text, campaign.reviewed_at = "", None
    if then_write or campaign.audience != Campaign.Audience.NONE:
        campaign.audience = Campaign.Audience.WANTED if then_write else Campaign.Audience.STALE
        jobs.nudge(jobs.Job.AUDIENCE, campaign.pk)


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
        campaign.expected, campaign.account_revision = _expected(campaign), campaign.service.account.revision
        campaign.smart_audience = leaving.Scope.of(campaign).smart


def _expected(campaign: Campaign) -> int:
    if campaign.follows:
        counts = tallies.of_campaign(campaign.follows).counts
        return sum(counts[state] for state in campaign.follows_states)
    return smart.size_of(smart.sources(campaign.lists.values_list("pk", flat=True)))


def _listed(campaign: Campaign) -> tuple[list[_Person], int, int, bool]:
    """The next people in its lists, how many were looked at, the new cursor, and whether they are the last."""
    lists, excluded = (
        [key for (key,) in sql.run(f"SELECT contactlist_id FROM {table} WHERE campaign_id = %s", campaign.pk)]
        for table in ("campaigns_campaign_lists", "campaigns_campaign_excluded_lists")
    )
    candidates = people.ids_after(smart.sources(lists) if campaign.smart_audience else lists, campaign.cursor, CHUNK)
    batch = Batch(people.with_ids(candidates))
    listed = Counter(key for each in lists for key in batch.members(each)) if campaign.smart_audience else candidates
    gone = dict.fromkeys(batch.in_any(excluded), LeftOut.EXCLUDED.reason)
    wanted = batch.meeting(campaign.conditions)
    found = [
        _Person(key, phone, fields, listed[key], gone.get(key, ""), key in wanted)
        for key, phone, fields, _landline, _countries in batch.rows
        if key in listed
    ]
    return found, sum(candidates.values()), max(candidates, default=campaign.cursor), len(candidates) < CHUNK


def _followed(campaign: Campaign) -> tuple[list[_Person], int, int, bool]:
    """Those whose message in the earlier campaign is in one of the chosen states."""
    states = [State(state).value for state in campaign.follows_states]
    found = sql.run(
        "SELECT id, phone FROM campaigns_message WHERE campaign_id = %s AND id > %s"
        f" AND phone IS NOT NULL AND {sql.among('state')} ORDER BY id LIMIT {CHUNK}",
        *(campaign.follows_id, campaign.cursor, sql.packed(states)),
    )
    numbers = [phones.identity(phone) for _key, phone in found]
    batch = Batch(people.with_numbers(numbers))
    contacts, wanted = {row.phone: row for row in batch.rows}, batch.meeting(campaign.conditions)
    gone = variants.had_another_text(campaign, [key for key, _phone in found]) | leaving.reasons(campaign, numbers)
    again = []
    for phone in numbers:
        key, fields = (contacts[phone].id, contacts[phone].fields) if phone in contacts else (None, {})
        again.append(_Person(key, phone, fields, gone=gone.get(phone, ""), wanted=not key or key in wanted))
    return again, len(again), found[-1][0] if found else campaign.cursor, len(found) < CHUNK
