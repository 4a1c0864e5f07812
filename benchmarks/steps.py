"""Where the sender's time goes. As a program, it drains one account with a timer on each step of the loop."""

import gc
import os
import subprocess
import sys
import time
from collections import defaultdict
from typing import Any

import django

from benchmarks.measure import LATENCY, NOW, Portals, show
from benchmarks.sending import Campaigns
from tests.harness.running import ROOT


def run(portals: Portals) -> None:
    portal = portals[NOW]
    for gateway, count in (("front", 1500), ("steam", 30_000)):
        campaigns = Campaigns(portal, gateway, count, LATENCY)
        account = campaigns.line.account
        # The account's lease is taken, so that the portal's own workers leave it alone.
        portal.query(
            "INSERT INTO campaigns_lease (name, holder, expires_at, nudged_at, ran_at)"
            f" VALUES ('drain:{account}', 'benchmark', {time.time() + 600}, 0, 0)"
        )
        key = campaigns.launch()
        print(f" {gateway}, in milliseconds", flush=True)
        subprocess.run([sys.executable, "-m", __name__, str(account)], env=portal.env, cwd=ROOT, check=True)
        assert portal.counts(key) == {"sent": count}


def _drain(account: int) -> None:
    from django.db import connections

    from campaigns import outbox
    from campaigns.jobs import Hold
    from campaigns.sending import dispatch
    from campaigns.sending.connections import Connections

    spent: dict[str, list[float]] = defaultdict(list)

    def timed(owner: Any, name: str) -> None:
        step = getattr(owner, name)

        def wrapper(*arguments: Any) -> Any:
            began = time.perf_counter()
            result = step(*arguments)
            spent[name].append(time.perf_counter() - began)
            return result

        setattr(owner, name, wrapper)

    for name in ("run", "_perform", "_record", "_take"):
        timed(dispatch.Drain, name)
    timed(Connections, "collect")
    timed(outbox.Change, "flush")
    timed(connections["default"], "commit")
    gc.freeze()  # as `qcluster` does
    hold = Hold(f"steps:{account}")
    hold.acquire()
    dispatch.drain(account, hold)

    passes, requests = len(spent["collect"]), len(spent["_perform"])
    steps = {"Record results": "_record", "Check and claim": "_take", "Tallies and log": "flush", "Commit": "commit"}
    means = {label: sum(spent[name]) / passes for label, name in steps.items()}
    whole = (sum(spent["run"]) - sum(spent["collect"])) / passes
    means["Begin, lock, plan and hand over"] = whole - sum(means.values())
    means = {"A request, beyond the latency": sum(spent["_perform"]) / requests - LATENCY, "A pass": whole} | means
    for label, seconds in means.items():
        show(label, f"{seconds * 1000:.1f}")
    show("Requests in a pass", f"{requests / passes:.1f}")


if __name__ == "__main__":
    os.environ["DJANGO_SETTINGS_MODULE"] = "smsportal.settings"
    django.setup()
    _drain(int(sys.argv[1]))
