"""Requests that are claimed before a connection is free."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from campaigns import jobs
from campaigns.models import Message
from campaigns.sending.connections import Connections, Request
from tests.campaigns.sending.test_delivery import after, on_own_connection, quiet
from tests.harness.waiting import until


def sending():
    return Message.objects.filter(state="sending").count()


def most_claimed(portal, line, size, **campaign):
    seen = []
    for request in range(1, size):
        after(line.twin, request, lambda: seen.append(sending()))
    assert portal.finish(portal.launch(line, size, **campaign)) == {"sent": size}
    return max(seen)


@pytest.mark.parametrize(("connections", "most"), [(1, 1), (4, 6), (5, 7)])
def test_at_most_half_the_connections_are_claimed_ahead(portal, connections, most):
    line = quiet(portal, connections=connections)
    assert most_claimed(portal, line, 60) == most and line.twin.busiest <= connections


@pytest.mark.parametrize("held_by", ["rate", "slowness"])
def test_nothing_is_claimed_ahead_when_it_could_not_start(portal, held_by):
    line = quiet(portal, connections=4, account={"segments_per_second": 20 if held_by == "rate" else None})
    line.twin.latency = 0.3 if held_by == "slowness" else 0
    assert most_claimed(portal, line, 14) <= 4


def test_one_that_cannot_start_goes_back_with_no_strike_and_a_pause_then_holds_it(portal):
    line = quiet(portal, connections=2)
    key, seen = portal.launch(line, 12), {}

    def slow_down():
        line.twin.latency = 1.2

    after(line.twin, 4, slow_down)
    returned = Message.objects.filter(state="queued", history__contains="wait for a connection")

    def pause():
        seen["returned"] = until(returned.first, 5).phone
        portal.post(f"/campaigns/{key}/pause")

    with ThreadPoolExecutor(1) as other:
        pausing = other.submit(on_own_connection, pause)
        jobs.run("DRAIN", line.account)
        pausing.result()
    assert not line.received(seen["returned"]) and not portal.get(f"/accounts/{line.account}")["trouble"]
    line.twin.latency = 0
    portal.post(f"/campaigns/{key}/resume")
    assert portal.finish(key) == {"sent": 12} and line.twin.requests == 12


def test_stopping_leaves_nothing_in_doubt(portal):
    line = quiet(portal, connections=4)
    line.twin.latency = 0.02
    key = portal.launch(line, 80)
    after(line.twin, 20, lambda: setattr(jobs.stopping, "value", True))
    try:
        jobs.run("DRAIN", line.account)
    finally:
        jobs.stopping.value = False
    assert portal.counts(key) == {"sent": line.twin.requests, "queued": 80 - line.twin.requests}


def test_those_that_wait_do_not_follow_a_request_into_an_outage():
    all_added, started = threading.Event(), []

    def fail(request, _wire):
        started.append(request)
        return not all_added.wait()

    requests = [Request(None, None, None) for _request in range(2)]
    with closing(Connections(1, fail)) as connections:
        for request in requests:
            connections.add(request)
        all_added.set()
        until(lambda: connections.collect(0.1, 10) is not None and not connections.open)
    assert started == requests[:1]
