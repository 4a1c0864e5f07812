"""Single delivery reports a second, against a bare view under the same server."""

import statistics
import sys
from typing import Any

from benchmarks.measure import get_all, show
from providers.sandbox.twin import Reports
from tests.harness.running import ROOT, started
from tests.harness.waiting import free_port, listening, until

ROUNDS, EACH, CONNECTIONS = 3, 3000, 8


def run(portal: Any) -> None:
    line = portal.line("front", account={"connections": 16})
    line.twin.reports = Reports.NEVER
    portal.finish(key := portal.launch(line, ROUNDS * EACH), 120)
    queries, port = [f"?status=4&origid={sms.id}" for sms in line.twin.accepted], free_port()
    options = f"benchmarks.bare --bind 127.0.0.1:{port} --workers 2 --threads 8 --preload --no-control-socket"
    with started([sys.executable, "-m", "gunicorn", *options.split()], portal.log, env=portal.env, cwd=ROOT):
        until(lambda: listening(port))
        rounds = [
            [
                get_all([base + query for query in queries[n::ROUNDS]], CONNECTIONS)
                for base in (f"http://127.0.0.1:{port}/", line.callback_url)
            ]
            for n in range(ROUNDS)
        ]
    assert portal.counts(key) == {"delivered": ROUNDS * EACH}
    bare, ours = map(statistics.median, zip(*rounds, strict=True))
    show(
        "Single delivery reports",
        f"{ours:,.0f}/s, {ours / bare:.0%} of a bare view's {bare:,.0f}/s",
        "50%",
        ours >= bare / 2,
    )
