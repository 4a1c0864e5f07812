import io
import logging
from datetime import timedelta

import pytest
import time_machine
from cryptography.fernet import Fernet
from django.core.management import call_command
from django.test import Client

from campaigns.models import ApiToken, AuditEntry
from providers import vault
from providers.models import Account, Exchange
from smsportal import system_checks
from smsportal.logs import Redacting

REPORT = "?status=4&origid=1"


def test_a_secret_is_kept_until_the_url_changes(portal):
    line = portal.line("steam")
    path = f"/accounts/{line.account}"
    assert (
        portal.call("PATCH", path, name="Renamed", settings={"clientid": "a"})["settings"]
        .keys()
        .isdisjoint({"password"})
    )
    assert Account.objects.get().settings["password"] == line.twin.password
    assert "again" in portal.refusal(path, method="PATCH", settings={"url": "http://127.0.0.1:1"})["settings.password"]
    portal.call("PATCH", path, settings={"url": "http://127.0.0.1:1", "password": "new"})
    assert Account.objects.get().settings["password"] == "new"


@pytest.mark.parametrize(
    ("given", "field"),
    [
        ({"gateway": "fax"}, "gateway"),
        ({"settings": {"url": "ftp://a", "login": "a", "password": "b"}}, "settings.url"),
        ({"settings": {"url": "http://u:p@a", "login": "a", "password": "b"}}, "settings.url"),
        ({"settings": {"url": "http://a", "login": "a\nX: y", "password": "b"}}, "settings.login"),
        ({"settings": {"url": "http://a", "login": "a"}}, "settings.password"),
        ({"settings": {"pasword": "b"}}, "settings.pasword"),
        ({"connections": 0}, "connections"),
        ({"allowed_ips": "10.0.0.300"}, "allowed_ips"),
    ],
)
def test_a_bad_account_names_its_field(portal, given, field):
    body = {"name": "x", "gateway": "steam", "settings": {"url": "http://127.0.0.1:1", "login": "a", "password": "b"}}
    assert list(portal.refusal("/accounts", **body | given)) == [field] and not Account.objects.exists()


def test_a_wrong_key_raises_and_the_check_says_what_to_do(portal, settings):
    portal.line("steam")
    assert not system_checks.stored_secrets()
    settings.CREDENTIALS_KEYS = [Fernet.generate_key().decode()]
    with pytest.raises(vault.WrongKey):
        Account.objects.get().settings  # noqa: B018
    assert "credentials.key" in system_checks.stored_secrets()[0].hint


@pytest.mark.parametrize(
    "url", ["sms.example", "https://sms.example/portal", "http://0.0.0.0:8000", "https://a:b@sms.example", "http://a:x"]
)
def test_an_unusable_public_url_is_caught(settings, url):
    settings.PUBLIC_URL = url
    assert [error.id for error in system_checks.configuration()] == ["smsportal.E001"]


def test_api_tokens_are_stored_hashed_and_can_be_revoked(portal):
    call_command("create_token", "admin", stdout=(out := io.StringIO()))
    portal.token = out.getvalue().strip()
    assert portal.get("/lists") == {"items": [], "next": None} and portal.token not in str(ApiToken.objects.values())
    ApiToken.objects.latest("pk").revoke("admin")
    portal.refusal("/lists", 401, "GET")


def test_a_callback_url_rotates_without_losing_reports(portal):
    line = portal.line("front")
    portal.browser.post(f"/admin/providers/account/{line.account}/rotate/")
    urls = [line.callback_url, portal.get(f"/accounts/{line.account}")["callback_url"] + "/"]
    assert urls[0] not in urls[1] and [Client().get(url + REPORT).status_code for url in urls] == [200, 200]
    with time_machine.travel(timedelta(days=15)):
        assert [Client().get(url + REPORT).status_code for url in urls] == [404, 200]
        portal.settle()
    assert Exchange.objects.count() == 1  # the earlier two have expired


@pytest.mark.parametrize(
    ("proxies", "peer", "forwarded", "status"),
    [
        ([], "192.0.2.7", "", 200),
        ([], "127.0.0.1", "192.0.2.7", 403),
        (["127.0.0.1"], "127.0.0.1", "192.0.2.7", 200),
        (["127.0.0.1"], "127.0.0.1", "192.0.2.7, 198.51.100.1", 403),
    ],
)
def test_an_allow_list_trusts_forwarding_headers_only_from_our_proxies(
    portal, settings, proxies, peer, forwarded, status
):
    settings.TRUSTED_PROXIES, line = proxies, portal.line("front", account={"allowed_ips": "192.0.2.0/28"})
    assert (
        Client().get(line.callback_url + REPORT, REMOTE_ADDR=peer, HTTP_X_FORWARDED_FOR=forwarded).status_code == status
    )


def test_sign_in_is_throttled_for_a_while(portal):
    portal.user.set_password("right")
    portal.user.save()

    def attempt(password):
        return Client().post("/admin/login/", {"username": "admin", "password": password}).status_code

    assert [attempt("wrong") for _try in range(5)] + [attempt("right")] == [200] * 4 + [429] * 2
    with time_machine.travel(timedelta(minutes=16)):
        assert attempt("right") == 302


def test_logs_hide_callback_tokens_and_passwords():
    line = f"Not Found: /callback/{'ab' * 20}?login=a&password=s3cret&x=1"
    assert (
        Redacting().format(logging.makeLogRecord({"msg": line}))
        == "Not Found: /callback/[hidden]?login=a&password=[hidden]&x=1"
    )


def test_the_audit_trail(portal):
    line, approver = portal.line("steam", approval_threshold=0), portal.colleague("Approver")
    approver.post(f"/campaigns/{(key := portal.launch(line, 1))}/approve")
    portal.request("POST", f"/campaigns/{key}/export").close()
    portal.post("/erasures", phone=line.phone)
    recorded = set(AuditEntry.objects.values_list("action", "by"))
    assert recorded >= {(action, "admin") for action in ("credentials", "launched", "exported", "erased")}
    assert ("approved", approver.user.username) in recorded


def test_an_oversized_body_is_refused_unread(portal):
    assert portal.request("POST", "/preview", body="x" * 3_000_000).status_code == 413
    assert "5000" in portal.refusal("/preview", text="x" * 5001)["text"]


def test_health_shows_the_workers_and_the_age_of_the_queue(portal):
    portal.send(portal.line("front"))
    with time_machine.travel(timedelta(seconds=100)):
        health = Client().get("/healthz").json()
        assert (health["workers"], health["queue_age_seconds"] >= 100) == (False, True)
        assert Client().get("/healthz?workers").status_code == 503
        portal.settle()
        assert Client().get("/healthz?workers").json() == {
            "database": True,
            "workers": True,
            "queue_age_seconds": 0,
            "halted_accounts": 0,
            "halted_services": 0,
            "failing_jobs": 0,
        }
