from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest
import time_machine

from providers.sandbox.twin import Reports
from tests.harness.client import numbers

HELSINKI = ZoneInfo("Europe/Helsinki")
A, B, C = numbers(3)


class Shop:
    """A service in Helsinki and a list, under a clock that the test sets."""

    def __init__(self, portal, clock):
        self.portal, self.clock = portal, clock
        self.line = portal.line("kannel", time_zone="Europe/Helsinki", price="0.10")
        self.line.twin.reports = Reports.NEVER
        self.move("2027-03-01 12:00")
        self.list = portal.post("/lists", name="Club")["id"]

    def draft(self, trigger, *steps, **more):
        given = {"name": "Sample", "service": self.line.service, "list": self.list, "steps": list(steps)} | more
        self.path = f"/automations/{self.portal.post('/automations', trigger=trigger, **given)['id']}"
        self.page = f"/admin/campaigns/automation/{self.path.rpartition('/')[2]}/"
        return self.path

    def start(self, trigger, *steps, **more):
        self.draft(trigger, *steps, **more)
        return self.do("start")

    def do(self, command, **body):
        self.portal.post(f"{self.path}/{command}", **body)
        self.portal.settle()
        return self.shown

    def edit(self, **changes):
        self.portal.call("PATCH", self.path, **changes)
        self.portal.settle()

    def service(self, **changes):
        self.portal.call("PATCH", f"/services/{self.line.service}", **changes)

    def join(self, phone, **fields):
        key = self.portal.post(f"/lists/{self.list}/contacts", phone=phone, fields=fields)["id"]
        self.portal.settle()
        return key

    def set_fields(self, key, **fields):
        self.portal.call("PATCH", f"/contacts/{key}", fields=fields)

    def leave(self, key):
        self.portal.call("DELETE", f"/lists/{self.list}/contacts/{key}")

    def move(self, moment):
        """In Helsinki, unless it has an offset."""
        moment = datetime.fromisoformat(moment)
        self.clock.move_to(moment.replace(tzinfo=moment.tzinfo or HELSINKI).astimezone(UTC).timestamp())
        self.portal.browser.force_login(self.portal.user, "django.contrib.auth.backends.ModelBackend")

    def at(self, moment):
        """Returns the texts that go by then."""
        before = len(self.line.received())
        self.move(moment)
        self.portal.settle()
        return self.line.received()[before:]

    @property
    def shown(self):
        return self.portal.get(self.path)

    @property
    def counts(self):
        return [{state: n for state, n in step.items() if n} for step in self.shown["counts"]]

    @property
    def skipped(self):
        return [step["skipped"] for step in self.shown["steps"]]


@pytest.fixture
def shop(portal):
    """It is noon on Monday 1 March 2027."""
    with time_machine.travel(datetime(2027, 3, 1, 12, tzinfo=HELSINKI).timestamp()) as clock:
        yield Shop(portal, clock)
