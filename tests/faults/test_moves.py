"""The portal dies while a backup takes over. The two gateways' ledgers together hold each person at most once."""

import random
import signal
from collections import Counter

import pytest

from providers.sandbox.twin import Fault, Reports
from tests.faults.conftest import SEEDS, sent
from tests.harness.running import command_line, descendants, signal_all
from tests.harness.waiting import until

pytestmark = pytest.mark.once
SIZE = 16_000


def kill_when(portal, condition, everything=False):
    """Returns the rows by service and state as the crash left them. The dead workers' leases are ended by hand."""
    until(condition, 90, portal.log.read_text)
    pids = [portal.process.pid, *descendants(portal.process.pid)] if everything else portal.pids("qcluster")
    signal_all(pids, signal.SIGKILL)
    until(lambda: not any(map(command_line, pids)))
    left = portal.query("SELECT service_id, state, count(*), sum(cost) FROM campaigns_message GROUP BY 1, 2")
    sums = "SELECT service, line, sum(messages), sum(cost) FROM campaigns_tally WHERE line <> 'charged' GROUP BY 1, 2"
    assert {row for row in portal.query(sums) if row[2]} == set(left)
    portal.query("UPDATE campaigns_lease SET expires_at = 0")
    if everything:
        portal.process.wait()
        portal.start()
    return {(service, state): number for service, state, number, _cost in left}


@pytest.mark.parametrize("seed", SEEDS)
def test_sigkill_before_during_and_after_a_move(serve, database, seed):
    portal, chance = serve(database), random.Random(f"{seed}{bool(database)}")
    second = portal.line("steam", name="Second", price="0.5", currency="SEK")
    first = portal.line("steam", price="0.1", backup=second.service, backup_after_seconds=0)
    for line in (first, second):
        line.twin.reports, line.twin.latency = Reports.NEVER, 0.02
    # One request hangs, so the move has to wait for it, and the first crash leaves it in doubt.
    first.twin.faults.extend([None] * chance.randrange(10, 40) + [Fault.HANG])
    first.twin.fault = Fault.NO_CREDIT
    key = portal.launch(first, SIZE)

    left = kill_when(portal, lambda: portal.query("SELECT 1 FROM campaigns_servicemove"))
    assert left[first.service, "sending"] and (second.service, "queued") not in left

    moment = chance.randrange(1000, SIZE // 4)
    left = kill_when(
        portal, lambda: portal.query(f'SELECT 1 FROM campaigns_servicemove WHERE "cursor" > {moment}'), True
    )
    assert left[first.service, "queued"] and left[second.service, "queued"], "The crash missed the move."

    sent(portal, second, 1)
    moment = chance.randrange(SIZE // 2)
    kill_when(portal, lambda: len(second.twin.accepted) > moment)

    counts = portal.finish(key, 150)
    received = Counter(sms.phone for line in (first, second) for sms in line.twin.ledger)
    rows = dict(portal.query("SELECT phone, state FROM campaigns_message"))
    assert max(received.values()) == 1 and len(rows) == SIZE
    assert counts == Counter(rows.values()) and counts.keys() == {"sent", "unknown"} and counts["unknown"] <= 2 * 6 * 20
    assert {phone for phone, state in rows.items() if state == "sent"} <= received.keys()
    assert len(portal.campaign(key)["moves"]) == 1
