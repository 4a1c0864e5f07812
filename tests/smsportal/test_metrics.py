import re
from pathlib import Path

from django.db import connection
from django.test.utils import CaptureQueriesContext
from prometheus_client.parser import text_string_to_metric_families

from campaigns import jobs
from providers.models import Account

NAME = 'A "quoted"\\ name'


def scrape(portal):
    response = portal.program.get("/metrics", headers={"Authorization": f"Bearer {portal.token}"})
    samples = [sample for family in text_string_to_metric_families(response.text) for sample in family.samples]
    return {(sample.name.removeprefix("smsportal_"), *sample.labels.values()): sample.value for sample in samples}


def test_a_scrape_needs_a_token_with_a_role(portal):
    assert portal.browser.get("/metrics").status_code == 401
    for token, status in (
        ("wrong", 401),
        (portal.colleague("none").token, 403),
        (portal.colleague("Viewer").token, 200),
    ):
        assert portal.program.get("/metrics", headers={"Authorization": f"Bearer {token}"}).status_code == status


def test_a_scrape_shows_the_portal_as_it_is_and_has_all_that_the_alerts_use(portal):
    webhook = portal.post("/webhooks", url="http://localhost/", events=["campaign.finished"])["id"]
    portal.post(f"/webhooks/{webhook}/pause")
    line = portal.line("kannel")
    portal.reach(portal.launch(line, 3), delivered=3)
    portal.post(f"/campaigns/{portal.draft(line, 5)}/review")
    portal.launch(line, 2, start_at="2035-01-01T10:00")
    portal.settle()
    portal.send(line)
    Account.objects.update(name=NAME, halted=True, credit=42)
    (hold := jobs.Hold("import:7")).acquire()
    hold.fail(ValueError("broken"))
    with CaptureQueriesContext(connection) as queries:
        found = scrape(portal)
    assert all("LIMIT" in query["sql"] for query in queries if "campaigns_message" in query["sql"])
    account = (str(Account.objects.get().pk), NAME)
    expected = {("messages", "delivered"): 3, ("messages", "queued"): 3, ("queue_depth",): 1, ("workers_alive",): 1}
    expected |= {("account_halted", *account): 1, ("account_credit", *account): 42, ("failing_jobs", "import"): 1}
    expected |= {("webhook_backlog", str(webhook)): 1, ("webhook_dropped_total", str(webhook)): 0}
    assert {key: found[key] for key in expected} == expected
    docs, names = Path(__file__).parents[2] / "docs", {key[0] for key in found}
    assert set(re.findall(r"smsportal_(\w+)", (docs / "deploy" / "alerts.yml").read_text())) <= names
    assert set(re.findall(r"`smsportal_(\w+)`", (docs / "monitoring.md").read_text())) == names
