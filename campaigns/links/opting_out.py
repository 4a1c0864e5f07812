"""What the opt-out page shows, and what its button does."""

from collections.abc import Iterator
from contextlib import contextmanager

from django.db import transaction

from campaigns import events
from campaigns.contacts import consent
from campaigns.links import codes, visits
from campaigns.models import ConsentEvent, Contact, LinkOptOut, Message, OptOut
from campaigns.models.consent import Source
from providers.models import Service
from providers.sms import phones

PATH = f"{codes.OPT_OUT}/{codes.PATTERN}"


def find(code: str) -> visits.Found | None:
    found = visits.find([code]).get(code)
    return found if found and not found.link.address else None


def sender_of(found: visits.Found) -> Service:
    return Service.objects.get(pk=found.message.service if found.message else found.link.service_id)


def masked(phone: str) -> str:
    """Enough for its owner to know it, as a text may have been forwarded."""
    return "•" * (len(phone) - 4) + phone[-3:]


def opt_out(found: visits.Found) -> None:
    with _without_a_trace(found.phone):
        if consent.opt_out([found.phone], Source.LINK):
            made, message = consent.opt_out_of(found.phone), found.message and found.message.id
            assert made
            LinkOptOut.objects.create(opt_out=made, link=found.link, message_id=message)


def can_undo(found: visits.Found) -> bool:
    """Only what this very link did, and what no STOP, gateway or member of staff has asked for since."""
    standing = consent.opt_outs_of(found.phone)
    own = LinkOptOut.objects.filter(link=found.link, opt_out__source=Source.LINK).values("opt_out")
    return standing.exists() and not standing.exclude(pk__in=own).exists()


def undo(found: visits.Found) -> bool:
    with _without_a_trace(found.phone):
        list(consent.opt_outs_of(found.phone).select_for_update())  # a STOP at this moment waits, and then holds
        if allowed := can_undo(found):
            consent.opt_in(found.phone, Source.LINK)
    return allowed


@contextmanager
def _without_a_trace(phone: str) -> Iterator[None]:
    """A number that the portal has forgotten stays forgotten: its opt-out is kept as a keyed hash alone."""
    spellings = phones.variants(phone)
    with transaction.atomic():
        known = any(
            row.objects.filter(phone__in=spellings).exists() for row in (Contact, Message, ConsentEvent, OptOut)
        )
        yield
        if not known:
            consent.forget(spellings)
            events.remove(list(events.about(spellings).values_list("pk", flat=True)))
