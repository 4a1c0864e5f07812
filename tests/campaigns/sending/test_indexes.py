"""Messages are found by their state through the queue's index."""

import re

import pytest
from django.db import connection

from campaigns import sql
from campaigns.contacts import people
from campaigns.models import Contact, Message
from campaigns.models.messages import State
from campaigns.sending import in_flight, outbox
from campaigns.sending.claiming import Claimer
from providers.models import Account
from tests.harness.client import numbers


def claim(line, requests):
    with outbox.change(line.account) as change:
        claims = Claimer(Account.objects.get(pk=line.account)).claim(change, requests)
    return [key for taken in claims for key in taken.ids]


def test_messages_in_flight_are_found_by_account_and_in_listings(portal):
    line, other, idle = (portal.line("front") for _account in range(3))
    five = {"lists": [portal.audience(numbers(5, "front"))]}
    portal.launch(line, five), portal.launch(line, five), portal.launch(idle, five)
    portal.send(line), portal.send(other)
    ours, theirs = claim(line, 4), claim(other, 4)
    assert (len(ours), len(theirs), in_flight.accounts()) == (4, 1, {line.account, other.account})
    assert sorted(message.pk for part in in_flight.messages(line.account) for message in part) == sorted(ours)
    assert {message["id"] for message in portal.all("/messages?state=sending")} == {*ours, *theirs}
    for state, count in (("sending", 5), ("queued", 12)):
        page = portal.browser.get(f"/admin/campaigns/message/?state__exact={state}")
        assert [message.state for message in page.context["cl"].result_list] == [state] * count


def test_a_filter_by_state_has_an_index(portal):
    line = portal.line("steam")
    portal.launch(line, 100)
    with outbox.change(line.account):
        assert "message_queue" in Message.objects.filter(state="failed").explain()


def test_the_first_row_of_a_look_up_is_found_by_its_own_index_while_an_account_is_locked(portal):
    line = portal.line("steam")
    portal.audience(phones := numbers(500, "steam"))
    with outbox.change(line.account):
        plan = Contact.objects.filter(phone=phones[-1]).order_by("pk")[:1].explain()
    assert re.search(r"using campaigns_contact_phone|\(phone=\?\)", plan), plan


def test_an_account_has_nothing_in_flight_once_its_claims_are_answered(portal):
    line = portal.line("front")
    portal.launch(line, 5)
    taken = claim(line, 2)
    assert in_flight.accounts() == {line.account}
    with outbox.change(line.account) as change:
        change.settle(dict.fromkeys(taken, ""), State.SENT)
    assert in_flight.accounts() == set()


def test_a_list_that_has_just_been_imported_is_paged_without_sorting_it(portal, monkeypatch):
    key, asked, run = portal.audience(numbers(3000, "steam")), [], sql.run
    monkeypatch.setattr(sql, "run", lambda statement: asked.append(statement) or run(statement))
    assert len(people.ids_after([key], 0, 1000)) == 1000
    plan = str(run(f"EXPLAIN {'' if sql.postgres() else 'QUERY PLAN'} {asked[0]}"))
    assert "index" in plan.lower() and not re.search("Sort|TEMP B-TREE", plan), plan


@pytest.mark.once
def test_the_work_of_a_claim_and_of_a_stop_does_not_grow_with_the_queue(portal):
    """Counted in the steps of SQLite's virtual machine."""

    def steps(size, phone):
        line, counted = portal.line("front"), []
        key = portal.launch(line, size)
        connection.connection.set_progress_handler(lambda: counted.append(1), 10)
        claim(line, 2)
        portal.post("/opt-outs", phone=phone)
        connection.connection.set_progress_handler(None, 0)
        portal.post(f"/campaigns/{key}/cancel")
        return len(counted)

    assert 2 * steps(10, numbers(5, "front")[-1]) > steps(900, numbers(6, "front")[-1])
