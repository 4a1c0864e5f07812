"""A million contacts with a birthday automation: an idle sweep, and how soon a day's messages are queued."""

import os
import statistics
import time
from datetime import UTC, datetime
from typing import Any

from benchmarks.measure import NOW, Portals, show
from providers.sandbox.twin import Reports
from tests.harness.waiting import until

SIZE = int(os.environ.get("BENCH_CONTACTS", 1_000_000))
_LEAD = 10 + SIZE / 12_000  # seconds from the start to the day's messages, in which to plan for everyone
_SWEEPS = """
import statistics, timeit
from campaigns.sending import sweep
print(statistics.median(timeit.repeat("list(sweep.due())", number=1, repeat=50, globals={"sweep": sweep})))
"""


def run(portals: Portals) -> None:
    """Release 1 has no automations."""
    portal = portals[NOW]
    line = portal.line("kannel", account={"connections": 16}, time_zone="UTC", price="0.04")
    line.twin.reports = Reports.NEVER
    people = _contacts(portal)
    began = time.time()
    due = datetime.fromtimestamp(int(began + _LEAD), UTC)
    step = {"at": f"{due:%H:%M:%S}", "text": "Happy birthday, {{first_name}}!"}
    settings = {"service": line.service, "list": people, "field": "birthday", "yearly": True, "steps": [step]}
    key = portal.post("/automations", name="Birthdays", trigger="date", **settings)["id"]
    portal.post(f"/automations/{key}/start")
    _wait(portal, "SELECT count(*) FROM campaigns_automation WHERE cursor IS NULL", 1)
    show(f"Planning for {SIZE:,} contacts", f"{time.time() - began:.0f} s")

    ((count,),) = portal.query(
        f"SELECT count(*) FROM campaigns_contact WHERE fields ->> 'birthday' LIKE '%{due:-%m-%d}'"
    )
    _wait(portal, "SELECT count(*) FROM campaigns_message", count)
    late = time.time() - due.timestamp()
    show(f"A day's {count:,} messages queued after", f"{late:.1f} s", "60 s", late < 60)
    until(lambda: len(line.twin.accepted) >= count, 120)
    show("  and sent after", f"{line.twin.accepted[-1].at - due.timestamp():.1f} s")
    sweep = float(portal.run("shell", "--no-imports", "-c", _SWEEPS))
    show("Idle sweep", f"{sweep * 1000:.1f} ms", "50 ms", sweep < 0.05)
    browser, url = portal.signed_in(), f"{portal.url}/admin/campaigns/automation/{key}/"
    page = statistics.median(browser.get(url).elapsed.total_seconds() for _load in range(3))
    show("Its page", f"{page * 1000:.0f} ms")


def _contacts(portal: Any) -> int:
    """By SQL, as the import has a part of its own. Birthdays are spread over twenty-four years."""
    key = portal.post("/lists", name="Everyone")["id"]
    if portal.database:
        fields = "jsonb_build_object('first_name', 'Name' || n, 'birthday', CAST(DATE '1970-01-01' + n % 8766 AS text))"
    else:
        fields = "json_object('first_name', 'Name' || n, 'birthday', date('1970-01-01', (n % 8766) || ' days'))"
    portal.query(
        "INSERT INTO campaigns_contact (phone, fields, search_name, landline)"
        f" WITH RECURSIVE series (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM series WHERE n < {SIZE})"
        f" SELECT '+35840' || (1000000 + n), {fields}, '', false FROM series"
    )
    portal.query(f"INSERT INTO campaigns_membership (list_id, contact_id) SELECT {key}, id FROM campaigns_contact")
    portal.query(f"""UPDATE campaigns_contactlist SET size = {SIZE}, fields = '["first_name", "birthday"]'""")
    return key


def _wait(portal: Any, counting: str, count: int) -> None:
    deadline = time.monotonic() + 600
    while portal.query(counting)[0][0] < count:
        assert time.monotonic() < deadline, portal.log.read_text()
        time.sleep(0.25)
