"""Whatever people, guards and gateways do, a launched campaign finishes or gives a true reason."""

import os
import random
from collections import Counter
from datetime import UTC, datetime, timedelta

import pytest
import time_machine
from django.db.models import Count
from django.utils import timezone

from campaigns.models import Campaign, Contact, Message
from campaigns.sending import audience, dispatch, health
from providers.sandbox.twin import Fault, Reports
from providers.windows import DAYS
from tests.harness.client import numbers

PHONES = numbers(7, "ip2sms")
EDITS = [
    *({"monthly_limit": limit} for limit in (None, None, 4, 9, 30)),
    *({"approval_threshold": most} for most in (None, 3)),
    *({"window": window} for window in ({}, {}, dict.fromkeys(DAYS, "03:00-04:00"))),
    *({"cap_messages": cap} for cap in (None, 2)),
    *({"sender": sender} for sender in ("16100", "16200")),
    {"price": "2"},
]


def first_queued(campaign):
    return campaign.messages.filter(state="queued").order_by("due_at", "pk").first()


def waits_for_its_limit(campaign):
    spent = sum(Message.objects.filter(service=campaign.service).exclude(sent_at=None).values_list("cost", flat=True))
    return spent + first_queued(campaign).cost > campaign.service.monthly_limit * 10**6


# Each reason, and what must be so for it to be true.
TRUTHS = {
    "The account is halted": lambda c: c.service.account.halted,
    "is halted": lambda c: c.service.halted,
    "keeps trying": lambda c: c.service.account.strikes or c.service.strikes,
    "window is closed": lambda c: c.service.window and timezone.now().hour != 3,
    "wait for the sending window": lambda c: first_queued(c).due_at > timezone.now() and c.service.window,
    "limit is used up": waits_for_its_limit,
    "tried again shortly": lambda c: first_queued(c).due_at > timezone.now(),
    "being asked again": lambda c: c.open_batches.filter(repeat=True).exists(),
    "It starts on": lambda c: c.state == "scheduled" and c.start_at > timezone.now(),
    "approve it": lambda c: c.state == "awaiting_approval",
    "Paused by": lambda c: c.state == "paused",
    "in a row": lambda c: c.state == "paused",
    "start time passed": lambda c: c.state == "held" and timezone.now() - c.start_at > timedelta(hours=1),
    "taken afresh": lambda c: c.state == "held",
}


class World:
    def __init__(self, portal, clock, seed):
        self.portal, self.clock, self.chance = portal, clock, random.Random(seed)
        self.approver, self.people = portal.colleague("Approver"), portal.audience(PHONES)
        self.lines = [portal.line("front", price="1"), portal.line("ip2sms", {"batch_size": 3}, price="1")]
        for line in self.lines:
            line.twin.reports = Reports.NEVER
        self.campaigns = []

    def attempt(self, method, path, who=None, **body):
        assert (who or self.portal).request(method, path, json=body).status_code < 500

    def launch(self):
        start = self.chance.choice([None, None, (timezone.now() + timedelta(minutes=30)).isoformat()])
        text = f"Text {len(self.campaigns)}"
        key = self.portal.draft(self.chance.choice(self.lines), {"lists": [self.people]}, text, start_at=start)
        self.campaigns.append(key)
        self.attempt("POST", f"/campaigns/{key}/launch?fresh_audience={self.chance.random() < 0.5}")

    def command(self):
        command = self.chance.choice(["pause", "resume", "resume", "approve", "cancel", "launch", "review"])
        self.attempt("POST", f"/campaigns/{self.chance.choice(self.campaigns[-3:])}/{command}", self.approver)

    def edit(self):
        self.attempt("PATCH", f"/services/{self.chance.choice(self.lines).service}", **self.chance.choice(EDITS))

    def fault(self):
        faults = [None, None, None, Fault.BUSY, Fault.REFUSE, Fault.NO_CREDIT, Fault.DROP]
        self.chance.choice(self.lines).twin.fault = self.chance.choice(faults)

    def replace_contact(self):
        phone = self.chance.choice(PHONES)
        self.attempt("DELETE", f"/contacts/{Contact.objects.get(phone=phone).pk}")
        self.attempt("POST", f"/lists/{self.people}/contacts", phone=phone)

    def pass_time(self):
        self.clock.shift(timedelta(minutes=self.chance.choice([1, 1, 40, 100, -60])))

    def rest(self):
        """Until no counter moves."""
        before = None
        while before != (now := self.snapshot()):
            before = now
            self.clock.shift(timedelta(seconds=3))
            self.portal.work(), self.portal.work()

    def snapshot(self):
        states = Message.objects.values_list("campaign", "state").annotate(Count("pk")).order_by("campaign", "state")
        return list(states), list(Campaign.objects.order_by("pk").values_list("state", "audience"))

    def check(self):
        self.portal.check_counters()
        for campaign in Campaign.objects.exclude(state__in=["draft", "finished"]):
            if campaign.state == "cancelled":
                assert campaign.finished_at and not first_queued(campaign)
                continue
            reason = self.portal.campaign(campaign.pk)["reason"]
            truth = next((truth for words, truth in TRUTHS.items() if words in reason), None)
            assert truth and truth(campaign), (campaign.state, reason)
        received = Counter((sms.phone, sms.text) for line in self.lines for sms in line.twin.accepted)
        assert set(received.values()) <= {1}

    def mend(self):
        for line in self.lines:
            line.twin.fault = None
            self.attempt("PATCH", f"/services/{line.service}", monthly_limit=None, window={})
        for _round in range(3):
            self.clock.shift(timedelta(minutes=61))
            for key in self.campaigns:
                for command in ("approve", "resume"):
                    self.attempt("POST", f"/campaigns/{key}/{command}", self.portal.colleague("Approver"))
            self.rest()


@pytest.mark.parametrize("seed", range(int(os.environ.get("FAULT_SEEDS", 1)) * 3))
def test_every_campaign_finishes_or_says_truly_why_not(portal, monkeypatch, seed):
    monkeypatch.setattr(audience, "CHUNK", 3)
    monkeypatch.setattr(health, "REJECTIONS_TO_PAUSE", 4)
    monkeypatch.setattr(dispatch, "_LINGER_SECONDS", 0)
    with time_machine.travel(datetime(2026, 10, 10, 12, tzinfo=UTC)) as clock:
        world = World(portal, clock, seed)
        world.launch()
        steps = [
            world.launch,
            world.command,
            world.command,
            world.edit,
            world.fault,
            world.replace_contact,
            world.pass_time,
        ]
        for _round in range(14):
            for step in world.chance.choices(steps, k=3):
                step()
            world.rest()
            world.check()
        world.mend()
        world.check()
        assert set(Campaign.objects.values_list("state", flat=True)) <= {"draft", "finished", "cancelled"}
