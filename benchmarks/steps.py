"""Where the time goes. As a program, it drains one account or stores reports, with a timer on each step."""

import gc
import os
import pickle
import subprocess
import sys
import time
from collections import defaultdict
from typing import Any
from urllib.parse import urlsplit

import django

from benchmarks.measure import LATENCY, NOW, Portals, show
from benchmarks.sending import Campaigns
from tests.harness.running import ROOT

_TOGETHER = 8  # reports
_spent: dict[str, list[float]] = defaultdict(list)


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
        subprocess.run([sys.executable, "-m", __name__, "drain", str(account)], env=portal.env, cwd=ROOT, check=True)
        assert portal.counts(key) == {"sent": count}
    campaigns = Campaigns(portal, "steam", 4000, 0)
    portal.finish(key := campaigns.launch(), 120)
    calls = [campaigns.line.twin.report_calls(sms)[-1] for sms in campaigns.line.twin.accepted]
    print(f" {_TOGETHER} reports that come together, without the web server, in milliseconds", flush=True)
    command = [sys.executable, "-m", __name__, "store", campaigns.line.callback_url.rpartition("/")[2]]
    subprocess.run(command, input=pickle.dumps(calls), env=portal.env, cwd=ROOT, check=True)
    assert portal.counts(key) == {"delivered": campaigns.count}


def _timed(owner: Any, name: str) -> None:
    step = getattr(owner, name)

    def wrapper(*arguments: Any) -> Any:
        began = time.perf_counter()
        result = step(*arguments)
        _spent[name].append(time.perf_counter() - began)
        return result

    setattr(owner, name, wrapper)


def _store(token: str) -> None:
    from django.db import connections

    from campaigns import callbacks, outbox
    from campaigns.sending import reports

    steps = {
        "All of it": (callbacks, "respond"),
        "Find the account": (callbacks, "_account"),
        "Parse and redact": (callbacks, "_parse"),
        "Match and apply": (reports, "apply"),
        "Webhooks, tallies and log": (outbox.Change, "flush"),
        "Commit": (connections["default"], "commit"),
    }
    for owner, name in steps.values():
        _timed(owner, name)
    urls = [urlsplit(call.url) for call in pickle.load(sys.stdin.buffer)]
    calls = [callbacks.Call("GET", url.path, url.query.encode(), b"", {}, "127.0.0.1") for url in urls]
    for start in range(0, len(calls), _TOGETHER):
        callbacks.respond(token, calls[start : start + _TOGETHER])
    for label, (_owner, name) in steps.items():
        show(label, f"{sum(_spent[name]) / len(_spent['respond']) * 1000:.2f}")


def _drain(account: int) -> None:
    from django.db import connections

    from campaigns import outbox
    from campaigns.jobs import Hold
    from campaigns.sending import dispatch
    from campaigns.sending.connections import Connections

    for name in ("run", "_perform", "_record", "_take"):
        _timed(dispatch.Drain, name)
    _timed(Connections, "collect")
    _timed(outbox.Change, "flush")
    _timed(connections["default"], "commit")
    gc.freeze()  # as `qcluster` does
    hold = Hold(f"steps:{account}")
    hold.acquire()
    dispatch.drain(account, hold)

    passes, requests = len(_spent["collect"]), len(_spent["_perform"])
    steps = {"Record results": "_record", "Check and claim": "_take", "Tallies and log": "flush", "Commit": "commit"}
    means = {label: sum(_spent[name]) / passes for label, name in steps.items()}
    whole = (sum(_spent["run"]) - sum(_spent["collect"])) / passes
    means["Begin, lock, plan and hand over"] = whole - sum(means.values())
    means = {"A request, beyond the latency": sum(_spent["_perform"]) / requests - LATENCY, "A pass": whole} | means
    for label, seconds in means.items():
        show(label, f"{seconds * 1000:.1f}")
    show("Requests in a pass", f"{requests / passes:.1f}")


if __name__ == "__main__":
    os.environ["DJANGO_SETTINGS_MODULE"] = "smsportal.settings"
    django.setup()
    if sys.argv[1] == "drain":
        _drain(int(sys.argv[2]))
    else:
        _store(sys.argv[2])
