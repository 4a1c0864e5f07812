import signal
from pathlib import Path

import pytest
import redis

from providers.sandbox.twin import Reports
from tests.conftest import need
from tests.faults.conftest import judge, sent
from tests.harness.postgres import Postgres
from tests.harness.running import descendants, signal_all, started
from tests.harness.waiting import free_port, listening, until

pytestmark = pytest.mark.once


def slow_line(portal, latency=0.1, **account):
    line = portal.line("front", account={"connections": 4, **account})
    line.twin.reports, line.twin.latency = Reports.NEVER, latency
    return line


def sender(pids):
    """The worker that has a thread for each connection."""
    return until(lambda: next((pid for pid in pids if len(list(Path(f"/proc/{pid}/task").glob("*"))) > 4), None))


def test_a_lost_task_queue_and_tasks_that_run_many_times(serve):
    portal = serve()
    line = slow_line(portal)
    key = portal.draft(line, 200)
    portal.query("CREATE TRIGGER lose AFTER INSERT ON django_q_ormq BEGIN DELETE FROM django_q_ormq; END")
    portal.post(f"/campaigns/{key}/launch")
    assert portal.counts(key) == {"queued": 200}
    portal.query("DROP TRIGGER lose")
    sent(portal, line, 1)
    again = f"[async_task('campaigns.jobs.run', 'DRAIN', {line.account}) for _ in range(30)]"
    portal.run("shell", "-c", f"from django_q.tasks import async_task; globals().update(locals()); {again}")
    judge(portal, line, key, 200)
    assert line.twin.busiest == 4


def test_a_worker_frozen_past_its_lease_and_then_woken(serve, database):
    portal = serve(database)
    line = slow_line(portal, 0.3)
    key = portal.launch(line, 100)
    sent(portal, line, 10)
    frozen = sender(portal.pids("qcluster"))

    def freeze():
        """On SQLite, a process frozen inside a transaction stops every writer until it wakes."""
        signal_all([frozen], signal.SIGSTOP)
        if database:
            return True
        until(lambda: all("(stopped)" in path.read_text() for path in Path(f"/proc/{frozen}").glob("task/*/status")))
        # It has the writers' lock files open from before its transaction until after it.
        writing = any(path.resolve().name.endswith(("-gate", "-turn")) for path in Path(f"/proc/{frozen}/fd").iterdir())
        if writing:
            signal_all([frozen], signal.SIGCONT)
        return not writing

    until(freeze)
    sent(portal, line, len(line.twin.accepted) + 12)
    signal_all([frozen], signal.SIGCONT)
    judge(portal, line, key, 100, doubts=4)


def test_a_postgresql_crash_and_restart(cluster, serve):
    with Postgres() as own:
        portal = serve(own.database())
        line = slow_line(portal)
        line.twin.reports = Reports.NORMAL
        key = portal.launch(line, 200)
        sent(portal, line, 50)
        own.stop()
        until(lambda: portal.session.get(f"{portal.url}/healthz").status_code == 503)
        own.start()
        sent(portal, line, 100)
        assert "sent" not in judge(portal, line, key, 200, doubts=6)


@pytest.mark.parametrize("database", ["postgresql"], indirect=True)
@pytest.mark.parametrize("broker", ["orm", "redis"])
def test_three_clusters_keep_the_limits_when_one_is_killed(serve, database, broker, tmp_path, stack):
    env = {"SMSPORTAL_WORKERS": "2"}
    if broker == "redis":
        command = [need("redis-server", "redis-server"), "--bind", "127.0.0.1", "--port", str(port := free_port())]
        stack.enter_context(started([*command, "--save", ""], tmp_path / "redis.log"))
        until(lambda: listening(port))
        env["SMSPORTAL_REDIS_URL"] = f"redis://127.0.0.1:{port}/0"
    portal = serve(database, **env)
    clusters = [portal.pids("qcluster")[0], *(portal.spawn("qcluster").pid for _more in range(2))]
    until(lambda: all(len(descendants(pid)) == 5 for pid in clusters), 60)
    line = slow_line(portal, 0.2, segments_per_second=15)
    key = portal.launch(line, 150)
    sent(portal, line, 40)
    busy = sender([pid for main in clusters for pid in descendants(main)])
    victim = next(main for main in clusters if busy in descendants(main))
    signal_all([victim, *descendants(victim)], signal.SIGKILL)
    if broker == "redis":
        assert redis.Redis(port=port).info("commandstats")["cmdstat_rpush"]["calls"]
        redis.Redis(port=port).flushall()
    judge(portal, line, key, 150, doubts=4)
    times = [sms.at for sms in line.twin.accepted]
    assert line.twin.busiest <= 4
    assert max(sum(start <= at < start + 3 for at in times) for start in times) <= 3 * 15 + 4
