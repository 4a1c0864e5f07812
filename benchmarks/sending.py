"""Messages a second as the sandbox counts them, against the limit of the line and against Kannel."""

import asyncio
import subprocess
import sys
import tempfile
import time
from base64 import b64encode
from pathlib import Path
from typing import Any

from benchmarks.measure import get_all, show
from providers.sandbox.twin import Reports, Request, Twin
from tests.harness.client import numbers
from tests.harness.kannel import kannel
from tests.harness.waiting import free_port, until

CONNECTIONS, LATENCY = 16, 0.05
FRONT_QUERY = "/psk/push.php?serviceid=1234&password=sandbox-secret&fromid=Shop&phoneno={}&txt={}"


def run(portal: Any) -> None:
    line = CONNECTIONS / LATENCY
    front, peer = _ours(portal, "front", 8000, LATENCY), _kannel(portal, 4000, LATENCY)
    figure = f"{front:,.0f}/s, {front / line:.0%} of the limit (Kannel {peer / line:.0%})"
    show("One a request, 16 connections, 50 ms", figure, "90%", front >= 0.9 * line)
    steam = _ours(portal, "steam", 100_000, LATENCY)
    figure = f"{steam:,.0f}/s, {steam / line / 20:.0%} of the limit"
    show("Twenty a request, the same line", figure, "80%", steam >= 0.8 * 20 * line)
    batches, peer = _ours(portal, "ip2sms", 200_000, 0, "Hi {{name}}"), _kannel(portal, 40_000, 0)
    figure = f"{batches:,.0f}/s, {batches / peer:.2f} x Kannel's {peer:,.0f}/s"
    show("Personalised batches, no latency", figure, "2 x", batches >= 2 * peer)
    singly, batched = _sandbox_alone(portal)
    show("The sandbox alone", f"{singly:,.0f}/s one a request, {batched:,.0f}/s in batches")


def _rate(twin: Twin, count: int, skip: int = 0) -> float:
    until(lambda: len(twin.accepted) >= count, 90, lambda: f"{len(twin.accepted)} arrived.")
    return (count - skip) / (twin.accepted[count - 1].at - twin.accepted[skip].at + twin.latency)


def _ours(portal: Any, gateway: str, count: int, latency: float, text: str = "Sale today") -> float:
    """A reviewed campaign, as launched from its page."""
    line = portal.line(gateway, {"poll_status": False} if gateway == "ip2sms" else {}, {"connections": CONNECTIONS})
    line.twin.latency, line.twin.reports = latency, Reports.NEVER
    key = portal.draft(line, count, text)
    portal.post(f"/campaigns/{key}/review")
    portal.wait(lambda: portal.campaign(key)["audience_complete"])
    portal.post(f"/campaigns/{key}/launch")
    rate = _rate(line.twin, count)
    assert portal.finish(key) == {"sent": count} and len(line.twin.accepted) == count
    return rate


def _kannel(portal: Any, count: int, latency: float) -> float:
    twin, port = portal.sandbox.twin("front", f"kannel{latency}"), free_port()
    twin.latency = latency
    link = f"""group = smsc
smsc = http
system-type = generic
port = {free_port()}
connect-allow-ip = 127.0.0.1
max-pending-submits = {CONNECTIONS}
send-url = "{twin.url}{FRONT_QUERY.format("%p", "%a")}"
status-success-regex = "ErrorCode=0"
"""
    groups = f"group = smsbox\nbearerbox-host = 127.0.0.1\nsendsms-port = {port}\n\n"
    groups += "group = sendsms-user\nusername = u\npassword = p\n"
    phones = [phone.replace("+", "00") for phone in numbers(count, "front")]
    send = f"http://127.0.0.1:{port}/cgi-bin/sendsms?username=u&password=p&from=Shop&text=Sale+today&to="
    # Its first requests are held until its queue is full, as ours is after a review.
    loaded = asyncio.Event()
    twin.send_early_reports = loaded.wait
    with tempfile.TemporaryDirectory() as folder, kannel(Path(folder), link, groups, port):
        get_all([send + phone for phone in phones], 8)
        twin.loop.call_soon_threadsafe(loaded.set)
        return _rate(twin, count, skip=CONNECTIONS)


def _sandbox_alone(portal: Any) -> tuple[float, float]:
    url = portal.sandbox.twin("front", "alone").url + FRONT_QUERY.format("004741200001", "Sale")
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
