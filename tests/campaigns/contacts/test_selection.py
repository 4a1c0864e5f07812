import pytest

from campaigns.contacts import conditions, selection
from campaigns.contacts.selection import Count, Selection
from campaigns.models import Campaign, ContactList
from tests.harness.client import numbers

OSLO = [{"field": "city", "test": "is", "value": "Oslo"}]


def towns(portal, count):
    rows = "".join(f"{phone},{'Bergen' if n % 3 else 'Oslo'}\n" for n, phone in enumerate(numbers(count)))
    return ContactList.objects.get(pk=portal.imported("phone,city\n" + rows)["list"])


def test_a_campaigns_audience_is_described_counted_and_sampled(portal):
    people, staff = towns(portal, 12), portal.audience(numbers(1))
    ContactList.objects.filter(pk=people.pk).update(name="Customers")
    ContactList.objects.filter(pk=staff).update(name="Staff")
    portal.post("/opt-outs", phone=numbers(4)[3])
    narrowed = [*OSLO, {"test": "number_is_not", "value": "landline"}]
    portal.draft(portal.line("kannel"), {"lists": [people.pk]}, excluded_lists=[staff], conditions=narrowed)
    chosen = Selection.of(Campaign.objects.get())
    assert chosen.describe() == (
        "Everyone in “Customers” where city is “Oslo” and the number is not a landline, except those in “Staff”"
    )
    assert chosen.count() == Count(3, opted_out=1)
    assert [contact.phone for contact in chosen.sample(5)] == numbers(12)[6::3]
    assert (Selection().count(), Selection().sample(1)) == (Count(0), [])


def test_a_huge_audience_is_estimated_and_says_so(portal, monkeypatch):
    monkeypatch.setattr(selection, "_EXACT_UP_TO", 100)
    monkeypatch.setattr(selection, "_PER_PLACE", 6)
    people = towns(portal, 600)
    assert str(Selection([people], conditions=conditions.clean(OSLO)).count()) == "about 200"
    assert str(Selection([people]).count()) == "600"


@pytest.mark.parametrize("backwards", [False, True])
def test_paging_meets_everyone_once_even_with_no_time_to_fill_a_page(portal, monkeypatch, backwards):
    monkeypatch.setattr(selection, "STEP", 4)
    chosen, cursor, seen = Selection([towns(portal, 24)], conditions=OSLO), selection.NEWEST * backwards, []
    while cursor is not None:
        found = selection.take(chosen.scan(cursor, backwards), 1, seconds=0)
        seen, cursor = seen + [row.phone for row in found.rows], found.cursor
    assert seen == sorted(numbers(24)[::3], reverse=backwards)
