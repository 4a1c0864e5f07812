"""Real processes, judged by the sandbox's ledger of what phones received. FAULT_SEEDS=5 runs more seeds."""

import os
from collections import Counter

SEEDS = range(int(os.environ.get("FAULT_SEEDS", 1)))


def judge(portal, line, key, size, doubts=0):
    """No double, nobody unaccounted for, counters equal to the rows, and no more in doubt than allowed."""
    portal.finish(key, 150)
    portal.wait(lambda: not portal.sandbox.courier.pending, 150)
    received = Counter(sms.phone for sms in line.twin.ledger)
    rows = portal.query(f"SELECT phone, state FROM campaigns_message WHERE campaign_id = {key}")
    states = Counter(state for _phone, state in rows)
    assert [phone for phone, times in received.items() if times > 1] == []
    assert len(rows) == len(dict(rows)) == size
    assert portal.counts(key) == states
    assert states.keys() <= {"sent", "delivered", "unknown"}
    assert {phone for phone, state in rows if state != "unknown"} <= received.keys() <= dict(rows).keys()
    assert states["unknown"] <= doubts
    return states


def sent(portal, line, count):
    portal.wait(lambda: len(line.twin.accepted) >= count, 120, lambda: f"{len(line.twin.accepted)} of {count} sent.")
