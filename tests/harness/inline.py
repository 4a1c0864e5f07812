import json

from django.contrib.auth.models import Group, User
from django.db.models import Count
from django.test import Client as Browser

from campaigns import jobs
from campaigns.models import ApiToken, Campaign, Message
from campaigns.sending import sweep, tallies
from tests.harness.client import Client
from tests.harness.waiting import until


class InlinePortal(Client):
    """The portal in the test's own process. Background work happens only when the test asks for it."""

    def __init__(self, sandbox, role="Administrator", name="admin"):
        self.sandbox, self.browser, self.program = sandbox, Browser(), Browser()
        self.user = User.objects.create(username=name, is_staff=True)
        self.user.groups.set(Group.objects.filter(name=role))
        self.token = ApiToken.issue(self.user, "", "test")
        self.browser.force_login(self.user, "django.contrib.auth.backends.ModelBackend")

    def colleague(self, role):
        return InlinePortal(self.sandbox, role, f"{role.lower()}{User.objects.count()}")

    def request(self, method, path, form=None, file=None, headers=None, **kwargs):
        headers = {"Authorization": f"Bearer {self.token}", **(headers or {})}
        if file:
            return self.program.post(f"/api/v1{path}", form | {"file": file}, headers=headers)
        body = kwargs.get("body") or json.dumps(kwargs.get("json") or {})
        return self.program.generic(method, f"/api/v1{path}", body, "application/json", headers=headers)

    def work(self):
        """One sweep, and the jobs that it finds. Returns how many there were."""
        due = list(sweep.due())
        for job, subject in due:
            jobs.run(job.name, subject)
        return len(due)

    def wait(self, condition, seconds=30, what=""):
        return until(lambda: condition() or (self.work() and condition()), seconds, what)

    def settle(self):
        """Until nothing is due now and the gateways have delivered their reports."""
        until(lambda: not self.sandbox.courier.pending and not self.work())

    def text(self, line, text, phone=None, to=None, times=1):
        """A phone texts the portal. Returns what the phone gets back."""
        before = len(line.received(phone or line.phone))
        calls = line.twin.text(phone or line.phone, to or line.number, text, times)
        assert {(call.status, call.answer) for call in calls} == {(200, calls[0].answer)}
        self.settle()
        return line.received(phone or line.phone)[before:]

    def check_counters(self):
        for campaign in Campaign.objects.filter(audience="ready"):
            rows = dict(Message.objects.filter(campaign=campaign).values_list("state").annotate(Count("pk")))
            assert {state: n for state, n in tallies.of_campaign(campaign).counts.items() if n} == rows
