"""Every receiver here is on loopback. Other addresses only meet `permits`, which touches no network."""

import socket
import threading
from contextlib import suppress
from datetime import timedelta

import pytest
import time_machine
from django.utils import timezone
from standardwebhooks import WebhookVerificationError

from campaigns import jobs
from campaigns.contacts import consent
from campaigns.models import WebhookEvent
from campaigns.models.consent import Source
from campaigns.webhooks import delivery, guard, posting
from tests.campaigns.webhooks.conftest import Hook
from tests.harness import certificates
from tests.harness.client import numbers
from tests.harness.scripted import Scripted
from tests.harness.waiting import free_port, until


def deliver():
    jobs.run("WEBHOOKS", 0)


def test_an_event_is_tried_for_about_a_day_with_one_id_and_can_then_be_sent_again(portal, hook):
    hook.server.replies = [(500, "")]
    consent.opt_out(numbers(1), Source.STAFF)
    began = timezone.now()
    with time_machine.travel(began) as clock:
        while (event := WebhookEvent.objects.get()).state == "waiting":
            clock.move_to(event.due_at + timedelta(seconds=1))
            deliver()
        assert event.state == "failed" and timedelta(hours=24) < timezone.now() - began < timedelta(hours=28)
        hook.server.replies = [(204, "")]
        assert portal.post(f"{hook.path}/send-failed-again") == {"events": 1}
        deliver()
    assert [request.headers["webhook-id"] for request in hook.server.requests] == [event.key] * 10
    assert (hook.events[0]["state"], hook.now["trouble"]) == ("delivered", "")


def test_a_dead_receiver_is_not_asked_for_each_event_and_gets_all_when_it_is_back(hook):
    hook.server.replies = [(503, "")]
    consent.opt_out(numbers(500), Source.FILE)
    deliver()
    assert len(hook.server.requests) <= delivery.FAILURES_BEFORE_REST + delivery.CONNECTIONS
    hook.server.replies, hook.server.requests[:] = [(200, "")], []
    with time_machine.travel(timezone.now() + timedelta(minutes=1)):
        deliver()
    assert sorted(data["phone"] for data in hook.told("consent.changed")) == numbers(500)


def test_one_refused_event_holds_up_no_other(hook):
    hook.server.replies = [(400, ""), (200, "")]
    consent.opt_out(numbers(4), Source.FILE)
    deliver()
    assert [event["state"] for event in hook.events] == ["waiting"] + ["delivered"] * 3


def test_a_redirect_is_not_followed_and_410_pauses(portal, hook):
    hook.server.replies = [(307, ""), (410, "")]
    assert "Redirects are not followed" in hook.tried() and len(hook.server.requests) == 1
    assert hook.tried() == "HTTP 410" and "paused" in portal.refusal(f"{hook.path}/test", 409)["state"]


def test_the_old_secret_signs_for_a_day(portal, hook):
    new = portal.post(f"{hook.path}/rotate")["secret"]
    hook.tried()
    assert hook.told("webhook.test") == hook.told("webhook.test", new) == [{"webhook": hook.id}]
    hook.server.requests.clear()
    with time_machine.travel(timezone.now() + timedelta(hours=25)):
        hook.tried()
        assert hook.told("webhook.test", new)
        with pytest.raises(WebhookVerificationError):
            hook.told("webhook.test")


@pytest.mark.once
@pytest.mark.parametrize(
    ("start", "result"),
    [
        (b"HTTP/1.1 200 ", "No answer in 1 seconds."),
        (b"HTTP/1.1 200 OK\r\nX-Slow: ", "No answer in 1 seconds."),
        (b"HTTP/1.1 200 OK\r\nContent-Length: 60000\r\n\r\n", "HTTP 200"),
    ],
)
def test_a_receiver_that_dribbles_is_cut_off_and_holds_up_no_other(portal, hook, monkeypatch, start, result):
    monkeypatch.setattr(posting, "TIMEOUT_SECONDS", 1)
    served_meanwhile, cut = [], threading.Event()

    def dribble():
        with listener.accept()[0] as peer, suppress(OSError):
            peer.sendall(start)
            served_meanwhile.append(until(lambda: hook.server.requests))
            for _ in range(600):
                peer.sendall(b"x")
                cut.wait(0.05)
            return
        cut.set()

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=dribble, daemon=True).start()
        slow = Hook(portal, hook.server, url=f"http://127.0.0.1:{listener.getsockname()[1]}/")
        portal.post(f"{hook.path}/test")
        assert slow.tried() == result and cut.wait(10) and served_meanwhile


@pytest.mark.once
def test_a_name_is_judged_by_what_it_resolves_to_at_each_delivery(portal, hook, settings):
    url = hook.server.url.replace("127.0.0.1", "localhost")
    portal.call("PATCH", hook.path, url=url)
    assert hook.tried() == "HTTP 200" and url.endswith(hook.server.requests[0].headers["Host"])
    settings.WEBHOOK_NETWORKS = []
    assert "SMSPORTAL_WEBHOOK_NETWORKS" in hook.tried() and len(hook.server.requests) == 1


@pytest.mark.once
def test_a_certificate_is_checked_against_the_name_in_the_url(portal, hook, tmp_path, monkeypatch):
    with Scripted(certificates.self_signed(tmp_path)) as server:
        secure = Hook(portal, server)
        assert "certificate was refused" in secure.tried()
        monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(tmp_path / "cert.pem"))
        assert secure.tried() == "HTTP 200"
        portal.call("PATCH", secure.path, url=server.url.replace("127.0.0.1", "localhost"))
        assert "mismatch" in secure.tried()


@pytest.mark.once
def test_a_closed_port_is_said_to_be_one(portal, hook):
    portal.call("PATCH", hook.path, url=f"http://127.0.0.1:{free_port()}/")
    assert hook.tried() == "No connection."


@pytest.mark.once
def test_a_bad_webhook_is_refused_with_its_cause(portal):
    for url in ("", "localhost", "ftp://localhost/", "http://u:p@localhost/", "http://localhost:99999", "http://[::1"):
        assert set(portal.refusal("/webhooks", url=url, events=["link.clicked"])) == {"url"}, url
    for url in ("http://127.0.0.1/", "https://[::1]/", "http://[::ffff:127.0.0.1]/"):
        assert "not a public address" in portal.refusal("/webhooks", url=url, events=["link.clicked"])["url"]
    for wanted in ([], ["message.sent"], ["webhook.test"]):
        assert set(portal.refusal("/webhooks", url="http://localhost/", events=wanted)) == {"events"}


@pytest.mark.once
def test_only_public_addresses_and_the_operators_networks_are_permitted():
    private = """127.0.0.1 0.0.0.0 10.1.2.3 172.16.0.1 192.168.0.1 169.254.0.1 100.64.0.1 192.0.0.8 224.0.0.1 240.0.0.1
        :: ::1 fe80::1 fc00::1 fec0::1 ff02::1 ::ffff:10.0.0.1 ::10.0.0.1 64:ff9b::a00:1 2002:a00:1:: 2001::1""".split()  # noqa: SIM905
    assert [address for address in private if guard.permits(address, [])] == []
    assert [address for address in private if guard.permits(address, ["10.0.0.0/8"])] == ["10.1.2.3", "::ffff:10.0.0.1"]
    assert all(guard.permits(address, []) for address in ("11.0.0.1", "::ffff:11.0.0.1", "2a00::1"))
