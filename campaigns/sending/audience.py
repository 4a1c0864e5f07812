"""Writes a campaign's messages, a chunk at a time. The review shows these rows, and the launch sends them."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

from django.utils import timezone
from django.utils.translation import gettext as _

from campaigns import jobs, sql
from campaigns.contacts import consent, failing, leaving, smart
from campaigns.contacts.selection import LeftOut
from campaigns.errors import cause_of
from campaigns.links.wording import Wording, Writer, Written
from campaigns.models import Campaign, Tally
from campaigns.models.messages import IN_TURN, Purpose
from campaigns.outbox import Change
from campaigns.sending import guards, recipients, tallies, variants
from campaigns.sending.pricing import PriceTable, Rate
from campaigns.sending.recipients import Person
from campaigns.texts.placeholders import Missing
from providers.gateways.content import measure

CHUNK = 2000  # rows in one transaction, which a keyword reply may have to wait for
_NOTHING = Written("", None)


@dataclass(frozen=True, slots=True)
class Chunk:
    rows: list[dict[str, Any]]
    left_out: Counter[str]
    cursor: int
    scanned: int
    last: bool
    contacts: list[int]


class _Drafter:
    """Makes the rows for some of a campaign's people, with one look-up of each kind for them all."""

    def __init__(self, campaign: Campaign, numbers: list[str]) -> None:
        service, now = campaign.service, timezone.now()
        self.gateway, self.options, self.prices = service.protocol, campaign.options, PriceTable.kept_by(campaign)
        self.writers = [Wording.of(campaign, text).writer(campaign, numbers=numbers) for text in campaign.texts]
        self.stopped, self.set_aside = consent.opted_out(numbers), failing.set_aside(numbers)
        self.capped = guards.capped(service, numbers, max(campaign.start_at or now, now))
        self.test, self.test_texts = campaign.test, dict[str, list[str]]()  # by number
        self.shared = {
            "campaign_id": campaign.pk,
            "service_id": service.pk,
            "account_id": service.account_id,
            "purpose": Purpose.CAMPAIGN.value,
            "created_at": sql.moment(now),
            "due_at": sql.moment(IN_TURN),
        }

    def row(self, person: Person) -> dict[str, Any]:
        rate = self.prices.rate(person.phone)
        reason = self._objection(person, rate)
        (text, link_values), reason = (_NOTHING, reason) if reason else self._compose(person)
        segments = 0 if reason else measure(text, self.options)
        return self.shared | {
            "phone": person.phone,
            "text": text,
            "link_values": link_values,
            "state": "skipped" if reason else "queued",
            "reason": reason,
            "country": rate.country,
            "segments": segments,
            "cost": segments * rate.unit_cost,
        }

    def _objection(self, person: Person, rate: Rate) -> str:
        if person.phone in self.stopped:
            return consent.skip_reason()
        if reason := person.gone or rate.obstacle:
            return reason
        if person.phone in self.set_aside:
            return failing.skip_reason()
        return guards.cap_reason() if person.phone in self.capped else ""

    def _compose(self, person: Person) -> tuple[Written, str]:
        """The text, and the reason not to send it."""
        if not self.test:
            return self._write(self.writers[0], person)
        made = [self._write(writer, person) for writer in self.writers]
        self.test_texts[person.phone] = [written.text for written, _why in made]
        return variants.together(made)

    def _write(self, writer: Writer, person: Person) -> tuple[Written, str]:
        try:
            written = writer.write(person.fields, person.phone)
            return written, self.gateway.obstacle(written.text, self.options, person.phone)
        except Missing as missing:
            return _NOTHING, str(missing)
        except Exception as error:  # one person's data must not hold up the others
            return _NOTHING, _("This message could not be made: %s") % cause_of(error)


def prepare(campaign: Campaign) -> Chunk:
    """Read and render the next chunk. It takes no lock, so sending and callbacks go on meanwhile."""
    page = recipients.next_page(campaign, CHUNK)
    drafter = _Drafter(campaign, [person.phone for person in page.people])
    rows, left_out = [], Counter[str]()
    excluded, unmet, duplicate = LeftOut.EXCLUDED.reason, LeftOut.UNMET.reason, LeftOut.DUPLICATE.reason
    for person in page.people:
        if person.listed > 1:
            left_out[duplicate] += person.listed - 1
        if person.gone == excluded:
            left_out[excluded] += 1
        elif not person.wanted:
            left_out[unmet] += 1
        else:
            rows.append(drafter.row(person))
    left_out.update(row["reason"] for row in rows if row["reason"])
    if drafter.test:
        variants.deal(campaign, drafter.test, rows, drafter.test_texts)
    contacts = [person.key for person in page.people if person.key]
    return Chunk(rows, left_out, page.cursor, page.scanned, page.last, contacts)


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
