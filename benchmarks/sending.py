"""Messages a second as the sandbox counts them, against the limit of the line and against Kannel."""

import subprocess
import sys
import time
from base64 import b64encode
from collections.abc import Iterable
from statistics import median
from typing import Any

from benchmarks import peer
from benchmarks.measure import CONNECTIONS, LATENCY, arrival_rate, show
from providers.sandbox.twin import Reports, Request
from tests.harness.client import numbers

ROUNDS = 3


def run(portal: Any) -> None:
    line, sandbox = CONNECTIONS / LATENCY, portal.sandbox
    front, steam = Campaigns(portal, "front", 6000, LATENCY), Campaigns(portal, "steam", 100_000, LATENCY)
    batches = Campaigns(portal, "ip2sms", 200_000, 0, "Hi {{name}}")
    # In rounds, so that a slow spell of the machine falls on both sides of a ratio.
    rounds = [
        (
            front.rate() / line,
            peer.to_sandbox(sandbox, 2000, LATENCY) / line,
            steam.rate() / line / 20,
            peer.to_sandbox(sandbox, 20_000, 0),
            batches.rate(),
            peer.unhindered(sandbox, 20_000),
        )
        for _round in range(ROUNDS)
    ]
    ones, peers, twenties, flat_out, ours, unhindered = zip(*rounds, strict=True)
    _report("One a request, 16 connections, 50 ms", ones, "{:.1%}", 0.9)
    _report("  Kannel", peers, "{:.1%}")
    _report("Twenty a request, the same line", twenties, "{:.1%}", 0.8)
    _report("Personalised batches, no latency", ours, "{:,.0f}/s")
    for label, rates in (("to the sandbox", flat_out), ("to a server that does nothing", unhindered)):
        _report(f"  Kannel {label}", rates, "{:,.0f}/s")
        _report("    against that", (one / other for one, other in zip(ours, rates, strict=True)), "{:.2f} x", 2)
    singly, batched = _sandbox_alone(portal)
    show("The sandbox alone", f"{singly:,.0f}/s one a request, {batched:,.0f}/s in batches")


def _report(label: str, figures: Iterable[float], style: str, target: float = 0) -> None:
    found = sorted(figures)
    low, middle, high = map(style.format, (found[0], median(found), found[-1]))
    show(label, f"{middle} ({low} to {high})", style.format(target) if target else "", median(found) >= target)


class Campaigns:
    """The same campaign again and again on one account, each reviewed and then launched as from its page."""

    def __init__(self, portal: Any, gateway: str, count: int, latency: float, text: str = "Sale today") -> None:
        settings = {"poll_status": False} if gateway == "ip2sms" else {}
        self.line = portal.line(gateway, settings, {"connections": CONNECTIONS})
        self.line.twin.latency, self.line.twin.reports = latency, Reports.NEVER
        self.portal, self.count, self.text = portal, count, text
        self.lists = {"lists": [portal.audience(numbers(count, gateway))]}

    def launch(self) -> int:
        key = self.portal.draft(self.line, self.lists, self.text)
        self.portal.post(f"/campaigns/{key}/review")
        self.portal.wait(lambda: self.portal.campaign(key)["audience_complete"])
        self.portal.post(f"/campaigns/{key}/launch")
        return key

    def rate(self) -> float:
        key, twin = self.launch(), self.line.twin
        rate = arrival_rate(twin.accepted, self.count, twin.latency)
        assert self.portal.finish(key) == {"sent": self.count} and len(twin.accepted) == self.count
        twin.accepted.clear()
        return rate


def _sandbox_alone(portal: Any) -> tuple[float, float]:
    url = portal.sandbox.twin("front", "alone").url + peer.FRONT_QUERY.format("004741200001", "Sale")
    singly = subprocess.run([sys.executable, "-m", "benchmarks.measure", url, "40000"], capture_output=True, check=True)
    twin = portal.sandbox.twin("ip2sms", "alone")
    twin.reports = Reports.NEVER
    entries = "".join(f"<to>{phone}</to><body>Hi {phone}</body>" for phone in numbers(1000, "ip2sms"))
    body = f'<message><service id="individual" source="Shop"/>{entries}</message>'.encode()
    basic = {"authorization": "Basic " + b64encode(f"{twin.login}:{twin.password}".encode()).decode()}
    began = time.monotonic()
    for _batch in range(100):
        twin.handle(Request("POST", "/", "", basic, body), None)
    return float(singly.stdout), len(twin.accepted) / (time.monotonic() - began)
