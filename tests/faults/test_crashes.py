import random
import signal
import time

import pytest

from providers.sandbox.twin import Reports
from tests.faults.conftest import SEEDS, judge, sent
from tests.harness.client import numbers
from tests.harness.running import command_line, descendants, signal_all
from tests.harness.waiting import until

pytestmark = pytest.mark.once
VICTIMS = ["qcluster", "qcluster's workers", "gunicorn", "everything"]


def kill(portal, victim):
    """The dead workers' leases are ended by hand. The test without that shortcut is below."""
    pids = {
        "qcluster": portal.pids("qcluster"),
        "qcluster's workers": portal.pids("qcluster")[2:],
        "gunicorn": portal.pids("gunicorn"),
        "everything": [portal.process.pid, *descendants(portal.process.pid)],
    }[victim]
    signal_all(pids, signal.SIGKILL)
    until(lambda: not any(map(command_line, pids)))
    if victim != "gunicorn":
        portal.query("UPDATE campaigns_lease SET expires_at = 0")
    if victim == "everything":
        portal.process.wait()
        portal.start()
    portal.wait(lambda: len(portal.pids("qcluster")) == 10 and portal.get("/lists"))


@pytest.mark.parametrize("seed", SEEDS)
def test_sigkill_during_import_launch_sending_and_reports(serve, database, seed):
    portal, chance, size = serve(database), random.Random(f"{seed}{bool(database)}"), 24_000
    victims = chance.sample(VICTIMS, 4)
    victims[2:] = sorted(victims[2:], key="gunicorn".__eq__)  # a sender always dies in mid-campaign

    job = portal.upload("phone\n" + "\n".join(numbers(size)))
    moment = chance.randrange(size // 3)
    until(lambda: portal.get(f"/imports/{job['id']}")["added"] > moment, 60)  # `wait` would look too seldom
    kill(portal, victims[0])
    job = portal.wait(lambda: (now := portal.get(f"/imports/{job['id']}"))["state"] != "running" and now)
    assert (job["added"], job["updated"], job["duplicates"]) == (size, 0, 0)

    line = portal.line("steam", account={"connections": 4})
    line.twin.reports, line.twin.latency = Reports.NEVER, 0.03
    key = portal.launch(line, {"lists": [job["list"]]})
    time.sleep(chance.random() / 4)
    kill(portal, victims[1])
    sent(portal, line, chance.randrange(size // 4, size // 2))
    kill(portal, victims[2])
    judge(portal, line, key, size, doubts=2 * 6 * 20)

    line = portal.line("front", account={"connections": 4})
    line.twin.reports, line.twin.report_delay = Reports.SHUFFLED, 2
    key = portal.launch(line, 200)
    portal.finish(key)
    moment = chance.randrange(100)
    until(lambda: portal.counts(key).get("delivered", 0) > moment, 60)
    kill(portal, victims[3])
    # The gateway repeats only what was not acknowledged, so a lost acknowledged report would show as `sent`.
    assert judge(portal, line, key, 200) == {"delivered": 200}


def test_sending_resumes_by_itself_and_reports_settle_the_doubts(serve, database):
    portal = serve(database)
    line = portal.line("kannel", account={"connections": 8})
    line.twin.latency = 0.2
    key = portal.launch(line, 200)
    sent(portal, line, 50)
    signal_all(portal.pids("qcluster"), signal.SIGKILL)
    before = len(line.twin.accepted) + 8
    portal.wait(lambda: len(line.twin.accepted) > before, 90)
    states = judge(portal, line, key, 200, doubts=12)
    assert states["delivered"] == len(line.twin.ledger)


def test_sigterm_leaves_nothing_in_doubt_and_no_process_behind(serve, database):
    portal = serve(database)
    line = portal.line("front", account={"connections": 8})
    line.twin.reports, line.twin.latency = Reports.NEVER, 0.5
    key = portal.launch(line, 200)
    sent(portal, line, 12)
    assert portal.stop() == 0
    left = dict(portal.query("SELECT state, count(*) FROM campaigns_message GROUP BY state"))
    assert left == {"sent": len(line.twin.ledger), "queued": 200 - len(line.twin.ledger)}
    line.twin.latency = 0
    portal.start()
    judge(portal, line, key, 200)


def test_no_worker_outlives_a_killed_server(serve):
    portal = serve()
    until(lambda: len(portal.pids("qcluster")) == 10)
    assert portal.stop(signal.SIGKILL) == -signal.SIGKILL
