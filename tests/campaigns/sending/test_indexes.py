"""Messages are found by their state through the queue's index."""

import pytest
from django.db import connection

from campaigns.models import Message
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
