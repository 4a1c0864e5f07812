from collections import Counter

import pytest
from django.db.models import Count, Sum

from campaigns.models import Message, Tally
from providers.sandbox.twin import Fault
from tests.campaigns.sending.test_delivery import quiet


@pytest.fixture(autouse=True)
def tallies_follow_the_rows(portal):
    """On each service, and in money too."""
    yield
    portal.sandbox.courier.close()  # or a report could land between the two readings
    rows = Message.objects.values_list("service", "state").annotate(Count("pk"), Sum("cost"))
    sums = (
        Tally.objects.exclude(line=Tally.CHARGED).values_list("service", "line").annotate(Sum("messages"), Sum("cost"))
    )
    assert {row for row in sums if row[2] or row[3]} == set(rows)


def pair(portal, first=None, second=None, after=None):
    """Two services with senders, prices and currencies of their own. With `after`, the second is the first's backup."""
    other = quiet(
        portal,
        **{
            "gateway": "kannel",
            "name": "Second",
            "sender": "16200",
            "number": "16200",
            "price": "0.5",
            "currency": "SEK",
        }
        | (second or {}),
    )
    backup = {} if after is None else {"backup": other.service, "backup_after_seconds": after}
    return quiet(portal, **{"name": "First", "price": "0.1"} | backup | (first or {})), other


def halted(portal, line, audience=10, sent=3, **more):
    """A campaign whose account runs out of credit after so many requests."""
    line.twin.faults.extend([None] * sent)
    line.twin.fault = Fault.NO_CREDIT
    key = portal.launch(line, audience, **more)
    portal.wait(lambda: portal.get(f"/accounts/{line.account}")["halted"])
    return key


def most_times(*lines):
    return max(Counter(sms.phone for line in lines for sms in line.twin.accepted).values())
