import signal
from collections import Counter

import pytest

from providers.sandbox.twin import Reports
from tests.faults.conftest import sent
from tests.harness.client import numbers
from tests.harness.running import RunningPortal, command_line, signal_all
from tests.harness.waiting import until

pytestmark = pytest.mark.once
SIZE, CONNECTIONS = 250, 4


def settled(portal, path):
    def counts():
        shown = portal.get(path)
        total = sum(map(Counter, shown["counts"]), Counter())
        return total.total() == 2 * SIZE and not total.keys() & {"waiting", "queued", "sending"} and total

    return portal.wait(counts, 120, lambda: portal.get(path))


def test_each_step_goes_once_through_a_kill_two_workers_and_a_restore(serve, database, tmp_path, stack, request):
    portal = serve(database)
    line = portal.line("front", account={"connections": CONNECTIONS})
    line.twin.reports, line.twin.latency = Reports.NEVER, 0.03
    steps, people = [{"text": "First"}, {"text": "Second"}], portal.audience(numbers(SIZE, "front"))
    made = portal.post("/automations", name="Series", service=line.service, list=people, trigger="join", steps=steps)
    path, job = f"/automations/{made['id']}", f"automation:{made['id']}"

    # With its lease taken, the backup knows that everyone is enrolled and nothing of what is sent afterwards.
    columns = "name, holder, expires_at, nudged_at, ran_at"
    portal.query(f"INSERT INTO campaigns_lease ({columns}) VALUES ('{job}', 'test', 1e11, 0, 0)")
    portal.post(f"{path}/start")
    portal.post(f"{path}/enrolment", people=SIZE)
    portal.run("backup", archive := str(tmp_path / "backup.zip"))

    # The second worker takes no notice of the lease, as one that had been frozen would not.
    code = (
        "from unittest.mock import Mock; from campaigns.automations import work; import time\n"
        "print('ready', flush=True)\n"
        f"while True: work.advance({made['id']}, Mock()); time.sleep(0.05)"
    )
    second = portal.spawn("shell", "-c", code)
    until(lambda: "ready" in portal.log.read_text(), 60)
    portal.query("UPDATE campaigns_lease SET expires_at = 0")
    sent(portal, line, 1)
    signal_all(pids := [*portal.pids("qcluster"), second.pid], signal.SIGKILL)
    until(lambda: not any(map(command_line, pids)))
    assert len(line.twin.ledger) < 2 * SIZE
    portal.query("UPDATE campaigns_lease SET expires_at = 0")
    portal.spawn("shell", "-c", code.replace("while True: ", ""))

    states = settled(portal, path)
    received = Counter((sms.phone, sms.text) for sms in line.twin.ledger)
    assert set(received.values()) == {1} and states["sent"] <= len(received)
    assert states.keys() <= {"sent", "unknown"} and states["unknown"] <= 3 * CONNECTIONS
    assert portal.query("SELECT count(*) FROM campaigns_message") == [(2 * SIZE,)]
    portal.stop()

    empty = database and request.getfixturevalue("cluster").database()
    restored = stack.push(RunningPortal(tmp_path / "new", portal.sandbox, empty))
    restored.run("restore", archive)
    restored.start()
    restored.token = portal.token
    assert restored.get(path)["state"] == "paused"
    restored.post(f"{path}/start")
    assert settled(restored, path) == {"skipped": 2 * SIZE} and len(line.twin.ledger) == len(received)
    restored.post(f"/lists/{people}/contacts", phone="+4741299999")
    restored.wait(lambda: line.received("+4741299999") == ["First", "Second"])
