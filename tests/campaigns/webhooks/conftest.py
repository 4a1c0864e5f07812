import pytest
from standardwebhooks import Webhook as Verifier

from campaigns.models.webhooks import EventType

ALL = [kind.value for kind in EventType if kind != EventType.TEST]


class Hook:
    """A webhook to a server on loopback."""

    def __init__(self, portal, server, events=ALL, url=None):
        server.replies = server.replies or [(200, "")]
        made = portal.post("/webhooks", url=url or f"{server.url}/events?a=1", events=events)
        self.portal, self.server, self.secret, self.id = portal, server, made["secret"], made["id"]
        self.path, self.page = f"/webhooks/{self.id}", f"/admin/campaigns/webhook/{self.id}/"

    def told(self, kind, secret=None):
        """What arrived, as the specification's own library verifies it."""
        verify = Verifier(secret or self.secret).verify
        arrived = [verify(request.body, dict(request.headers)) for request in self.server.requests]
        return [event["data"] for event in arrived if event["type"] == kind]

    def tried(self):
        """The result of a test."""
        key = self.portal.post(f"{self.path}/test")["id"]
        self.portal.work()
        return self.portal.get(f"{self.path}/events/{key}")["attempts"][-1]["result"]

    @property
    def now(self):
        return self.portal.get(self.path)

    @property
    def events(self):
        return self.portal.all(f"{self.path}/events")


@pytest.fixture
def hook(portal, scripted, settings):
    settings.WEBHOOK_NETWORKS = ["127.0.0.0/8"]
    made = Hook(portal, scripted)
    yield made
    for webhook in portal.all("/webhooks"):
        assert webhook["waiting"] == len(portal.all(f"/webhooks/{webhook['id']}/events?state=waiting"))
