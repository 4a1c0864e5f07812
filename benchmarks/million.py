"""A million contacts: their import, their campaign, and the pages and keywords meanwhile."""

import csv
import io
import statistics
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import phonenumbers
import requests

from benchmarks.measure import peak_megabytes, percentile, show
from providers.sandbox.twin import Reports
from tests.harness.running import descendants
from tests.harness.waiting import until

SMALL, LARGE = 100_000, 1_000_000


def run(portal: Any) -> None:
    # One account carries the campaign and the replies. By GET a reply is in the response; by POST, in the outbox.
    line = portal.line("wings", {"batch_size": 500, "replies": "async"}, price="0.04")
    line.twin.reports = Reports.NEVER
    portal.post("/keywords", service=line.service, word="HOURS", reply="9-20")

    (small, short, _waits), (large, long, waits) = (
        _import(portal, line, *size) for size in (("917", SMALL), ("916", LARGE))
    )
    bare = _bare_loop(_file("916", LARGE))
    show(
        "Import of a million rows",
        f"{long:.0f} s, {long / bare:.1f} x a bare loop's {bare:.0f} s",
        "3 x",
        long <= 3 * bare,
    )
    show("  time per row, against 100,000", f"{long / short / 10:.2f} x", "linear", long <= 12.5 * short)
    show("  slowest callback meanwhile", f"{max(waits) * 1000:.0f} ms of {len(waits)}", "1 s", max(waits) < 1)

    short, (key, first, long, inline, queued) = (
        _campaign(portal, line, small, SMALL)[2],
        _campaign(portal, line, large, LARGE),
    )
    show(
        "Campaign of a million, not reviewed first",
        f"first message after {first:.1f} s, last after {long:.0f} s",
        "3 s",
        first <= 3,
    )
    show("  time per message, against 100,000", f"{long / short / 10:.2f} x", "linear", long <= 12.5 * short)
    for label, times, most in (("in the response", inline, 0.5), ("through the outbox", queued, 2)):
        slow = percentile(times, 0.99)
        show(f"  keyword reply {label}, p99", f"{slow * 1000:.0f} ms of {len(times)}", f"{most} s", slow < most)
    peak = peak_megabytes(descendants(portal.process.pid))
    show("Largest process, import and campaign", f"{peak} MB", "300 MB", peak < 300)
    _pages(portal, key, large)


def _file(code: str, rows: int) -> str:
    """In no order, as real files are."""
    people = (f"8 {code} {n * 7_368_787 % 10**7:07},Name{n},City{n % 300}\n" for n in range(rows))
    return "phone,first name,city\n" + "".join(people)


def _bare_loop(content: str) -> float:
    began = time.monotonic()
    for row in csv.DictReader(io.StringIO(content)):
        if phonenumbers.is_valid_number(number := phonenumbers.parse(row["phone"], "RU")):
            phonenumbers.format_number(number, phonenumbers.PhoneNumberFormat.E164)
    return time.monotonic() - began


def _ask(line: Any, inline: bool) -> float:
    """Seconds from a keyword to its reply on the phone."""
    phone, seen, began = f"+7999{len(line.twin.texted):07}", len(line.twin.accepted), time.time()
    line.twin.by_get = inline
    assert line.twin.text(phone, line.number, "hours")[0].status == 200
    return until(lambda: next((sms.at for sms in line.twin.accepted[seen:] if sms.phone == phone), 0), 120) - began


def _import(portal: Any, line: Any, code: str, rows: int) -> tuple[int, float, list[float]]:
    content, waits, began = _file(code, rows), [], time.monotonic()
    job = portal.upload(content, region="RU")
    while (job := portal.get(f"/imports/{job['id']}"))["state"] == "running" and time.monotonic() - began < 900:
        waits.append(_ask(line, inline=True))
        time.sleep(0.2)
    assert job["added"] == rows, job
    return job["list"], time.monotonic() - began, waits


def _campaign(portal: Any, line: Any, list_id: int, size: int) -> tuple[int, float, float, list[float], list[float]]:
    key = portal.draft(line, {"lists": [list_id]}, "Hi {{first_name}}, our shop in {{city}} is open late today.")
    before, inline, queued, began = len(line.twin.accepted), list[float](), list[float](), time.time()
    portal.post(f"/campaigns/{key}/launch")
    until(lambda: len(line.twin.accepted) > before)
    while len(line.twin.accepted) < before + size + len(inline + queued) and time.time() - began < 1800:
        inline.append(_ask(line, inline=True))
        queued.append(_ask(line, inline=False))
        time.sleep(0.1)
    assert portal.finish(key) == {"sent": size}
    return key, line.twin.accepted[before].at - began, line.twin.accepted[-1].at - began, inline, queued


def _pages(portal: Any, key: int, list_id: int) -> None:
    browser, base = portal.signed_in(), f"{portal.url}/admin/"
    pages = {
        "Dashboard": "",
        "Campaigns": "campaigns/campaign/",
        "Campaign page": f"campaigns/campaign/{key}/",
        "Messages": "campaigns/message/",
        "Messages of a campaign": f"campaigns/message/?campaign={key - 1}",
        "Messages in one state": f"campaigns/message/?campaign={key}&state__exact=sent",
        "Messages to a number": "campaigns/message/?q=8+916+736+8787",
        "Contacts": "campaigns/contact/",
        "Contacts of a list": f"campaigns/contact/?list={list_id - 1}",
        "Search by number": "campaigns/contact/?q=8+916+736+8787",
        "Search by part of a number": "campaigns/contact/?q=368787",
        "Search by a rare name": "campaigns/contact/?q=name654321",
        "Inbox": "inbox/",
    }

    def timed(load: Callable[[], requests.Response]) -> float:
        began = time.monotonic()
        assert load().status_code == 200
        return time.monotonic() - began

    for label, path in pages.items():
        seconds = statistics.median(
            timed(partial(browser.get, base + path, allow_redirects=False)) for _load in range(5)
        )
        show(label, f"{seconds * 1000:.0f} ms", "300 ms", seconds < 0.3)
