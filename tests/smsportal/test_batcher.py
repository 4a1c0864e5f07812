"""Callers on an event loop share calls to the database."""

import asyncio
import threading

import pytest

from smsportal import batcher
from smsportal.batcher import Batcher

pytestmark = pytest.mark.once


def run(scenario):
    return asyncio.run(asyncio.wait_for(scenario(), 20))


def doubler(calls):
    return Batcher(lambda key, items: calls.append((key, items)) or [2 * item for item in items], 2)


def test_callers_who_come_back_share_the_next_call_as_soon_as_the_last_is_there(monkeypatch):
    monkeypatch.setattr(batcher, "_GATHER_SECONDS", 600)
    shared = doubler(calls := [])

    async def caller(number):
        first = await shared.submit("a", number)
        await asyncio.sleep(number / 100)
        return first, await shared.submit("a", number + 10)

    async def scenario():
        return await asyncio.gather(*map(caller, (1, 2, 3)))

    assert run(scenario) == [(2, 22), (4, 24), (6, 26)]
    assert calls == [("a", [1, 2, 3]), ("a", [11, 12, 13])]


def test_nobody_waits_for_ever_for_callers_who_do_not_come_back_and_an_idle_key_is_forgotten():
    shared = doubler([])

    async def scenario():
        await asyncio.gather(*(shared.submit("a", number) for number in range(3)))
        last = await shared.submit("a", 7)
        await asyncio.gather(*shared.tasks.values())
        return last, await shared.submit("b", 1), list(shared.lines)

    assert run(scenario) == (14, 2, ["b"])


def test_more_than_one_call_takes_are_all_answered_in_order():
    shared = doubler(calls := [])

    async def scenario():
        return await asyncio.gather(*(shared.submit("a", number) for number in range(1200)))

    assert run(scenario) == list(range(0, 2400, 2))
    assert [len(items) for _key, items in calls] == [500, 500, 200]


def test_a_failure_reaches_its_own_callers_alone():
    shared = Batcher(lambda _key, items: [1 / item for item in items], 1)

    async def scenario():
        failed = await asyncio.gather(shared.submit("a", 0), shared.submit("a", 1), return_exceptions=True)
        return [type(error) for error in failed], await shared.submit("a", 4)

    assert run(scenario) == ([ZeroDivisionError] * 2, 0.25)


def test_a_caller_who_hangs_up_and_a_key_that_is_held_up_disturb_no_other():
    free = threading.Event()
    shared = Batcher(lambda key, items: items if key == "quick" or free.wait(20) else [], 2)

    async def scenario():
        gone, stays = (asyncio.create_task(shared.submit("held", number)) for number in (1, 2))
        quick = await shared.submit("quick", 3)
        gone.cancel()
        free.set()
        return quick, await stays

    assert run(scenario) == (3, 2)
